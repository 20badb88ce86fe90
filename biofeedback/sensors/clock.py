"""Gives readings their times on the run's clock, without holding any back."""

import math
from collections import deque
from collections.abc import Sequence

from biofeedback.sensors.envelope import Envelope

_RATE_WINDOW_S = 4.0
_MAX_BURST_S = 1.5
_MAX_BURST_GAP_S = 0.0025
# Any delivery may be the last of its burst, so none is dated back further than this.
_MAX_BACKDATING_S = 0.045
_SLACK_S = 0.25  # how far a stamp may stray from what is expected and still be believed
_MAX_SUSPECTS = 25


class ArrivalClock:
    """For a node with no clock of its own: spreads each burst back over the time it covers."""

    def __init__(self) -> None:
        self._last_s = self._arrived_s = -math.inf
        self._span_s = self._count = 0.0
        # A burst may come as several deliveries. These count the readings after its first one.
        self._tail = self._usual_tail = 0
        self._tails: deque[int] = deque(maxlen=5)

    def stamp(self, count: int, arrived_s: float, period_s: float | None = None) -> list[float]:
        """Times (s), none after arrived_s, for `count` readings that arrived together."""
        waited_s = arrived_s - self._arrived_s
        if waited_s < _MAX_BURST_S:
            keep = math.exp(-waited_s / _RATE_WINDOW_S)
            self._span_s = self._span_s * keep + waited_s
            self._count = self._count * keep + count
        period_s = period_s or (self._span_s / self._count if self._span_s > 0.02 else 0.004)
        if starts_burst(waited_s, period_s):
            self._tails.append(self._tail)
            self._tail, self._usual_tail = 0, sorted(self._tails)[len(self._tails) // 2]
        else:
            self._tail += count
        newest_s = arrived_s
        if (to_come := self._usual_tail - self._tail) > 0:
            newest_s -= to_come * min(period_s, _MAX_BACKDATING_S / self._usual_tail)
        newest_s = max(newest_s, self._last_s)
        step_s = min(period_s, (newest_s - self._last_s) / count)
        self._last_s, self._arrived_s = newest_s, arrived_s
        return [newest_s - step_s * back for back in range(count - 1, -1, -1)]


def starts_burst(waited_s: float, period_s: float) -> bool:
    """Whether the gap before a delivery is long enough to start a new burst."""
    return waited_s > min(_MAX_BURST_GAP_S, period_s / 3)


class DeviceTimeline:
    """For one device clock, which returns to 0 after wrap_s (infinite if it never does)."""

    def __init__(self, wrap_s: float) -> None:
        self._wrap_s = wrap_s
        self._slack_s = min(_SLACK_S, wrap_s / 8)
        self._raw_s = self._suspect_s = math.nan
        self._suspects = 0
        self._position_s = 0.0  # the device's time with wraps and restarts taken out
        self._envelope = Envelope(0.0, 0.0)
        self._restarted = True
        self._newest = (0.0, 0.0)  # position and arrival of the newest delivery
        self._doubted = self._skipped = False
        self._early_s = 0.0

    def stamp(self, raws_s: Sequence[float], arrived_s: float) -> tuple[list[float], list[float]]:
        """For stamps that arrived together: the run's times, and unwrapped device times (s)."""
        positions = [self._unwrap(raw_s, arrived_s) for raw_s in raws_s]
        newest_s = self._position_s
        if self._restarted:
            self._envelope = Envelope(newest_s, arrived_s, self._envelope.drift)
            self._restarted, self._newest, self._early_s = False, (newest_s, arrived_s), 0.0
        elif newest_s > self._newest[0]:
            # A stamp may be corrupt, so it is used for the fit only once the next confirms it.
            # Never skip two in a row: nodes that share a clock may send out of order.
            self._skipped = self._doubted and not self._skipped
            if not self._skipped:
                self._envelope.learn(*self._newest)
            self._newest, self._doubted = (newest_s, arrived_s), False
            self._early_s = max(0.0, self._envelope.time_s(newest_s) - arrived_s)
        time_s, early_s = self._envelope.time_s, self._early_s
        return [min(arrived_s, time_s(position) - early_s) for position in positions], positions

    def _unwrap(self, raw_s: float, arrived_s: float) -> float:
        if math.isnan(self._raw_s):
            self._raw_s = raw_s
        step_s = (raw_s - self._raw_s) % self._wrap_s
        room_s = arrived_s - self._envelope.time_s(self._position_s)
        room_s += self._slack_s + 0.03 * abs(room_s)
        # A count that carries straight on after a stall is a backlog. Otherwise samples were
        # lost, and with them as many wraps as fit into the time that has passed.
        if not step_s <= min(self._slack_s, self._wrap_s / 64):
            back_s = (self._raw_s - raw_s) % self._wrap_s
            if step_s <= room_s:
                step_s = room_s - (room_s - step_s) % self._wrap_s
            elif back_s <= self._slack_s:
                self._doubted |= self._early_s > 0
                self._early_s = 0.0
                return self._position_s - back_s
            elif not step_s <= self._slack_s:
                return self._suspect(raw_s)
        self._raw_s, self._suspect_s, self._suspects = raw_s, math.nan, 0
        self._position_s += step_s
        return self._position_s

    def _suspect(self, raw_s: float) -> float:
        """One impossible stamp is corrupt. A second that follows on from it is a restart."""
        step_s = (raw_s - self._suspect_s) % self._wrap_s
        self._suspect_s = raw_s
        self._suspects += 1
        follows = 0 < step_s <= _MAX_BURST_S
        if follows or self._suspects > _MAX_SUSPECTS:
            self._position_s += 2 * step_s if follows else 0.0
            self._raw_s, self._suspect_s, self._suspects = raw_s, math.nan, 0
            self._restarted = True
        return self._position_s
