"""One sensor's orientation through a whole recording, worked out at once."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from biofeedback.motion.body.compiled_filter import (
    FIRST_INTERVALS,
    LATER_INTERVALS,
    MAX_STEPS,
    PERIOD_RANGE_S,
    RETUNE_RATIO,
    CompiledFilter,
    is_compiled,
    new_vqf,
    restart_vqf,
)
from biofeedback.motion.orientation import MAX_GAP_S
from biofeedback.sample import Sample

Array = NDArray[np.float64]
Indices = NDArray[np.intp]

_SETTLED_S = 20.0  # by then it no longer matters how a filter began
_NO_GYR = (np.nan,) * 3


class Oriented(NamedTuple):
    """times_s: (n,), rising. acc, gyr: (3, n), with NaN where there is no gyr. quat: (4, n)."""

    times_s: Array
    acc: Array
    gyr: Array
    quat: Array

    def newest(self, times_s: Array) -> Indices:
        """The last sample at or before each time, or -1."""
        return np.searchsorted(self.times_s, times_s, "right") - 1

    def as_live(self) -> "Oriented":
        """A live filter has to learn its step first, so it begins a little differently."""
        head = slice(np.searchsorted(self.times_s, self.times_s[0] + _SETTLED_S))
        quat = self.quat.copy()
        quat[:, head] = _one_by_one(self.times_s[head], self.acc.T[head], self.gyr.T[head]).quat
        return self._replace(quat=quat)


def oriented(times_s: Array, acc: Array, gyr: Array) -> Oriented:
    """As CompiledFilter gives it, sample by sample. acc and gyr are (n, 3), in m/s² and rad/s."""
    period_s, steady = _period(np.diff(times_s))
    if not (is_compiled() and period_s and steady and np.isfinite(gyr).all()):
        return _one_by_one(times_s, acc, gyr, period_s)
    vqf, quat = new_vqf(period_s), np.empty((len(times_s), 4))
    breaks = np.flatnonzero(np.diff(times_s) > MAX_GAP_S) + 1
    for start, stop in pairwise([0, *breaks, len(times_s)]):
        elapsed_s = np.diff(times_s[start:stop], prepend=times_s[start] - period_s)
        # Lost samples are filled in, and the rate of turn is stretched to the time that passed.
        steps = np.clip(np.round(elapsed_s / period_s), 1, MAX_STEPS).astype(int)
        ends, own = np.cumsum(steps) - 1, np.repeat(np.arange(stop - start), steps)
        earlier = ((ends[own] - np.arange(len(own))) / steps[own])[:, None]
        rates = gyr[start + own] * (1 - earlier) + gyr[start + own - 1] * earlier
        rates *= (elapsed_s / (steps * period_s))[own, None]
        restart_vqf(vqf)
        quat[start:stop] = vqf.updateBatch(rates, acc[start + own].astype(float))["quat6D"][ends]
    return Oriented(times_s, acc.T, gyr.T, quat.T)


def _period(intervals_s: Array) -> tuple[float | None, bool]:
    """The step on which the filter settles, and whether it would keep that throughout."""
    intervals_s = intervals_s[intervals_s <= MAX_GAP_S]
    if len(intervals_s) < FIRST_INTERVALS:
        return None, False
    first, rest = np.split(intervals_s, [FIRST_INTERVALS])
    windows = rest[: len(rest) - len(rest) % LATER_INTERVALS].reshape(-1, LATER_INTERVALS)
    period_s, *later = np.clip([np.median(first), *np.median(windows, 1)], *PERIOD_RANGE_S).tolist()

    def suits(each_s: float) -> bool:
        return bool(1 / RETUNE_RATIO < each_s / period_s < RETUNE_RATIO)

    for each_s in later:
        period_s = period_s if suits(each_s) else each_s
    return period_s, all(map(suits, later))


def _one_by_one(times_s: Array, acc: Array, gyr: Array, period_s: float | None = None) -> Oriented:
    orientation, found = CompiledFilter(period_s), np.empty((len(times_s), 7))
    for index, has_gyr in enumerate(np.isfinite(gyr[:, 0])):
        turn = tuple(gyr[index].tolist()) if has_gyr else None
        orientation.add(Sample("", times_s.item(index), tuple(acc[index].tolist()), turn))
        found[index] = (orientation.gyr or _NO_GYR) + orientation.quat
    return Oriented(times_s, acc.T, found.T[:3], found.T[3:])
