import math
import random
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace
from scipy.spatial.transform import Rotation

from biofeedback.engine.cue import Signal
from biofeedback.engine.entries import Change, Command, Update
from biofeedback.modes.catalogue import new_engine
from biofeedback.notices import Action
from biofeedback.runtime.loop import heard
from biofeedback.sample import Sample
from biofeedback.sensors.simulation import SimulatedWearer
from biofeedback.settings import Settings
from tests.wearer import SWAY_SD, Played, standing, with_orders


def test_calibration_takes_ten_seconds_and_finds_the_sway():
    run = Played(standing(12))
    assert run.first("feedback") == pytest.approx(10.0)
    assert run.engine.mode.calibration.sd_ap == pytest.approx(SWAY_SD, rel=0.03)
    assert run.engine.mode.calibration.sd_ml == pytest.approx(SWAY_SD, rel=0.03)
    assert run.signals == [Signal.CALIBRATING, Signal.READY]
    assert np.diff([update.time_s for update in run.updates]) == pytest.approx(0.05)


@given(st.floats(-45, 45), st.floats(-180, 180))
def test_lean_keeps_its_sign_and_size_at_any_tilt(pitch_deg, roll_deg):
    # Rolled about its forward axis, then tipped about the wearer's right.
    mount = Rotation.from_euler("xz", [pitch_deg, roll_deg], degrees=True).as_matrix()
    samples = standing(3, lambda t: (0.3, -0.2), rate_hz=25, sway_until_s=2)
    run = Played((replace(s, acc=tuple(mount @ s.acc)) for s in samples), calibration_s=2)
    mean_ap = np.mean([s.acc[2] for s in standing(2, rate_hz=25)])
    assert run.at(3).ap == pytest.approx(0.3 - mean_ap, abs=0.01)
    assert run.at(3).ml == pytest.approx(-0.2, abs=0.01)


@pytest.mark.parametrize("rate_hz", [10, 25, 1000])
def test_uneven_rates_give_the_same_target(rate_hz):
    jitter = random.Random(1)
    samples = standing(11, rate_hz=rate_hz)
    run = Played(replace(s, time_s=s.time_s + jitter.uniform(0, 0.9 / rate_hz)) for s in samples)
    assert run.first("feedback") < 10.3
    assert run.engine.mode.calibration.sd_ap == pytest.approx(SWAY_SD, rel=0.05)


def test_a_step_is_heard_on_its_first_sample():
    run = Played(standing(12, lambda t: (0, 8 * SWAY_SD * (1 if t >= 11 else -1))), update_ms=0)
    assert run.at(10.99).gain_left > 2 * run.at(10.99).gain_right
    assert run.at(11).gain_right > 2 * run.at(11).gain_left
    assert len([u for u in run.updates if u.time_s > 10]) == 200


@pytest.mark.parametrize("update_ms", [0, 50, 1000])
def test_the_tone_stops_250_ms_after_the_last_sample_and_returns_uncalibrated(update_ms):
    run = Played((s for s in standing(20) if not 12.02 < s.time_s < 16), update_ms=update_ms)
    assert run.first("signal_lost") == pytest.approx(12.27)
    assert run.at(15).gain_left == run.at(15).gain_right == 0
    assert run.first("feedback", after_s=13) == pytest.approx(16, abs=0.051)
    assert run.signals[:3] == [Signal.CALIBRATING, Signal.READY, Signal.LOST]
    assert set(run.signals[3:]) <= {Signal.LOST}


def test_leg_samples_do_not_keep_the_tone_alive():
    samples = (s if s.time_s < 11 else replace(s, node="thigh") for s in standing(12))
    assert Played(samples).at(11.3).state == "signal_lost"


def test_a_hole_restarts_calibration_and_says_why():
    run = Played(s for s in standing(16) if not 4 < s.time_s < 5)
    assert run.first("feedback") == pytest.approx(15)
    assert "starts again: the data had a hole" in run.said


def test_walking_restarts_calibration_and_pauses_feedback():
    samples = SimulatedWearer().poll(50)  # walks from 32 to 36 s
    run = Played(samples)
    assert 32 < run.first("paused") <= 32.25
    assert 36.4 < run.first("feedback", after_s=33) < 37.3
    assert Signal.PAUSED in run.signals
    assert {u.state for u in Played(samples, stance_gate=False).updates[201:]} == {"feedback"}
    late = Played(replace(s, time_s=s.time_s - 27) for s in samples if s.time_s >= 27)
    assert late.first("feedback") > 19
    assert "starts again: the wearer is" in late.said


def test_a_sensor_on_a_table_gets_the_minimum_sd_and_a_warning():
    run = Played(standing(11, sway_until_s=-1))
    assert run.engine.mode.calibration.sd_ap == 0.01
    assert "noise floor" in run.said


def test_slow_bursts_get_a_longer_limit_and_a_warning():
    samples = [replace(s, arrived_s=math.ceil(s.time_s / 0.4) * 0.4) for s in standing(16)]
    run = Played(samples, end_s=18)
    assert run.first("signal_lost", after_s=2) == pytest.approx(16.65)
    assert run.at(15).state == "feedback"
    assert "bursts 400 ms apart" in run.said


def test_a_link_that_keeps_stalling_gets_no_longer_limit():
    run = Played(s for s in standing(20) if s.time_s < 11 or s.time_s % 1 < 0.5)
    assert run.at(19.8).state == "signal_lost"


def test_calibration_waits_until_the_sensor_is_put_on():
    flat = [Sample("trunk", index / 100, (0.0, index % 2 / 100, 9.8)) for index in range(300)]
    worn = [replace(s, time_s=s.time_s + 3) for s in standing(15, sway_until_s=15)]
    run = Played(flat + worn)
    assert run.said.count("nearly vertical") == 1
    assert run.engine.mode.calibration.sd_ap == pytest.approx(SWAY_SD, rel=0.1)


def test_commands():
    orders = [
        Command(12, Action.RECENTRE),
        Command(13, Action.MUTE),
        Command(14, Action.UNMUTE),
        Command(15, Action.PAUSE),
        Command(16, Action.RESUME),
        Change(17, {"centre_hz": 500.0}),
        Change(17.5, {"target_factor": 20.0}),
        Command(18, Action.RECALIBRATE),
    ]
    run = Played(with_orders(standing(19, lambda t: (0.3, 0)), *orders))
    assert (run.at(11.9).zone, run.at(12.1).zone) == ("outside", "target")
    assert run.at(13.1).gain_left == 0 < run.at(14.1).gain_left
    assert (run.at(15.1).state, run.at(16.1).state) == ("paused", "feedback")
    assert (run.at(16.9).freq_hz, run.at(17).freq_hz) == (400, 500)
    assert run.engine.settings.target_factor == 1.5
    assert run.at(18).state == "calibrating"


def test_swap_ears_swaps_the_channels_but_not_the_trace():
    run = Played(standing(11, lambda t: (0, 0.4)), swap_ears=True)
    assert run.updates[-1].gain_right == run.cues[-1].gain_left > run.cues[-1].gain_right


@given(st.lists(st.floats(0, 1), max_size=30), st.sampled_from([0, 20, 50, 300]))
def test_updates_do_not_depend_on_when_the_clock_is_read(shares, update_ms):
    samples = [s for s in standing(3, rate_hz=20) if not 1.5 < s.time_s < 2.2]
    settings = {"update_ms": update_ms, "calibration_s": 1}
    updates = []
    engine = new_engine(Settings().changed(settings))
    engine.on_output = lambda output: updates.extend([output] * isinstance(output, Update))
    for before, sample in pairwise([samples[0], *samples]):
        for share in sorted(shares):
            engine.advance(before.time_s + share * (sample.time_s - before.time_s))
        engine.feed(sample)
    engine.finish(3)
    assert updates == Played(samples, **settings).updates


def test_the_simulated_wearer_sways_less_with_the_tone():
    def sway(mode):
        wearer, leans = SimulatedWearer(), []

        def hear(update):
            if not isinstance(update, Update):
                return
            wearer.hear(*heard(update, 400))
            leans.extend([math.hypot(update.ap, update.ml)] * (update.state == "feedback"))

        engine = new_engine(Settings(sound_mode=mode))
        engine.on_output = hear
        for step in range(12_000):
            for sample in wearer.poll(step / 100):
                engine.feed(sample)
        return np.median(leans)

    assert sway("continuous") < 0.8 * sway("off")


@pytest.mark.parametrize(("highest", "expected"), [(6, 3.56), (3, 3)])
def test_automatic_difficulty_finds_the_goal_within_its_bounds(highest, expected):
    # A sine of amplitude 4 SD is within 4 sin(0.7 x 90°) = 3.56 SD for 70% of the time.
    def sine(t):
        return 4 * SWAY_SD * math.sin(math.tau * 0.2 * t), 0

    run = Played(standing(200, sine, rate_hz=25), auto_difficulty=True, auto_max_factor=highest)
    assert run.engine.settings.target_factor == pytest.approx(expected, rel=0.05)


def test_automatic_difficulty_narrows_for_a_steady_wearer():
    run = Played(standing(60, rate_hz=25), auto_difficulty=True, auto_min_factor=0.8)
    assert run.engine.settings.target_factor == 0.8
