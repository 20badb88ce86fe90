"""Maps a device's time to the run's. Delays are never negative, so it fits the shortest ones."""

import math
from collections import deque

Point = tuple[float, float]  # device time, and arrival less device time (s)

_BUCKET_S = 0.75
_BUCKETS = 120
_CRYSTAL_DRIFT = 1e-4
_MAX_DRIFT = 0.03  # a counter at a nominal rate, or an RC oscillator
_DECISIVE_EVIDENCE = 12.0  # log-likelihood beyond which the device is taken to have no crystal
_MIN_JUMP_S, _MAX_JUMP_S = 0.02, 0.1
_STEADY_S = 0.04


def _lower_hull(points: deque[Point]) -> list[Point]:
    hull: list[Point] = []
    for x, y in points:
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2], hull[-1]
            if (x1 - x0) * (y - y0) > (y1 - y0) * (x - x0):
                break
            hull.pop()
        hull.append((x, y))
    return hull


def _floor(hull: list[Point], slope: float, at_s: float) -> float:
    """The height at at_s of the highest line of this slope that passes under every point."""
    return min(y - slope * (x - at_s) for x, y in hull)


def _drift(hull: list[Point], middle_s: float, stiffness: float) -> float:
    """The slope that maximises the line's height at middle_s, less slope² / (2 stiffness)."""
    slope = -math.inf
    for (x0, y0), (x1, y1) in zip(hull, [*hull[1:], (hull[-1][0] + 1, math.inf)], strict=True):
        wanted, edge = stiffness * (middle_s - x0), (y1 - y0) / (x1 - x0)
        if wanted <= edge:
            slope = max(slope, wanted)
            break
        slope = edge
    return max(-_MAX_DRIFT, min(_MAX_DRIFT, slope))


class Envelope:
    """A line under the delays of the last 90 s, anchored on one first delivery."""

    def __init__(self, device_s: float, arrived_s: float, drift: float = 0.0) -> None:
        self.drift = drift
        self._jump_s = _MAX_JUMP_S
        self._points: deque[Point] = deque(maxlen=_BUCKETS)
        self._at_s, self._offset_s = device_s, arrived_s - device_s
        self._best: Point = (self._at_s, self._offset_s)
        self._best_late_s = math.inf
        self._bucket_ends_s = arrived_s + _BUCKET_S
        self._held: Point | None = None  # a late bucket: a backlog, or the start of a jump

    def time_s(self, device_s: float) -> float:
        return device_s + self._offset_s + self.drift * (device_s - self._at_s)

    def learn(self, device_s: float, arrived_s: float) -> None:
        """Device times must increase from call to call."""
        if arrived_s > self._bucket_ends_s:
            self._close_bucket()
            self._bucket_ends_s, self._best_late_s = arrived_s + _BUCKET_S, math.inf
        late_s = arrived_s - self.time_s(device_s)
        if late_s < -self._jump_s:
            self._points.clear()
        if late_s < 0:
            self._offset_s += late_s
            late_s = 0.0
        if late_s <= self._best_late_s:
            self._best, self._best_late_s = (device_s, arrived_s - device_s), late_s

    def _close_bucket(self) -> None:
        held, self._held = self._held, None
        if self._jump_s < self._best_late_s:
            # A backlog drains or grows. Only a steady extra delay means that the clock jumped.
            if held is None or abs(held[1] - self._best[1]) > _STEADY_S:
                self._held = self._best
                return
            self._points.clear()
            self._jump_s = _MAX_JUMP_S
        self._points.append(self._best)
        self._at_s = self._best[0]
        hull = _lower_hull(self._points)
        if len(self._points) >= 4:
            self._fit_drift(hull)
        self._offset_s = _floor(hull, self.drift, self._at_s)

    def _fit_drift(self, hull: list[Point]) -> None:
        count = len(self._points)
        middle_s = sum(x for x, _ in self._points) / count
        free = _drift(hull, middle_s, 1e9)
        height_s = _floor(hull, free, middle_s)
        # Two points lie on the line by construction, and say nothing of the scatter.
        scatter_s = max(1e-6, (sum(y for _, y in self._points) - count * height_s) / (count - 2))
        weight = count / scatter_s
        rise_s = height_s - _floor(hull, 0.0, middle_s)
        decisive = weight * rise_s > _DECISIVE_EVIDENCE * (1 + 20 / count)
        self.drift = free if decisive else _drift(hull, middle_s, weight * _CRYSTAL_DRIFT**2)
        if count >= 10:
            self._jump_s = min(_MAX_JUMP_S, max(_MIN_JUMP_S, 10 * scatter_s))
