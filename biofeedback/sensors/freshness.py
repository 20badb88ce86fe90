"""How long a sensor may stay silent, frozen or saturated before the tone has to stop."""

import math
from collections import deque
from statistics import median_low

from biofeedback.sensors.signal_quality import Doubt, SignalQuality

LIMIT_S = 0.25
MAX_LIMIT_S = 2.0
SLOW_BURST_S = 0.1
# Arrivals closer together than this belong to one burst.
_BURST_GAP_S = 0.03
# Time on the way beyond this counts against the limit: a backlog is not fresh data.
_USUAL_DELAY_S = 0.1


class Freshness:
    """Learns from arrivals whether the source delivers in slow, regular bursts."""

    def __init__(self, node: str) -> None:
        self.node, self.doubt = node, Doubt.SILENT
        self._measured_s = -math.inf
        self.burst_s = 0.0  # the period of slow bursts; 0 for a steady source
        self.limit_s = LIMIT_S
        self.arrived_s = self.until_s = -math.inf
        self._burst_start_s = -math.inf
        self._burst_size = 0
        self._periods: deque[float] = deque(maxlen=5)

    def arrived(self, now_s: float, measured_s: float, quality: SignalQuality, sized: bool) -> None:
        """With `sized`, a reading far from gravity's size counts as none."""
        if measured_s <= self._measured_s:
            return
        self._measured_s = measured_s
        if now_s - self.arrived_s > _BURST_GAP_S:
            self._end_burst(now_s)
        elif self.burst_s and now_s - self._burst_start_s > self.burst_s:
            self._periods.clear()
            self.burst_s, self.limit_s = 0.0, LIMIT_S
        self._burst_size += 1
        self.arrived_s = now_s
        self.until_s, self.doubt = (
            min(now_s, measured_s + _USUAL_DELAY_S) + self.limit_s,
            Doubt.SILENT,
        )
        if (
            quality.changed_s < now_s
            and (frozen_s := quality.changed_s + max(self.limit_s, quality.repeat_limit_s))
            < self.until_s
        ):
            self.until_s, self.doubt = frozen_s, Doubt.FROZEN
        if sized and (saturated_s := quality.plausible_s + self.limit_s) < self.until_s:
            self.until_s, self.doubt = saturated_s, Doubt.SATURATED

    def withdraw(self, now_s: float, doubt: Doubt) -> None:
        """What has just arrived says nothing about the wearer."""
        self.until_s, self.doubt = min(self.until_s, now_s), doubt

    def _end_burst(self, now_s: float) -> None:
        period = now_s - self._burst_start_s
        # A link that streams and then stalls is failing, not bursting: it earns no longer limit.
        compact = self._burst_size > 1 and self.arrived_s - self._burst_start_s < period / 4
        self._periods.append(period if compact and period < MAX_LIMIT_S else 0.0)
        self._burst_start_s, self._burst_size = now_s, 0
        usual = median_low(self._periods) if len(self._periods) >= 3 else 0.0
        self.burst_s = usual if usual > SLOW_BURST_S else 0.0
        self.limit_s = min(MAX_LIMIT_S, max(LIMIT_S, 1.5 * self.burst_s + 0.05))
