"""Keeps on/off sounds and the big words from stuttering at an edge. Worse news is never held up."""

import math

from biofeedback.engine.entries import Zone
from biofeedback.modes.lean_tone import Region

HOLD_S = 1.0
CLEAR_HOLD_S = 0.3
CLEARLY_INSIDE = 0.7  # of the way to the edge
LEADS_BY = 1.5


class Latch:
    """On as soon as an edge is passed. Off once back inside for a while; sooner if well inside."""

    def __init__(self) -> None:
        self.on = False
        self._outside_s = self._near_s = -math.inf

    def update(self, share: float, now_s: float) -> bool:
        """`share` is 1 at the edge."""
        if share > 1:
            self._outside_s, self.on = now_s, True
        if share > CLEARLY_INSIDE:
            self._near_s = now_s
        if now_s - self._outside_s >= HOLD_S or now_s - self._near_s >= CLEAR_HOLD_S:
            self.on = False
        return self.on


class SteadyLean:
    """The zone, and the direction of the lean: forward, back, left or right."""

    def __init__(self) -> None:
        self.zone, self.direction = Zone.TARGET, ""
        self._outside, self._past_limit = Latch(), Latch()

    def update(self, ap: float, ml: float, regions: tuple[Region, Region], now_s: float) -> None:
        forward, right = ap / regions[0].target, ml / regions[1].target
        shares = {"forward": forward, "back": -forward, "right": right, "left": -right}
        leading = max(shares, key=shares.__getitem__)
        if self.zone is Zone.TARGET or shares[leading] > max(1, LEADS_BY * shares[self.direction]):
            self.direction = leading
        to_limit = max(abs(ap) / regions[0].limit, abs(ml) / regions[1].limit)
        outside = self._outside.update(shares[leading], now_s)
        past_limit = self._past_limit.update(to_limit, now_s)
        self.zone = Zone.LIMIT if past_limit else Zone.OUTSIDE if outside else Zone.TARGET
