import subprocess
import sys

import pytest

from biofeedback.engine.cue import Signal
from biofeedback.engine.entries import Counted
from biofeedback.modes.catalogue import Task
from biofeedback.modes.exercise.model import encode_model
from biofeedback.records.exercises import load_model
from tests.limbs import knee_lifts, raised, write_nodes
from tests.wearer import Played, standing


def test_the_goniometer_keeps_extremes_and_means():
    run = Played(knee_lifts(23, lambda t: raised(t, 60)), task=Task("goniometer"))
    angles = {angle.name: angle for angle in run.engine.joints.summaries(23)}
    for name in ("knee_deg", "hip_deg"):
        assert (angles[name].lowest, angles[name].highest) == pytest.approx((0, 60), abs=2)
        assert angles[name].mean == pytest.approx(30 * 16 / 22, abs=2)
    assert {angle.value for angle in run.engine.joints.summaries(24)} == {None}
    assert not any(update.gain_left for update in run.updates)


@pytest.mark.parametrize("period_s", [2, 12])
@pytest.mark.parametrize("update_ms", [50, 1000])
def test_a_hard_limit_warns_before_it_is_reached(period_s, update_ms):
    def hip(t):
        return raised(t, 100, period_s)

    run = Played(knee_lifts(10, hip), task=Task("goniometer"), hip_max_deg=90, update_ms=update_ms)
    first_s = next(at_s for at_s, tune in run.tunes if tune is Signal.LIMIT)
    assert 25 < hip(first_s) < hip(first_s + 0.25) < 90
    assert "near its hard limit of 90°" in run.said
    assert "past its hard limit of 90°" in run.said


def test_a_movement_well_inside_the_limit_is_left_alone():
    run = Played(knee_lifts(13, lambda t: raised(t, 55)), task=Task("goniometer"), hip_max_deg=90)
    assert Signal.LIMIT not in run.signals


def test_a_limit_that_cannot_be_watched_is_said():
    assert "hip's hard limit is NOT being watched" in Played(standing(7), hip_max_deg=90).said


@pytest.fixture
def lift(tmp_path):
    shown = write_nodes(tmp_path / "shown.csv", knee_lifts(9, lambda t: raised(t, 60) * (t < 7.5)))
    command = [sys.executable, "-m", "biofeedback", "exercise", "learn", "lift", "--from", shown]
    subprocess.run(command, check=True, capture_output=True)
    return Task("exercise", encode_model(load_model("lift", None)))


def test_an_exercise_is_counted_and_guided_by_pitch(lift):
    run = Played(knee_lifts(14, lambda t: raised(t, 60 if t < 7.5 else 25) * (t < 12.5)), task=lift)
    assert [e.verdict for e in run.events if isinstance(e, Counted)] == ["correct", "too_small"]
    assert run.signals[-2:] == [Signal.COUNTED, Signal.MISSED]
    pitches = [run.at(time_s).freq_hz for time_s in (2.9, 4, 5)]
    assert pitches == pytest.approx([400, 400 * 2.5**0.5, 1000], rel=0.08)


def test_leaving_the_corridor_is_heard(lift):
    run = Played(knee_lifts(8, lambda t: raised(t, 60), lambda t: raised(t, 45)), task=lift)
    off = [update.gain_left for update in run.updates if update.zone == "limit"]
    assert max(off) > 5 * run.at(2.9).gain_left
    assert max(off) > 5 * min(off)


def test_the_tone_stops_when_any_sensor_of_the_exercise_does(lift):
    samples = knee_lifts(6, lambda t: raised(t, 60))
    run = Played((s for s in samples if s.node != "thigh" or s.time_s <= 4), task=lift)
    assert run.first("signal_lost") == pytest.approx(4.25)
    assert "thigh sensor" in run.said
