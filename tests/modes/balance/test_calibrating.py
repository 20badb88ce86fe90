"""Calibration cannot be spoiled unnoticed, and the regions can be fixed."""

import math

import pytest
from msgspec.structs import replace

from biofeedback.analysis.review import review
from biofeedback.engine.cue import Signal
from biofeedback.errors import InputError
from biofeedback.modes.lean_tone import regions
from biofeedback.motion.calibration import lean_deg
from biofeedback.records.own_settings import save_settings
from biofeedback.records.recording import open_recording
from biofeedback.records.setup import Setup
from biofeedback.records.store import Store
from biofeedback.sensors.simulation import SimulatedWearer
from biofeedback.workflows.planning import Request, make_plan
from tests.sessions import write_session
from tests.wearer import SWAY_SD, Played, standing, tipped, worn
from tools import score_safety as real


def leaning(degrees, seconds=25):
    return worn(seconds, lambda t, acc: tipped(acc, degrees(t)))


def sizes_deg(run):
    both = regions(run.engine.mode.calibration, run.engine.settings)
    return [lean_deg(size) for region in both for size in region]


@pytest.mark.parametrize("size_deg", [2.5, 6, -20])
@pytest.mark.parametrize("at_s", [1, 3, 5, 7, 9.3])
def test_a_change_of_posture_neither_widens_the_target_nor_moves_its_centre(size_deg, at_s):
    run = Played(leaning(lambda t: size_deg * min(1, max(0, at_s + 0.5 - t))))
    assert run.engine.mode.calibration.sd_ap < 1.25 * SWAY_SD
    assert abs(run.at(25).ap) < 0.5 * SWAY_SD
    assert "posture changed" in run.said or "left out" in run.said


def test_it_says_that_it_starts_again_and_keeps_what_followed_the_change():
    run = Played(leaning(lambda t: 6 * (t < 5)))
    assert run.notices("starts again: the posture changed")[0].warning
    assert run.signals == [Signal.CALIBRATING, Signal.CALIBRATING, Signal.READY]
    assert 15 < run.first("feedback") < 17.1


@pytest.mark.parametrize(("size_deg", "seconds"), [(20, 0.05), (10, 0.3), (3, 1), (8, 2.5)])
@pytest.mark.parametrize("sideways", [False, True])
def test_a_jolt_is_left_out(size_deg, seconds, sideways):
    def jolted(t, acc):
        push = 9.8 * math.radians(size_deg) * (4 < t < 4 + seconds)
        return acc[0] + push * sideways, acc[1], acc[2] + push * (not sideways)

    run = Played(worn(12, jolted), stance_gate=False)
    calibration = run.engine.mode.calibration
    assert (calibration.sd_ap, calibration.sd_ml) == pytest.approx((SWAY_SD, SWAY_SD), rel=0.1)
    assert run.first("feedback") == pytest.approx(10)
    assert "left out" in run.said


def test_a_jolt_at_the_very_end_is_waited_out():
    run = Played(leaning(lambda t: 5 * (9.6 < t < 10.6)))
    assert 10.6 < run.first("feedback") < 11.7
    assert "starts again" not in run.said


def test_someone_who_cannot_hold_a_posture_gets_feedback_and_a_warning():
    run = Played(leaning(lambda t: 0.8 * t, 40))
    assert len(run.notices("posture changed")) == 3
    assert run.notices("kept changing")[0].warning
    assert run.at(40).state == "feedback"


def test_real_standing_nearly_always_calibrates_at_the_first_try(shared_data):
    spells = [s for name in ("dsads", "hapt") for s in real.standing_spells(shared_data, name)]
    tries = [real.run(window).said for window in real.windows(spells, 13, 10)]
    assert sum("posture changed" in said for said in tries) <= 0.05 * len(tries)


@pytest.mark.parametrize("disturbance", [real.straightening(6, 5), real.jolt(3, 5, 0.3)])
def test_real_standing_is_not_widened_by_a_quarter(shared_data, disturbance):
    for spell in real.windows(real.standing_spells(shared_data, "dsads"), 30, 70):
        assert real.widening(spell, disturbance) <= 1.25


@pytest.mark.parametrize(
    ("settings", "expected_deg"),
    [
        ({}, [0.436, 2.91] * 2),
        ({"target_deg": 1, "limit_deg": 5}, [1, 5] * 2),
        ({"target_deg": 1}, [1, 2.91] * 2),
        ({"target_deg": 3}, [3, 6.01] * 2),
        ({"limit_deg": 5}, [0.436, 5] * 2),
        ({"limit_deg": 0.5}, [0.25, 0.5] * 2),
        ({"baseline_ap_deg": 0.5, "baseline_ml_deg": 0.2}, [0.75, 5, 0.3, 2]),
    ],
)
def test_the_regions_can_be_fixed(settings, expected_deg):
    assert sizes_deg(Played(standing(11), **settings)) == pytest.approx(expected_deg, rel=0.02)


def test_the_tone_follows_fixed_regions_and_the_difficulty_leaves_them_alone():
    def lean(t):
        return 9.80665 * math.sin(math.radians(0.9 if t < 20 else 3)), 0

    run = Played(standing(22, lean), target_deg=1, limit_deg=5, auto_difficulty=True)
    assert "fixed at ±1.00°" in run.said
    assert run.at(19).zone == "target"
    assert run.at(22).freq_hz == pytest.approx(math.sqrt(400 * 1000), rel=0.01)
    assert run.engine.settings.target_factor == 1.5
    with pytest.raises(InputError, match="must exceed target_deg"):
        Played([], target_deg=2, limit_deg=2)


def plan_for(**request):
    return make_plan(Request(sources=("sim",), **request), Setup(sources=["sim"]), False, print)


def test_a_baseline_keeps_its_size_while_each_run_finds_the_centre(tmp_path):
    earlier = write_session(tmp_path / "a.bfr", worn(12))
    settings = plan_for(baseline=str(earlier), preset="sport").settings
    assert settings.baseline_ap_deg == pytest.approx(lean_deg(SWAY_SD), rel=0.03)
    wider = (replace(s, acc=tipped((3 * s.acc[0], 9.8, 3 * s.acc[2]), 9)) for s in worn(11))
    run = Played(wider, baseline_ap_deg=0.3, baseline_ml_deg=0.3)
    assert sizes_deg(run)[0] == pytest.approx(0.45, rel=0.01)
    assert abs(run.at(10).ap) < 0.05
    assert plan_for(baseline="none").settings.baseline_ap_deg == 0
    with pytest.raises(InputError, match="never calibrated"):
        plan_for(baseline=str(write_session(tmp_path / "b.bfr", worn(3))))


def test_a_test_has_neither_the_automatic_difficulty_nor_the_target_that_it_left():
    with Store() as store:
        store.add_patient("P1")
        save_settings(
            store, "P1", {"auto_difficulty": True, "target_factor": 3.7, "volume_db": -20}, "set"
        )
    settings = plan_for(patient="P1", protocol="romberg").settings
    assert (settings.auto_difficulty, settings.target_factor, settings.volume_db) == (
        False,
        1.5,
        -20,
    )
    asked = plan_for(protocol="romberg", overrides={"auto_difficulty": "true"})
    assert not asked.settings.auto_difficulty
    assert plan_for(patient="P1").settings.target_factor == 3.7


def test_the_target_does_not_move_while_the_sound_is_off():
    run = Played(standing(30, rate_hz=25), auto_difficulty=True, sound_mode="off")
    assert run.engine.settings.target_factor == 1.5


def test_the_running_time_in_target_is_the_measured_one(tmp_path):
    samples = SimulatedWearer().poll(45)  # it walks from 32 to 36 s
    measures = review(open_recording(str(write_session(tmp_path / "a.bfr", samples)))).measures
    running = 100 * Played(samples).engine.score.share
    assert running == pytest.approx(measures["time_in_target_percent"], abs=0.3)
