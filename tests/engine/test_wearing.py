"""Nobody is wearing it."""

import math
import random

import pytest
from msgspec.structs import replace

from biofeedback.analysis.review import review
from biofeedback.engine.cue import Signal
from biofeedback.engine.entries import Command
from biofeedback.notices import Action
from biofeedback.records.recording import open_recording
from tests.sessions import write_session
from tests.wearer import Played, plunging, tipped, with_orders, worn
from tools.score_safety import as_a_phone, standing_spells, taken_off_s, without_gyroscope

FOR_GOOD = 999


def played(*inputs, **settings):
    return Played(
        with_orders([], *(each for some in inputs for each in some)),
        **{"wear_check": True} | settings,
    )


def noisy(samples, sd):
    noise = random.Random(2)
    return (replace(s, acc=tuple(noise.gauss(a, sd) for a in s.acc)) for s in samples)


@pytest.mark.parametrize("gate", [True, False])
@pytest.mark.parametrize("ends_deg", [0, 90])
def test_a_drop_ends_the_tone_at_once_and_is_no_fall(ends_deg, gate):
    drop = plunging(12, 0.45, 0.0, 7, ends_deg)
    run = played(worn(25, drop, still=(12, FOR_GOOD)), stance_gate=gate)
    assert run.states(12.21) == {"signal_lost"}
    assert run.notices("dropped")[0].warning
    assert run.signals.count(Signal.LOST) == 5
    assert Signal.FALL not in run.signals


@pytest.mark.parametrize("gyroscope", [True, False])
@pytest.mark.parametrize("rate_hz", [25, 100])
def test_a_sensor_at_rest_ends_the_tone_within_five_seconds(gyroscope, rate_hz):
    run = played(worn(25, still=(12.2, FOR_GOOD), gyroscope=gyroscope, rate_hz=rate_hz))
    assert 15.5 < run.first("signal_lost") <= 17.2
    assert run.states(17.2) == {"signal_lost"}
    assert "at rest" in run.said
    assert "hole" not in run.said


@pytest.mark.parametrize(("gyroscope", "within_s"), [(True, 5), (False, 17)])
def test_a_noisy_accelerometer_at_rest_is_found_too(gyroscope, within_s):
    run = played(noisy(worn(35, still=(12, FOR_GOOD), gyroscope=gyroscope), 0.07))
    assert 12 < run.first("signal_lost") <= 12 + within_s
    assert run.states(12 + within_s) == {"signal_lost"}


def test_a_knock_on_the_table_does_not_bring_the_tone_back():
    def knocked(t, acc):
        return tipped(acc, 10 * (20 < t < 20.2))

    assert played(worn(30, knocked, still=(12, FOR_GOOD))).states(17) == {"signal_lost"}


def test_once_put_on_again_it_calibrates_anew():
    run = played(worn(36, lambda t, acc: tipped(acc, 5 * (t > 20)), still=(12, 20)))
    assert 20 < run.first("calibrating", after_s=12) < 23
    assert (run.at(36).state, run.at(36).zone) == ("feedback", "target")


def test_a_sensor_that_begins_flat_on_a_table_calibrates_once_it_is_worn():
    run = played(worn(28, lambda t, acc: tipped(acc, 90 * (t < 10)), still=(0, 10)))
    assert run.at(9).state == "signal_lost"
    assert run.at(28).state == "feedback"


def test_a_jump_is_neither_a_fall_nor_the_end_of_the_calibration():
    def jump(t, acc):
        pushed = tuple(a * (2.2 if 11.8 <= t < 12 else 1) for a in acc)
        return plunging(12, 0.45, 0.0)(t, pushed)

    run = played(worn(20, jump))
    assert run.states(16) == {"feedback"}
    assert Signal.FALL not in run.signals


def test_a_setting_turns_the_check_off():
    run = played(worn(25, plunging(12, 0.45, 0.0), still=(12, FOR_GOOD)), wear_check=False)
    assert run.states(16) == {"feedback"}


def test_time_with_nobody_wearing_it_is_left_out_of_both_figures(tmp_path):
    def leaning_until_taken_off(t, acc):
        return tipped(acc, 2 * (10.5 < t < 20))

    samples = list(worn(40, leaning_until_taken_off, still=(20, FOR_GOOD)))
    result = review(open_recording(str(write_session(tmp_path / "a.bfr", samples))))
    assert result.measures["used_s"] == pytest.approx(8, abs=0.6)
    assert result.cutting.left_out_s["not_worn"] == pytest.approx(20, abs=0.6)
    assert result.measures["time_in_target_percent"] == pytest.approx(6, abs=1)
    assert played(samples).engine.score.share == pytest.approx(0.06, abs=0.01)


@pytest.mark.parametrize("name", ["dsads", "hapt"])
def test_real_standing_is_always_worn(shared_data, name):
    for spell in standing_spells(shared_data, name):
        for form in (spell, as_a_phone(spell)):
            assert taken_off_s(form) is taken_off_s(without_gyroscope(form)) is None


def test_a_real_sensor_at_rest_is_not(shared_data):
    for path in (shared_data / "broad").glob("*.gz"):
        samples = open_recording(str(path)).samples()
        resting = [next(samples) for _ in range(1500)]
        assert taken_off_s(resting) < 5
        assert taken_off_s(without_gyroscope(resting)) < 5


def stepping(t, acc):
    return tuple(a * (1 + 0.25 * math.sin(math.tau * 1.8 * t) * (22 < t < 30)) for a in acc)


@pytest.mark.parametrize(
    ("thigh", "named_by_s"),
    [
        (plunging(12, 0.35, 0.0, 6, 90), 15.5),
        (plunging(12, 0.15, 0.3, 3, 90), 17.5),  # it slides down the leg
        (lambda t, acc: acc, 27),  # it is stood on a table, which shows once the wearer walks
    ],
)
def test_a_leg_sensor_that_falls_off_is_named_and_the_trunk_takes_over(thigh, named_by_s):
    run = played(worn(34, stepping), worn(34, thigh, "thigh", still=(12, FOR_GOOD)))
    (notice,) = run.notices("The thigh sensor has fallen off")
    assert notice.warning
    assert notice.time_s < named_by_s
    assert "from the trunk alone" in notice.words
    assert run.states(19, 22) == run.states(32) == {"feedback"}
    assert run.states(28, 30) == {"paused"}


def test_a_leg_sensor_that_is_put_back_is_used_again():
    run = played(worn(26), worn(26, plunging(12, 0.35, 0.0), "thigh", still=(12, 20)))
    assert 20 < run.notices("The thigh sensor is back")[0].time_s < 23


def chair(at_s, rises):
    """A trunk and a thigh that change posture in 1.5 s, moving 0.3 m up or down."""

    def share(t):
        return min(1, max(0, (t - at_s) / 1.5))

    def trunk(t, acc):
        lift = 0.85 * math.sin(math.tau * share(t)) * (1 if rises else -1)
        return tipped(tuple(a * (1 + lift / 9.8) for a in acc), 25 * math.sin(math.pi * share(t)))

    def thigh(t, acc):
        return tipped(acc, -85 * (1 - share(t) if rises else share(t)))

    return trunk, thigh


def test_a_seated_start_calibrates_again_once_the_wearer_stands():
    trunk, thigh = chair(12, rises=True)
    run = played(worn(28, trunk), worn(28, thigh, "thigh"))
    assert "began seated" in run.said
    assert run.at(17).state == "calibrating"
    assert run.states(26) == {"feedback"}


def test_sitting_down_stays_paused_and_says_why_after_15_seconds():
    trunk, thigh = chair(12, rises=False)
    run = played(worn(32, trunk), worn(32, thigh, "thigh", still=(14, FOR_GOOD)))
    assert run.states(13.5) == {"paused"}
    (notice,) = run.notices("seems to be sitting. Stand up")
    assert notice.warning
    assert notice.time_s - run.first("paused") == pytest.approx(15, abs=0.06)
    assert "fallen off" not in run.said


def test_calibrating_again_takes_the_present_pose_as_standing():
    trunk, thigh = chair(12, rises=False)
    run = played(worn(30, trunk), worn(30, thigh, "thigh"), [Command(18, Action.RECALIBRATE)])
    assert run.first("feedback", after_s=18) == pytest.approx(28, abs=0.1)


def test_every_long_pause_says_why_and_is_withdrawn():
    def walking(t, acc):
        return tuple(a * (1 + 0.25 * math.sin(math.tau * 1.8 * t) * (2 < t < 20)) for a in acc)

    run = played(worn(24, walking))
    assert run.notices("walking. Stand still to go on")[0].time_s == pytest.approx(17, abs=0.3)
    assert not run.notices("The pause is over")[0].warning
    run = played(worn(29, lambda t, acc: tipped(acc, 90 * min(1, max(0, t - 11)))))
    assert "seems to be lying" in run.said
    assert "the run was paused. Resume" in played(worn(17), [Command(1, Action.PAUSE)]).said
    assert "paused" not in played(worn(17), [Command(1, Action.PAUSE, "between trials")]).said
