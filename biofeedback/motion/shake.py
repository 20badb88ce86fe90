"""Tells which one of several sensors is being shaken."""

import math

from biofeedback.motion.vectors import blend, norm
from biofeedback.sample import Sample, Vector

_MEMORY_S = 0.4
_SHAKEN = 0.4  # RMS change as a share of gravity, so that any unit will do
_LEAD = 2.5  # times the next most shaken, so that a sensor on the same table does not count


class Shakes:
    def __init__(self) -> None:
        self._state: dict[str, tuple[float, Vector, float]] = {}

    @property
    def nodes(self) -> list[str]:
        return list(self._state)

    def add(self, sample: Sample) -> None:
        time_s, mean, power = self._state.get(sample.node, (sample.time_s, sample.acc, 0.0))
        share = min(1.0, max(0.0, sample.time_s - time_s) / _MEMORY_S)
        change = min(1.0, math.dist(sample.acc, mean) / (norm(mean) or 1))  # a knock is no shake
        power += share * (change**2 - power)
        self._state[sample.node] = sample.time_s, blend(mean, sample.acc, share), power

    def shaken(self) -> str | None:
        ranked = sorted(((math.sqrt(p), node) for node, (_, _, p) in self._state.items()))[::-1]
        (most, node), (next_most, _) = [*ranked, (0.0, ""), (0.0, "")][:2]
        return node if most > max(_SHAKEN, _LEAD * next_most) else None
