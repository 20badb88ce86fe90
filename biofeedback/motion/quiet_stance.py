"""Estimates the sway in quiet stance. Jolts and changes of posture must not inflate it.

Ordinary standing shifts by a degree or two, and that is part of the sway.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate, groupby
from statistics import fmean, median
from typing import NamedTuple

from biofeedback.motion.calibration import MIN_SD, Calibration, body_frame, lean_acceleration
from biofeedback.motion.vectors import mean
from biofeedback.sample import Vector

# A change of posture: a shift of this many degrees that widens the SD by this factor.
POSTURE_CHANGES = ((2.0, 1.7), (1.0, 2.4))
JOLT_SD, JOLT_EDGE_SD = 4.0, 2.0
MIN_JOLT = 0.2  # m/s²
JOLT_MARGIN_S = 0.15
JOLT_WIDENS = 1.2  # a smaller one is left in, so that ordinary sway keeps its plain SD
GLITCH_S = 0.1  # too brief to be sway, so it is always left out
_SHIFT_SHARE = 0.1  # of the stretch: the time that a shift may take, and the least on each side
_MAD_TO_SD = 1.4826


class StanceSample(NamedTuple):
    time_s: float
    acc: Vector


class SwayEstimate(NamedTuple):
    """changed_s: when a new posture began, if one did. unsettled_s: when a jolt began that is
    still going on at the end, and so may turn out to be a new posture.
    """

    calibration: Calibration
    left_out_s: float
    changed_s: float | None
    unsettled_s: float | None


def estimate_sway(readings: Sequence[StanceSample], forward_axis: str) -> SwayEstimate:
    whole, leans = _calibration(readings, forward_axis)
    step_s = (readings[-1].time_s - readings[0].time_s) / len(readings)
    margin = math.ceil(JOLT_MARGIN_S / step_s) if step_s else 0
    jolts = [jolt for lean in leans for jolt in _jolts(lean)]
    jolted = {index for first, last in jolts for index in range(first - margin, last + margin + 1)}
    kept = [reading for index, reading in enumerate(readings) if index not in jolted]
    calibration, unsettled_s = whole, None
    if jolted and len(kept) > len(readings) / 2:
        calm, calm_leans = _calibration(kept, forward_axis)
        glitches = all((last - first) * step_s < GLITCH_S for first, last in jolts)
        if glitches or max(whole.sd_ap / calm.sd_ap, whole.sd_ml / calm.sd_ml) > JOLT_WIDENS:
            calibration, leans = calm, calm_leans
            unsettled_s = kept[-1].time_s if kept[-1] is not readings[-1] else None
    used = readings if calibration is whole else kept
    changes = [used[index].time_s for lean in leans if (index := _posture_change(lean))]
    left_out_s = (len(readings) - len(used)) * step_s
    return SwayEstimate(calibration, left_out_s, max(changes, default=None), unsettled_s)


def _calibration(
    readings: Sequence[StanceSample], forward_axis: str
) -> tuple[Calibration, list[Sequence[float]]]:
    """Also the lean along each axis, in m/s²."""
    frame = body_frame(mean([reading.acc for reading in readings]), forward_axis)
    ap, ml = zip(*(frame.lean(reading.acc) for reading in readings), strict=True)
    root = math.sqrt(max(1, len(readings) - 1))
    sd_ap, sd_ml = (max(MIN_SD, math.hypot(*lean) / root) for lean in (ap, ml))
    return Calibration(frame, sd_ap, sd_ml), [ap, ml]


def _jolts(lean: Sequence[float]) -> Iterator[tuple[int, int]]:
    """The first and last index of each. The median and its deviation are not moved by them."""
    middle = median(lean)
    sizes = [abs(value - middle) for value in lean]
    sd = _MAD_TO_SD * median(sizes)
    for away, group in groupby(range(len(lean)), lambda index: sizes[index] > JOLT_EDGE_SD * sd):
        run = list(group)
        if away and max(sizes[index] for index in run) > max(JOLT_SD * sd, MIN_JOLT):
            yield run[0], run[-1]


def _posture_change(lean: Sequence[float]) -> int | None:
    """The index from which a new posture holds, if two postures fit far better than one."""
    count, gap = len(lean), math.ceil(_SHIFT_SHARE * len(lean))
    sums, squares = ([0.0, *accumulate(value**power for value in lean)] for power in (1, 2))

    def scatter(start: int, end: int) -> float:
        return squares[end] - squares[start] - (sums[end] - sums[start]) ** 2 / (end - start)

    splits = range(gap, count - 2 * gap + 1, 1 + count // 200)
    if not splits:
        return None
    least, split = min((scatter(0, i) + scatter(i + gap, count), i) for i in splits)
    within = max(least / (count - gap), MIN_SD**2)
    widening = math.sqrt(max(0.0, scatter(0, count)) / count / within)
    shift = abs(fmean(lean[:split]) - fmean(lean[split + gap :]))
    if any(shift > lean_acceleration(deg) and widening > by for deg, by in POSTURE_CHANGES):
        return min(count - 1, split + 2 * gap)
    return None
