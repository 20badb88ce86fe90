"""Detects a fall from the trunk's acceleration, in any mounting and with no calibration.

A fall is an impact after which the trunk lies far from where it was, or an impact at the end of a
long, fast descent, as onto the buttocks. A slow slide to the floor has neither, and is missed.
"""

import math
from collections import deque
from itertools import takewhile
from typing import NamedTuple

from biofeedback.motion.vectors import angle_deg, mean, scale
from biofeedback.motion.wearing import Wear
from biofeedback.sample import GRAVITY, Sample, Vector

IMPACT = 1.8 * GRAVITY
DOWN_DEG = 60.0
DESCENT_M_S, DESCENT_M = 2.1, 0.45
PUSH_OFF_M_S = 0.7  # gained just before a descent, which makes it a jump
DECIDE_S = 1.5
LIES_S = 0.7  # the end of that wait, through which the trunk must be down
BEFORE_S = (4.0, 1.5)  # before the impact: the pose from which the wearer fell
ONE_FALL_S = 5.0
_DROP_WAIT_S = 2.7  # a dropped sensor is told from a fallen wearer by then
_TICK_S = 0.029
_PUSH_OFF_S = 0.3
_IMPACT_RISE_S = 0.15
_MAX_GAP_S = 0.2
_MAX_SIZE = 8 * GRAVITY  # one damaged value must not outweigh its neighbours


class _Tick(NamedTuple):
    time_s: float
    seconds: float
    acc: Vector
    size: float


class _Impact(NamedTuple):
    time_s: float
    before: Vector
    descended: bool


class FallDetector:
    """`wear` follows the same sensor, and is given each sample first."""

    def __init__(self, wear: Wear) -> None:
        self._wear = wear
        self._ticks: deque[_Tick] = deque(maxlen=round((BEFORE_S[0] + 0.5) / _TICK_S))
        self._impacts: deque[_Impact] = deque()
        self._samples: list[Vector] = []
        self._tick_s = self._fell_s = -math.inf

    @property
    def suspected(self) -> bool:
        """A fall that may leave the trunk upright is about to be decided."""
        return bool(self._impacts) and any(impact.descended for impact in self._impacts)

    def add(self, sample: Sample) -> float | None:
        """The time of the impact, if this sample decides that there was a fall."""
        size, now_s = math.hypot(*sample.acc), sample.time_s
        self._samples.append(
            scale(sample.acc, _MAX_SIZE / size) if size > _MAX_SIZE else sample.acc
        )
        if now_s - self._tick_s < _TICK_S:
            return None
        acc = mean(self._samples)
        tick = _Tick(now_s, min(now_s - self._tick_s, _MAX_GAP_S), acc, math.hypot(*acc))
        self._samples, self._tick_s = [], now_s
        if tick.size > IMPACT and now_s - self._fell_s > ONE_FALL_S and not self._wear.off:
            self._note_impact(now_s)
        self._ticks.append(tick)
        return self._decide(now_s) if self._impacts else None

    def _note_impact(self, now_s: float) -> None:
        ticks = list(self._ticks)
        earlier = [t for t in ticks if BEFORE_S[1] < now_s - t.time_s < BEFORE_S[0]] or ticks[:5]
        if earlier:
            before = mean([tick.acc for tick in earlier])
            self._impacts.append(_Impact(now_s, before, _descended(ticks, now_s)))

    def _decide(self, now_s: float) -> float | None:
        impact = self._impacts[0]
        if now_s - impact.time_s < (_DROP_WAIT_S if self._wear.dropped else DECIDE_S):
            return None
        self._impacts.popleft()
        lying = (tick.acc for tick in self._ticks if now_s - tick.time_s < LIES_S)
        down = all(angle_deg(acc, impact.before) > DOWN_DEG for acc in _in_halves(list(lying)))
        if (self._wear.dropped and self._wear.lies_still) or not (down or impact.descended):
            return None
        self._impacts.clear()
        self._fell_s = now_s
        since = (tick for tick in self._ticks if tick.time_s >= impact.time_s)
        return max(since, key=lambda tick: tick.size).time_s


def _in_halves(accs: list[Vector]) -> list[Vector]:
    middle = len(accs) // 2
    return [mean(half) for half in (accs[:middle], accs[middle:]) if half]


def _descended(ticks: list[_Tick], impact_s: float) -> bool:
    """Whether the trunk came down far and fast into this impact, and not from a jump."""
    while ticks and ticks[-1].size >= GRAVITY and impact_s - ticks[-1].time_s < _IMPACT_RISE_S:
        ticks = ticks[:-1]
    falling = list(takewhile(lambda tick: tick.size < 0.95 * GRAVITY, reversed(ticks)))[::-1]
    speed_m_s = height_m = 0.0
    for tick in falling:
        speed_m_s += (GRAVITY - tick.size) * tick.seconds
        height_m += speed_m_s * tick.seconds
    if speed_m_s < DESCENT_M_S or height_m < DESCENT_M:
        return False
    pushing = (t for t in ticks if 0 < falling[0].time_s - t.time_s < _PUSH_OFF_S)
    return sum((tick.size - GRAVITY) * tick.seconds for tick in pushing) < PUSH_OFF_M_S
