"""Deliveries through the real nodes and engine."""

import math
import random
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from biofeedback.engine.entries import State
from biofeedback.sensors.nodes import Nodes
from biofeedback.sensors.source import DeviceClock, Reading
from tests.wearer import SWAY_SD, Played, standing

UP = (0.0, 9.8, 0.0)


def deliver(nodes, readings, now_s):
    return nodes.stamp([r for r in readings if nodes.admit(r.node, "link", now_s)], now_s)


@pytest.mark.parametrize("period_s", [None, 0.01])
@pytest.mark.parametrize("split", [False, True])
@pytest.mark.parametrize("size", [1, 4, 20])
def test_bursts_look_like_neither_movement_nor_loss(size, split, period_s):
    nodes, samples, truth = Nodes(), [], list(standing(16, sway_until_s=16))[:1600]
    for first in range(0, len(truth), size):
        burst = [Reading("trunk", s.acc, period_s=period_s) for s in truth[first : first + size]]
        now_s = truth[first + size - 1].time_s
        for index, part in enumerate([[r] for r in burst] if split else [burst]):
            samples += deliver(nodes, part, now_s + index * 5e-5)
        assert samples[-1].arrival_s - samples[-1].time_s < (0.05 if size > 1 else 1e-9)
    played = Played(samples, calibration_s=10)
    start_s = played.first(State.FEEDBACK)
    assert {u.state for u in played.updates if u.time_s >= start_s} == {State.FEEDBACK}
    calibration = played.engine.mode.calibration
    assert (calibration.sd_ap, calibration.sd_ml) == pytest.approx((SWAY_SD, SWAY_SD), rel=0.05)
    (status,) = nodes.statuses(16)
    assert status.loss == pytest.approx(0, abs=0.005)
    assert status.burst_s == pytest.approx(size / 100)


def test_loss_is_exact_from_a_counter_and_jitter_is_measured():
    nodes, rng = Nodes(), random.Random(0)
    for index in range(401):
        if index % 5 != 2:
            stamp = {"device_s": index % 256 * 0.02, "clock": DeviceClock(5.12)}
            deliver(nodes, [Reading("trunk", UP, **stamp)], index * 0.02 + rng.uniform(0, 0.02))
    (status,) = nodes.statuses(8.1)
    assert status.loss == pytest.approx(0.2)
    assert status.jitter_s == pytest.approx(0.02 / math.sqrt(12), rel=0.15)


def test_a_gateways_snapshot_keeps_one_time():
    nodes, rng, clock = Nodes(), random.Random(0), DeviceClock(65.536, shared=True)
    for index in range(300):
        trunk, thigh = (
            deliver(nodes, [Reading(node, UP, device_s=index / 50, clock=clock)], now_s)[0]
            for node, now_s in (
                ("trunk", index / 50 + rng.uniform(0, 0.005)),
                ("thigh", index / 50 + 0.015),
            )
        )
        assert trunk.time_s == thigh.time_s


@given(
    st.lists(st.tuples(st.floats(0, 3), st.none() | st.floats() | st.floats(0, 3)), max_size=80),
    st.sampled_from([None, DeviceClock(2.56), DeviceClock(4294.967296)]),
)
def test_any_stamps_give_increasing_times_no_later_than_arrival(deliveries, clock):
    nodes, now_s, samples = Nodes(), 0.0, []
    for waited_s, device_s in deliveries:
        now_s += waited_s
        samples += deliver(nodes, [Reading("trunk", UP, device_s=device_s, clock=clock)], now_s)
        nodes.statuses(now_s)
    assert len(samples) == len(deliveries)
    assert all(a.time_s < b.time_s for a, b in pairwise(samples))
    assert all(-math.inf < s.time_s < s.arrival_s + 2e-4 for s in samples)
