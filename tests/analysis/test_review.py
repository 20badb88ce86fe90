import math

import pytest
from pytest import approx

from biofeedback.analysis.playing import Choices
from biofeedback.analysis.review import review
from biofeedback.engine.entries import Change, Command, TrialStatus, VitalSign
from biofeedback.errors import InputError
from biofeedback.notices import Action
from biofeedback.records.recording import open_recording
from biofeedback.sample import GRAVITY, Sample, VitalKind
from tests.sessions import circling, write_comparison, write_session
from tests.wearer import write_csv


def reviewed(path, **pinned):
    result = review(open_recording(str(path)), Choices(values=pinned))
    accounted_s = result.cutting.seconds + sum(result.cutting.left_out_s.values())
    assert accounted_s == approx(result.duration_s, abs=0.3)
    return result


def test_calibration_a_pause_and_a_gap_are_left_out(tmp_path):
    samples = circling(60, lambda t: 0.4 if 20.5 < t < 29.5 else 0.1)
    pause = [Command(20, Action.PAUSE), Command(30, Action.RESUME)]
    path = write_session(tmp_path / "a.bfr", (s for s in samples if not 40 < s.time_s < 44), pause)
    result = reviewed(path)
    assert result.measures["rms"] == approx(0.1, rel=0.01)
    expected = {"calibration": 10, "paused": 10, "gaps": 4}
    assert result.cutting.left_out_s == approx(expected, abs=0.15)


def test_walking_and_its_edges_are_left_out(tmp_path):
    def stepping(sample):
        x, y, z = sample.acc
        step = math.sin(math.tau * 1.8 * sample.time_s) * (30 < sample.time_s < 40)
        return Sample("trunk", sample.time_s, (x, y + 2.5 * step, z + 1.5 * step))

    result = reviewed(write_csv(tmp_path / "a.csv", map(stepping, circling(60))))
    assert result.measures["rms"] == approx(0.1, rel=0.02)
    assert result.cutting.left_out_s["not_standing"] == approx(10, abs=2)
    assert result.cutting.left_out_s["edges"] == approx(4)


@pytest.mark.parametrize(("action", "moved_s"), [(Action.RECENTRE, 29), (Action.RECALIBRATE, 31)])
def test_a_new_centre_is_not_sway(tmp_path, action, moved_s):
    samples = circling(60, centre=lambda t: 0.8 * (t > moved_s))
    inputs = [Command(30, action)]
    result = reviewed(write_session(tmp_path / "a.bfr", samples, inputs))
    assert result.measures["rms"] == approx(0.1, rel=0.01)


def test_the_target_is_the_wearers_unless_settings_are_pinned(tmp_path):
    # Twice the calibration's radius is 2.83 SD, so the circle crosses a box of 2.5 SD four times.
    samples = circling(50, lambda t: 0.1 if t < 10.02 else 0.2)
    inputs = [Change(1, {"target_factor": 2.5}), VitalSign(5, VitalKind.HEART_RATE, 70)]
    path = write_session(tmp_path / "a.bfr", samples, inputs)
    stored = reviewed(path).stored()["all"]
    inside = 1 - 4 / math.pi * math.acos(2.5 / math.sqrt(8))
    assert stored["time_in_target_percent"] == approx(100 * inside, abs=5)
    assert stored["excursions"] == approx(4 * 20, abs=1)
    assert (stored["target_factor"], stored["heart_rate_mean"]) == (approx(2.5), 70)
    assert reviewed(path, target_factor=4.0).measures["time_in_target_percent"] == approx(100)
    narrow = reviewed(path, target_factor=1.0, limit_factor=1.5)
    assert narrow.measures["time_past_limit_percent"] == approx(100, abs=0.5)


@pytest.mark.parametrize("off", [Command(30, Action.MUTE), Change(30, {"sound_mode": "off"})])
def test_feedback_on_is_compared_with_off(tmp_path, off):
    samples = circling(50, lambda t: 0.1 if t < 30 else 0.2)
    result = reviewed(write_session(tmp_path / "a.bfr", samples, [off]))
    assert result.comparisons[0].ratios["rms"] == (approx(0.5, rel=0.01), None, None)
    assert list(result.stored()) == ["all", "feedback on", "feedback off"]


def test_only_completed_trials_count(tmp_path):
    trials = [
        (True, 0.1, TrialStatus.DONE),
        (False, 0.4, TrialStatus.FAILED),
        (False, 0.4, TrialStatus.REPEATED),
        (False, 0.2, TrialStatus.DONE),
        (True, 0.14, TrialStatus.DONE),
        (False, 0.4, TrialStatus.STARTED),
    ]
    result = reviewed(write_comparison(tmp_path / "a.bfr", trials, ended=False))
    assert [bool(trial.measures) for trial in result.trials] == [1, 0, 0, 1, 1, 0]
    assert result.trials[-1].status is TrialStatus.UNFINISHED
    assert result.measures["used_s"] == approx(60, abs=0.1)
    assert result.comparisons[0].ratios["rms"] == approx((0.6, 0.5, 0.7), rel=0.01)


@pytest.mark.parametrize("seconds", [0, 12])
def test_a_session_with_too_little_stance_stores_no_measure(tmp_path, seconds):
    assert reviewed(write_session(tmp_path / "a.bfr", circling(seconds))).stored() == {
        "all": {"measures_version": 2, "mode:balance": 1}
    }


def test_a_short_file_from_a_flat_phone_is_measured_whole(tmp_path):
    flat = [Sample("trunk", s.time_s, (s.acc[0], -s.acc[2], s.acc[1])) for s in circling(8)]
    path = write_csv(tmp_path / "a.csv", flat)
    result = reviewed(path)
    assert (result.measures["rms"], result.measures["used_s"]) == approx((0.1, 8), rel=0.01)
    assert "time_in_target_percent" not in result.measures
    assert "+y was taken as forward" in result.notes[0]
    with pytest.raises(InputError, match="nearly vertical"):
        reviewed(path, forward="-z")


def test_a_lone_sensor_of_another_name_is_measured(tmp_path):
    path = write_csv(tmp_path / "a.csv", circling(30))
    path.write_text(path.read_text().replace("trunk", "thigh"))
    result = reviewed(path)
    assert result.measures["rms"] == approx(0.1, rel=0.01)
    assert "'thigh'" in result.notes[0]


def test_movement_gets_numbers_and_a_warning(tmp_path):
    result = reviewed(write_csv(tmp_path / "a.csv", circling(20, lambda t: 4.0)))
    assert not result.quiet_stance and "not quiet stance" in result.warnings[0]
    assert result.measures["rms"] == approx(4, rel=0.01)


@pytest.mark.parametrize(("radius", "words"), [(0.001, "lain still"), (1.2, "very large")])
def test_unlikely_sway_is_pointed_out(tmp_path, radius, words):
    result = reviewed(write_csv(tmp_path / "a.csv", circling(20, lambda t: radius)))
    assert words in result.warnings[0]


def test_a_file_without_gravity_is_refused(tmp_path):
    samples = (Sample("trunk", s.time_s, (s.acc[0], s.acc[1] - GRAVITY, 0)) for s in circling(20))
    with pytest.raises(InputError, match="gravity"):
        reviewed(write_csv(tmp_path / "a.csv", samples))
