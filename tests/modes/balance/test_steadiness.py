"""Steady when still, prompt when not."""

import math
from itertools import groupby

import numpy as np
import pytest

from biofeedback.modes.hysteresis import SteadyLean
from biofeedback.modes.lean_tone import Region
from tests.wearer import SWAY_SD, Played, standing


def stepping(size_sd, from_sd=-4):
    return standing(12, lambda t: (0, SWAY_SD * (from_sd + size_sd * (t >= 11.01))))


def times_s(run):
    return [round(update.time_s, 3) for update in run.updates if 10.99 < update.time_s < 11.11]


def test_a_large_change_is_sent_between_the_updates_with_the_short_ramp():
    run = Played(stepping(8))
    assert times_s(run) == [11, 11.01, 11.05, 11.1]
    assert run.at(11.01).gain_right > run.at(11.01).gain_left
    assert [run.cues[run.updates.index(run.at(t))].quick for t in (11, 11.01)] == [False, True]


@pytest.mark.parametrize(
    ("samples", "settings"),
    [
        (stepping(8), {"strict_updates": True}),
        (stepping(3), {}),
        (stepping(8, from_sd=11), {}),  # past the limit, where the tone is held anyway
    ],
)
def test_otherwise_updates_keep_to_their_50_ms(samples, settings):
    assert times_s(Played(samples, **settings)) == [11, 11.05, 11.1]


@pytest.mark.parametrize("mode", ["alarm", "silent_target"])
def test_an_on_off_sound_starts_at_once_and_does_not_stutter_at_the_edge(mode):
    def hovering(t):
        return SWAY_SD * (1.4 + 0.4 * math.sin(math.tau * 2 * t)) * (11 < t < 15), 0

    run = Played(standing(17, hovering), sound_mode=mode)
    updates = [update for update in run.updates if update.time_s > 10.5]
    assert len(list(groupby(update.zone for update in updates))) > 10
    (on_s, *_, off_s) = sounding_s = [update.time_s for update in updates if update.gain_left]
    assert np.diff(sounding_s).max() < 0.051
    assert on_s == next(update.time_s for update in updates if update.zone != "target")
    assert 15.1 < off_s < 15.35


def words(*leans):
    """Each lean is held for 0.1 s. The target is 1, and the limit 5."""
    lean, said = SteadyLean(), []
    for index, (ap, ml) in enumerate(leans):
        lean.update(ap, ml, (Region(1, 5), Region(1, 5)), index * 0.1001)
        said.append(lean.zone if lean.zone == "target" else f"{lean.zone} {lean.direction}")
    return [(each, len(list(group))) for each, group in groupby(said)]


def test_the_words_do_not_flicker_between_zones_or_directions():
    assert words(*[(2, 1.9), (1.9, 2)] * 5, (1.5, -2.5)) == [
        ("outside forward", 10),
        ("outside left", 1),
    ]
    assert words(*[(-5.1, 0), (-4.9, 0)] * 5, *[(-2, 0)] * 5) == [
        ("limit back", 12),
        ("outside back", 3),
    ]
    assert words((0, 1.1), *[(0.9, 0)] * 12) == [("outside right", 10), ("target", 3)]
