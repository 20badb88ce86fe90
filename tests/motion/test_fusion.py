import math
import random
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from biofeedback.engine.entries import Corrected
from biofeedback.motion.fusion import Fusion
from biofeedback.sample import GRAVITY, Sample
from biofeedback.sensors.correction import Correction
from biofeedback.sensors.resolution import Resolution
from tests.wearer import Played
from tools.score_fusion import MOUNTINGS, as_browser, compare, fuse, load, rounded


def rocking(seconds=40.0, bias=0.0, uneven=False):
    """Half a degree to and fro about x, with y up, at 60 Hz."""
    rng, time_s = random.Random(0), 0.0
    while time_s < seconds:
        time_s += rng.uniform(0.002, 0.04) + (rng.random() < 0.002) if uneven else 1 / 60
        angle, rate = 0.009 * math.sin(2 * time_s), 0.018 * math.cos(2 * time_s)
        acc = (0.02, GRAVITY * math.cos(angle), -GRAVITY * math.sin(angle))
        noisy = tuple(value + rng.gauss(0, 0.005) for value in acc)
        yield Sample("trunk", time_s, noisy, (rate + bias, 0.0, 0.0))


def step_of(readings):
    resolution = Resolution()
    for acc in readings:
        resolution.add(acc)
    return resolution.step


def late_error(values, fine):
    half = len(fine) // 2
    squares = [(v[2] - s.acc[2]) ** 2 for v, s in zip(values[half:], fine[half:], strict=True)]
    return math.sqrt(sum(squares) / len(squares))


@pytest.mark.parametrize("sign", [1, -1])
def test_browser_step_shows_in_a_still_sensor_as_float32(sign):
    acc = struct.unpack("3f", struct.pack("3f", sign * 0.3, sign * 9.7, sign * -1.1))
    assert step_of([acc] * 5) == 0.1
    assert step_of([acc]) == 0


@pytest.mark.parametrize("step", [GRAVITY / 256, GRAVITY / 64, 0.01])
def test_converter_step_with_an_offset_and_three_decimals(step):
    counts = (rounded(sample.acc, step) for sample in rocking())
    found = step_of(tuple(round(value + 0.013, 3) for value in acc) for acc in counts)
    assert found == pytest.approx(step, rel=0.02)


def test_fine_data_a_ramp_and_a_frozen_sensor_have_no_step():
    assert step_of(sample.acc for sample in rocking()) == 0
    assert step_of((0.043 * index, 9.81, 0.0) for index in range(100)) == 0
    assert step_of([(0.123, 9.765, 0.5)] * 100) == 0
    assert step_of([(0.1, 9.8, 0.0)] * 20 + [(0.123, 9.765, 0.5)]) == 0


def test_fine_data_and_data_without_gyroscope_pass_unchanged():
    for samples in (list(rocking()), [replace(as_browser(s), gyr=None) for s in rocking()]):
        assert fuse(samples) == [sample.acc for sample in samples]


@pytest.mark.parametrize("uneven", [False, True])
@pytest.mark.parametrize("bias", [0.0, 0.03])
def test_quiet_sway_has_under_half_the_error_of_rounding(bias, uneven):
    fine = list(rocking(bias=bias, uneven=uneven))
    assert late_error(fuse([as_browser(s) for s in fine]), fine) < 0.1 / math.sqrt(12) / 2


def test_bias_is_learned():
    fusion = Fusion()
    for sample in rocking(bias=0.03):
        fusion.update(as_browser(sample), 0.1)
    assert fusion.orientation.bias[0] == pytest.approx(0.03, abs=0.002)


@pytest.mark.parametrize("factor", [-1.0, 57.3])
def test_wrong_gyroscope_does_little_harm(factor):
    fine = list(rocking())
    wrong = [replace(as_browser(s), gyr=(s.gyr[0] * factor, 0.0, 0.0)) for s in fine]
    assert late_error(fuse(wrong), fine) < 1.2 * 0.1 / math.sqrt(12)


VECTORS = st.tuples(*[st.floats(-1, 1) | st.floats(-1e5, 1e5)] * 3)


@given(st.lists(st.tuples(st.floats(-0.01, 0.3), VECTORS, VECTORS)))
def test_never_further_than_half_a_step_from_the_reading(rows):
    fusion, time_s = Fusion(), 0.0
    for elapsed_s, acc, gyr in rows:
        time_s += elapsed_s
        fused = fusion.update(Sample("trunk", time_s, acc, gyr), 0.1)
        assert fused == pytest.approx(acc, abs=0.05 + 1e-9)


def test_engine_finds_the_step_behind_a_stored_correction():
    fine = list(rocking())
    correction = Corrected(0.0, "trunk", Correction(acc_offset=(0.013, 0.027, 0.031)))
    fused, ideal = Played([correction, *map(as_browser, fine)]), Played(fine)
    for time_s in range(20, 40):
        assert fused.at(time_s).ap == pytest.approx(ideal.at(time_s).ap, abs=0.025)


@pytest.mark.parametrize("person", [1, 2, 3, 4])
def test_closer_than_smoothing_on_real_stance(shared_data, person):
    recorded = load(shared_data / "dsads" / f"p{person}_standing.csv.gz")
    for mounting in MOUNTINGS:
        scores = compare(recorded, mounting)
        assert scores.fused.rms < scores.equal_lag.rms
        assert scores.added_fused.rms < scores.added_plain.rms
