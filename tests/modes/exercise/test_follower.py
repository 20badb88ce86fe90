"""Simulated movements have a range, tempo and path in closed form; the real ones have labels."""

import json
import math
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from biofeedback.errors import InputError
from biofeedback.modes.exercise.follower import Follower
from biofeedback.modes.exercise.model import decode_model, encode_model
from biofeedback.sample import Sample
from tests.exerciser import Move, perform
from tools import score_exercises as scoring
from tools.score_exercises import follow, learn

RIGHT = Move()


def verdicts(model, samples):
    return [repetition.verdict for repetition in follow(model, samples)[0]]


@pytest.fixture(scope="module")
def model():
    return learn(perform([RIGHT]))


@pytest.mark.parametrize(("rate_hz", "gyroscope"), [(25, True), (200, True), (50, False)])
def test_every_verdict_with_sensors_strapped_on_anew(model, rate_hz, gyroscope):
    moves = [
        (RIGHT, "correct"),
        (Move(seconds=2), "too_fast"),
        (Move(seconds=12), "too_slow"),
        (Move(degrees=50), "too_small"),
        (Move(degrees=120), "too_large"),
        (Move(lean_deg=35), "off_path"),
        (Move(plane_deg=70), "off_path"),
        (RIGHT, "correct"),
    ]
    samples = perform([move for move, _ in moves], rate_hz, gyroscope, seed=rate_hz)
    assert verdicts(model, samples) == [verdict for _, verdict in moves]


def test_range_and_tempo_are_those_shown(model):
    assert (model.lead, model.nodes) == ("calf", ("calf", "trunk"))
    assert model.range_deg == pytest.approx(80, abs=2)
    assert model.duration_s == pytest.approx(5 * (1 - 2 / 9), abs=0.15)  # (1 - cos 60°)/2 is 1/4


def test_a_tightly_cut_interval_still_finds_the_rest():
    assert learn(perform([RIGHT] * 3), 9.7, 13.3).range_deg == pytest.approx(80, abs=2)


def test_several_repetitions_widen_the_model(model):
    wide = learn(perform([RIGHT, Move(seconds=9, lean_deg=25)]))
    trial = perform([Move(seconds=12), Move(lean_deg=35)])
    assert verdicts(model, trial) == ["too_slow", "off_path"]
    assert verdicts(wide, trial) == ["correct", "correct"]


def test_a_turn_about_the_vertical_is_followed():
    model = learn(perform([Move(level=True)]))
    trial = perform([Move(level=True), Move(level=True, degrees=40)], seed=5)
    assert model.swivels
    assert verdicts(model, trial) == ["correct", "too_small"]


def test_small_ones_from_the_start_and_slow_tiring_are_not_taken_for_the_norm(model):
    assert verdicts(model, perform([Move(degrees=48)] * 3)) == ["too_small"] * 3
    tiring = perform([Move(degrees=80 - n) for n in range(22)])
    assert verdicts(model, tiring)[-4:] == ["too_small"] * 4


def test_guidance_passes_through_the_phases_and_colours(model):
    follower, seen = Follower(model), []
    for sample in perform([Move(lean_deg=35)]):
        follower.add(sample)
        seen.append(follower.guidance())
    assert list(dict.fromkeys(g.phase for g in seen)) == ["waiting", "rest", "out", "hold", "back"]
    assert list(dict.fromkeys(g.level for g in seen)) == [0, 1, 2]
    red = next(g for g in seen if g.level == 2)
    assert (red.fault, red.node_levels) == ("trunk tilts too far", {"calf": 0, "trunk": 2})
    assert max(g.progress for g in seen) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("node", ["calf", "trunk"])
def test_a_gap_abandons_only_the_repetition_under_way(model, node):
    samples = [s for s in perform([RIGHT] * 3) if not (s.node == node and 10 < s.time_s < 12)]
    found = follow(model, samples)[0]
    assert [(round(r.start_s), r.verdict) for r in found] == [(2, "correct"), (16, "correct")]


def test_a_silent_sensor_is_not_shown_as_ready(model):
    follower = Follower(model)
    for sample in perform([RIGHT]):
        if sample.node == "trunk" or sample.time_s < 4:
            follower.add(sample)
    assert not follower.guidance().ready


@pytest.mark.parametrize("samples", [perform([Move(degrees=3)]), perform([RIGHT])[:220], []])
def test_no_whole_repetition_teaches_nothing(samples):
    with pytest.raises(InputError):
        learn(samples)


@pytest.mark.parametrize(
    "change",
    [{"version": 2}, {"lead": "ear"}, {"ranges_deg": [0, 0, 0]}, {"durations_s": [3, 2, 1]}],
)
def test_a_damaged_model_is_refused(model, change):
    assert decode_model(encode_model(model)) == model
    with pytest.raises(InputError):
        decode_model(json.dumps(json.loads(encode_model(model)) | change).encode())


vectors = st.tuples(*[st.floats(-30, 30) | st.floats()] * 3)


@given(st.lists(st.tuples(st.floats(-1, 1), vectors, st.none() | vectors), max_size=40))
def test_wild_samples_leave_the_guidance_finite(model, steps):
    follower, time_s = Follower(model), 4.0
    for sample in perform([RIGHT])[:200]:
        follower.add(sample)
    for step_s, acc, gyr in steps:
        time_s += step_s
        for node in model.nodes:
            follower.add(Sample(node, time_s, acc, gyr))
        assert math.isfinite(follower.guidance().progress)


def strapped_anew(samples, seed):
    turned = {}
    for number, node in enumerate(sorted({s.node for s in samples})):
        own, rotation = [s for s in samples if s.node == node], Rotation.random(None, seed + number)
        acc, gyr = (rotation.apply([getattr(s, k) for s in own]).tolist() for k in ("acc", "gyr"))
        turned[node] = zip(map(tuple, acc), map(tuple, gyr), strict=True)
    return [Sample(s.node, s.time_s, *next(turned[s.node])) for s in samples]


def test_nine_in_ten_real_verdicts_are_right_however_the_sensors_sit(shared_data):
    confusion, levels = Counter(), Counter()
    for test in sorted((shared_data / "physical_therapy").glob("*_test.csv.gz")):
        template = test.with_name(test.name.replace("_test", "_template"))
        model = scoring.learn_template(template, strapped_anew(scoring.samples(template), 10))
        found, seen = follow(model, strapped_anew(scoring.samples(test), 20))
        truth = scoring.labels(test)
        confusion += scoring.by_label(found, truth) if truth else scoring.by_order(found, 10)
        levels += seen
    assert confusion.total() >= 240
    assert scoring.wrong(confusion) <= 0.1 * confusion.total()
    assert levels[0] >= 0.95 * levels.total()
