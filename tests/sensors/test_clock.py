"""Simulated clocks, whose true times are known."""

import random

import pytest

from biofeedback.sensors.clock import DeviceTimeline
from tools.score_clock import DELAYS, disagreement_s, errors_s


def errors(stamp, arrival=lambda t: t, wrap_s=512.0, lost=lambda t: False):
    timeline = DeviceTimeline(wrap_s)
    times = (index / 100 for index in range(2000))
    return {
        t: timeline.stamp([stamp(t) % wrap_s], arrival(t))[0][0] - t for t in times if not lost(t)
    }


def worst(found, start_s=0.0):
    return max(abs(error) for t, error in found.items() if t >= start_s)


@pytest.mark.parametrize("delay", ["uniform 30 to 50 ms", "uniform 0 to 30 ms"])
def test_two_nodes_agree_within_2_ms(delay):
    assert max(disagreement_s(seed, DELAYS[delay], 60, 1) for seed in range(20)) < 0.002


def test_phones_agree_within_5_ms():
    delay = DELAYS["uniform 0 to 50 ms"]
    assert max(disagreement_s(seed, delay, 60, 1) for seed in range(20)) < 0.005


def test_no_drift_in_eight_hours():
    found = errors_s(random.Random(0), DELAYS["uniform 0 to 30 ms"], 1e-4, 5, 1, 8 * 3600)
    assert worst(found, start_s=5 * 120) < 0.003


@pytest.mark.parametrize("drift", [-0.02, 0.02])
def test_a_counter_off_its_nominal_rate_is_followed(drift):
    found = errors_s(random.Random(0), DELAYS["uniform 0 to 30 ms"], drift, 100, 1, 30)
    assert worst(found, start_s=1500) < 0.003


@pytest.mark.parametrize("gap_s", [0.5, 2.4, 3.0, 7.0])
def test_an_8_bit_counter_is_unwrapped_across_a_gap(gap_s):
    assert worst(errors(lambda t: t, wrap_s=2.56, lost=lambda t: 5 < t < 5 + gap_s)) < 1e-6


@pytest.mark.parametrize("wrong_s", [-100, -0.1, 0.06, 1, 300])
def test_one_corrupt_stamp_harms_no_other(wrong_s):
    assert worst(errors(lambda t: t + wrong_s * (t == 5)), start_s=5.01) < 1e-6


@pytest.mark.parametrize("jump_s", [-105, -0.2, 0.2, 60])
def test_a_reboot_or_a_jump_is_anchored_anew(jump_s):
    assert worst(errors(lambda t: 100 + t + jump_s * (t >= 5)), start_s=7.5) < 1e-6


@pytest.mark.parametrize("wrap_s", [2.56, 512.0])
@pytest.mark.parametrize("drain", [0.001, 0.6])
def test_a_backlog_keeps_its_old_times(wrap_s, drain):
    found = errors(lambda t: t, lambda t: max(t, 8 + (t - 5) * drain) if t > 5 else t, wrap_s)
    assert worst(found) < 1e-6


def test_a_lasting_delay_is_anchored_anew():
    found = errors(lambda t: t, lambda t: t + 0.5 * (t > 5))
    assert found[5.5] == pytest.approx(0, abs=1e-6)
    assert found[7.5] == pytest.approx(0.5)
