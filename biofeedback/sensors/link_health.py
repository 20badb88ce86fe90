"""A link's loss, jitter and bursts, from its recent samples. What cannot be known is None."""

import math
from collections import deque
from collections.abc import Collection, Sequence
from itertools import pairwise
from statistics import fmean, median

from biofeedback.sensors.clock import starts_burst

_SAMPLES = 500
_ENOUGH = 10


def _sd(values: Collection[float]) -> float:
    mean = fmean(values) if values else 0.0
    return math.sqrt(sum((value - mean) ** 2 for value in values) / max(1, len(values)))


def _period(steps_s: Sequence[float]) -> float | None:
    """The step between neighbours, if the steps are whole multiples of one."""
    forward = sorted(step for step in steps_s if step > 0)
    if len(forward) < _ENOUGH:
        return None
    short_s = forward[len(forward) // 4]
    period_s = fmean(step for step in forward if 0.5 * short_s < step < 1.5 * short_s)
    on_grid = sum(abs(math.remainder(step, period_s)) < 0.25 * period_s for step in forward)
    return period_s if on_grid >= 0.9 * len(forward) else None


def _missing(steps_s: Sequence[float], period_s: float | None) -> float | None:
    if not period_s or len(steps_s) < _ENOUGH:
        return None
    sent = sum(round(step / period_s) for step in steps_s)
    return max(0.0, 1 - len(steps_s) / sent) if sent > 0 else None


class LinkHealth:
    def __init__(self) -> None:
        self.period_s: float | None = None  # nominal
        self._arrivals_s: deque[float] = deque(maxlen=_SAMPLES)
        self._delays_s: deque[float] = deque(maxlen=_SAMPLES)
        self._own_times_s: deque[float] = deque(maxlen=_SAMPLES)

    def add(self, time_s: float, arrived_s: float, own_time_s: float | None) -> None:
        """own_time_s: by the device's or the file's clock, if there is one."""
        self._arrivals_s.append(arrived_s)
        self._delays_s.append(arrived_s - time_s)
        if own_time_s is None:
            self._own_times_s.clear()
        else:
            self._own_times_s.append(own_time_s)

    def measure(self) -> tuple[float | None, float, float]:
        """The share lost, the SD of the delay (s) and the usual time between bursts (s)."""
        starts_s, sizes = self._bursts()
        gaps_s = [after - before for before, after in pairwise(starts_s)]
        burst_s = median(gaps_s) if gaps_s else 0.0
        jitter_s = _sd(self._delays_s)
        if self._own_times_s:
            steps_s = [after - before for before, after in pairwise(self._own_times_s)]
            return _missing(steps_s, self.period_s or _period(steps_s)), jitter_s, burst_s
        if len(gaps_s) < 3:
            return None, jitter_s, burst_s
        # Times made from arrivals hide the arrivals' own unevenness. A gap has that of two.
        uneven_s = _sd([math.remainder(gap, burst_s) for gap in gaps_s]) / math.sqrt(2)
        return self._estimate_loss(gaps_s, sizes), math.hypot(jitter_s, uneven_s), burst_s

    def _estimate_loss(self, gaps_s: list[float], sizes: list[int]) -> float | None:
        whole = sizes[1:-1]  # the first and the last burst may be cut
        if self.period_s:
            return max(0.0, 1 - sum(whole) * self.period_s / sum(gaps_s[:-1]))
        if whole.count(sorted(whole)[len(whole) // 2]) < 0.95 * len(whole):
            return None
        return _missing(gaps_s, _period(gaps_s))

    def _bursts(self) -> tuple[list[float], list[int]]:
        arrivals_s = self._arrivals_s
        starts_s: list[float] = []
        sizes: list[int] = []
        mean_step_s = (arrivals_s[-1] - arrivals_s[0]) / len(arrivals_s) if arrivals_s else 0.0
        for before_s, arrived_s in pairwise([-math.inf, *arrivals_s]):
            if starts_burst(arrived_s - before_s, mean_step_s):
                starts_s.append(arrived_s)
                sizes.append(0)
            sizes[-1] += 1
        return starts_s, sizes
