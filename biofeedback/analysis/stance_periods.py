"""Cuts a timeline into the periods that are measured. Each second is used or has a reason."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Container, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from biofeedback.analysis.stretches import Array, Stretch, evenly, low_passed, unbroken
from biofeedback.analysis.sway import MIN_SAMPLES, sway_measures
from biofeedback.analysis.timeline import Reason, Situation, Timeline, level_axis
from biofeedback.engine.entries import MIN_PERIOD_S
from biofeedback.engine.score import SETTLING_S, UNNOTICED_S
from biofeedback.modes.lean_tone import regions
from biofeedback.motion.calibration import body_frame, lean_deg
from biofeedback.motion.vectors import norm, scale
from biofeedback.sample import GRAVITY, Vector
from biofeedback.settings import Settings

_UPSETS = (Reason.MOVING, Reason.FALL, Reason.NOT_WORN)


class Span(NamedTuple):
    start_s: float
    end_s: float
    situation: Situation


class Period(NamedTuple):
    """offset: the period's mean lean (ap, ml) from the middle of the target."""

    stretch: Stretch
    situation: Situation
    offset: tuple[float, float] = (0.0, 0.0)


class Cutting(NamedTuple):
    periods: list[Period]
    left_out_s: dict[Reason, float]
    spans: list[Span]

    @property
    def seconds(self) -> float:
        return sum(period.stretch.seconds for period in self.periods)


def as_run(timeline: Timeline, counted: Container[int]) -> Callable[[Situation], Situation]:
    """Count what followed a calibration and, in a protocol, lies in one of the `counted` trials."""

    def judge(situation: Situation) -> Situation:
        if not timeline.trials or situation.reason is Reason.CALIBRATION:
            return situation
        if situation.trial is None:
            return situation._replace(reason=Reason.NO_TRIAL)
        if situation.trial not in counted:
            return situation._replace(reason=Reason.SET_ASIDE)
        heard = timeline.trials[situation.trial].feedback and situation.feedback
        return situation._replace(feedback=heard)

    return judge


def all_stance(situation: Situation) -> Situation:
    reason = None if situation.reason is Reason.CALIBRATION else situation.reason
    return situation._replace(reason=reason, calibration=None)


def everything(_: Situation) -> Situation:
    return Situation(None, True, None, None)


def cut(
    timeline: Timeline, judge: Callable[[Situation], Situation], min_period_s: float = MIN_PERIOD_S
) -> Cutting:
    times_s, acc = np.frombuffer(timeline.times_s), np.frombuffer(timeline.acc).reshape(-1, 3)
    spans = _spans(timeline, judge)
    periods: list[Period] = []
    left_out_s: dict[Reason, float] = defaultdict(float)
    for start_s, end_s, situation in spans:
        if situation.reason:
            left_out_s[situation.reason] += end_s - start_s
            continue
        last = len(times_s) if end_s >= timeline.end_s else np.searchsorted(times_s, end_s)
        inside = slice(np.searchsorted(times_s, start_s), last)
        covered_s = 0.0
        for run in unbroken(times_s[inside]):
            run_s = times_s[inside][run]
            count = len(run_s)
            seconds = float(run_s[-1] - run_s[0]) * count / (count - 1) if count > 1 else 0.0
            covered_s += seconds
            if seconds >= min_period_s and count >= MIN_SAMPLES:
                periods.append(_period(run_s, acc[inside][run], situation, timeline))
            else:
                left_out_s[Reason.EDGES] += seconds
        left_out_s[Reason.GAP] += max(0.0, end_s - start_s - covered_s)
    return Cutting(periods, {why: s for why, s in left_out_s.items() if s >= 0.1}, spans)


def _spans(timeline: Timeline, judge: Callable[[Situation], Situation]) -> list[Span]:
    spans: list[Span] = []
    ends_s = [*(time_s for time_s, _ in timeline.situations[1:]), timeline.end_s]
    for (start_s, situation), end_s in zip(timeline.situations, ends_s, strict=True):
        if spans and spans[-1].situation == judge(situation):
            spans[-1] = spans[-1]._replace(end_s=end_s)
        elif end_s > start_s:
            spans.append(Span(start_s, end_s, judge(situation)))
    return list(_with_edges(spans))


def _with_edges(spans: Sequence[Span]) -> Iterator[Span]:
    upsets_s = [
        after.start_s
        for before, after in pairwise(spans)
        if after.situation.reason in _UPSETS or _recentred(before.situation, after.situation)
    ] + [math.inf]
    settled_s = 0.0
    for span in spans:
        start_s, end_s, situation = span
        if situation.reason in _UPSETS:
            settled_s = end_s + SETTLING_S
        if situation.reason:
            yield span
            continue
        first_s = min(max(start_s, settled_s), end_s)
        last_s = max(first_s, min(end_s, upsets_s[bisect_right(upsets_s, start_s)] - UNNOTICED_S))
        edge = situation._replace(reason=Reason.EDGES)
        parts = [(start_s, first_s, edge), (first_s, last_s, situation), (last_s, end_s, edge)]
        yield from (Span(*part) for part in parts if part[1] > part[0])


def _recentred(before: Situation, after: Situation) -> bool:
    measured = not before.reason and not after.reason
    return measured and before.calibration != after.calibration


def _period(times_s: Array, acc: Array, situation: Situation, timeline: Timeline) -> Period:
    """The tilt is corrected by the period's own mean, so a new posture is not sway."""
    x, y, z = acc.mean(axis=0).tolist()
    mean: Vector = (x, y, z)
    up = scale(mean, GRAVITY / norm(mean)) if norm(mean) > 0.1 else (0.0, GRAVITY, 0.0)
    axis, offset = timeline.settings.forward, (0.0, 0.0)
    if calibration := situation.calibration:
        offset = calibration.frame.lean(mean)
    frame = body_frame(up, level_axis(up, axis))
    forward, right = np.array(frame.forward), np.array(frame.right)
    if calibration:  # face as the calibration did: the forward setting can change in a run
        faced = np.array(calibration.frame.forward)
        turn = np.arctan2(faced @ right, faced @ forward)
        forward = np.cos(turn) * forward + np.sin(turn) * right
        right = np.cross(forward, up) / GRAVITY
    lean = -np.array([acc @ forward, acc @ right])
    return Period(low_passed(evenly(times_s, lean)), situation, offset)


def measure(periods: Sequence[Period], timeline: Timeline | None) -> dict[str, float]:
    if not periods:
        return {}
    measures = sway_measures([period.stretch for period in periods])
    measures |= {f"{name}_deg": lean_deg(measures[name]) for name in ("rms", "rms_ap", "rms_ml")}
    if timeline and all(period.situation.calibration for period in periods):
        measures |= _target_measures(periods, timeline)
    return measures


def _held(
    times_s: Sequence[float], stretches: Sequence[Stretch]
) -> Iterator[tuple[int, float, bool]]:
    """For each value of a step series in the stretches: index, seconds, and if it began there."""
    for stretch in stretches:
        start_s, end_s = stretch.start_s, stretch.start_s + stretch.seconds
        first, last = (bisect_right(times_s, time_s) - 1 for time_s in (start_s, end_s))
        for index in range(first, last + 1):
            until_s = end_s if index == last else times_s[index + 1]
            yield index, until_s - max(start_s, times_s[index]), index > first


def tunings(timeline: Timeline, period: Period) -> Iterator[tuple[float, Settings]]:
    """The settings that held during a period, in order, each with its seconds."""
    for index, seconds, _ in _held(timeline.tuning_times_s, [period.stretch]):
        yield seconds, timeline.tunings[index]


def _target_measures(periods: Sequence[Period], timeline: Timeline) -> dict[str, float]:
    stretches = [period.stretch for period in periods]
    zones, in_zone_s, excursions = timeline.zones, [0.0, 0.0, 0.0], 0
    for index, seconds, began in _held(timeline.zone_times_s, stretches):
        in_zone_s[zones[index]] += seconds
        excursions += began and zones[index - 1] == 0
    total_s = sum(in_zone_s)
    sizes: dict[str, float] = defaultdict(float)
    for period in periods:
        calibration = period.situation.calibration
        assert calibration is not None
        for seconds, settings in tunings(timeline, period):
            ap, ml = (region.target for region in regions(calibration, settings))
            share, factor = seconds / total_s, (ap / calibration.sd_ap + ml / calibration.sd_ml) / 2
            sizes["target_factor"] += share * factor
            sizes["target_ap_deg"] += share * lean_deg(ap)
            sizes["target_ml_deg"] += share * lean_deg(ml)
            sizes["target_fixed_share"] += share * settings.target_is_fixed
    return {
        "time_in_target_percent": 100 * in_zone_s[0] / total_s,
        "time_past_limit_percent": 100 * in_zone_s[2] / total_s,
        "excursions": float(excursions),
        **{name: round(size, 9) for name, size in sizes.items()},
    }
