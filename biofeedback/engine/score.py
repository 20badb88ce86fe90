"""The running time in target. It leaves out what the measures of the finished run leave out."""

from collections import deque

# Walking, sitting down, or the shift that leads to a re-centre starts about this long beforehand.
UNNOTICED_S = 2.0
SETTLING_S = 2.0  # the trunk is still straightening after the last step
_MEMORY_S = 20.0  # longer than it takes to see that a sensor is not worn


class TimeInTarget:
    def __init__(self) -> None:
        self.total_s = self.in_target_s = 0.0

    def add(self, seconds: float, in_target: bool) -> None:
        self.total_s += seconds
        self.in_target_s += seconds * in_target


class Score:
    def __init__(self) -> None:
        self.feedback_s = 0.0
        self._counted = TimeInTarget()
        self._recent: deque[tuple[float, float, bool]] = deque()
        self._settled_s = 0.0

    @property
    def share(self) -> float | None:
        counted = self._counted
        return counted.in_target_s / counted.total_s if counted.total_s > 1e-6 else None

    def add(self, start_s: float, seconds: float, in_target: bool) -> None:
        self.feedback_s += seconds
        if start_s >= self._settled_s:
            self._counted.add(seconds, in_target)
            self._recent.append((start_s, seconds, in_target))
            while self._recent[0][0] < start_s - _MEMORY_S:
                self._recent.popleft()

    def upset(self, time_s: float, until_s: float | None = None) -> None:
        """Take back the time before a movement and, given its end, pass over the time after it."""
        while self._recent and self._recent[-1][0] >= time_s - UNNOTICED_S:
            _, seconds, in_target = self._recent.pop()
            self._counted.add(-seconds, in_target)
        if until_s is not None:
            self._settled_s = until_s + SETTLING_S
