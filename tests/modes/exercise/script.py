"""A model with round numbers, and a person who moves along exact straight lines."""

import math

from biofeedback.modes.exercise.model import STATIONS, Corridor, Model
from biofeedback.motion.vectors import angle_deg, cross, scale, subtract, unit
from biofeedback.sample import GRAVITY, Sample


def corridor(node, kind="tilt", out=(0, 0), back=None):
    """Its lowest and highest angle grow evenly from 0 at rest to these at the full range."""
    out, back = (
        [(low * n / (STATIONS - 1), high * n / (STATIONS - 1)) for n in range(STATIONS)]
        for low, high in (out, back or out)
    )
    return Corridor(node, kind, out, back)


def shown(**changes):
    """The calf rises by 100°, so that an angle is also a percentage, and the trunk stays still."""
    fields = {
        "name": "kick",
        "nodes": ("calf", "trunk"),
        "lead": "calf",
        "swivels": False,
        "repetitions": 3,
        "ranges_deg": (90, 100, 110),
        "durations_s": (1, 2, 3),
        "corridors": [corridor("trunk")],
    }
    return Model(**fields | changes)


def up(forward_deg, side_deg=0.0):
    forward, side = math.radians(forward_deg), math.radians(side_deg)
    return math.sin(side), math.cos(side) * math.sin(forward), math.cos(side) * math.cos(forward)


class Script:
    """Gives each sample to `take`. The calf tilts forward, goes to the `side`, and may `turn`."""

    def __init__(self, take, rate_hz=25, gyroscope=True):
        self.time_s, self._take, self._rate_hz, self._gyroscope = 10.0, take, rate_hz, gyroscope
        self._pose = {"calf": 0, "side": 0, "turn": 0, "trunk": 0}

    def go(self, seconds, silent=(), **pose):
        start, steps = self._pose, round(seconds * self._rate_hz)
        for step in range(1, steps + 1):
            before = self._pose
            share = (1 - 1e-7) * step / steps  # a hair short, or rounding could overshoot the rest
            now = {k: v + (pose.get(k, v) - v) * share for k, v in start.items()}
            self._pose, self.time_s = now, round(self.time_s + 1 / self._rate_hz, 9)
            if "trunk" not in silent:
                self._send("trunk", up(before["trunk"]), up(now["trunk"]), 0)
            if "calf" not in silent:
                ups = (up(each["calf"], each["side"]) for each in (before, now))
                self._send("calf", *ups, now["turn"] - before["turn"])
        return self

    def kick(self, degrees=100, hold_s=1.0, **pose):
        """Out in 0.6 s, held, back in 0.6 s, and at rest for 0.6 s."""
        home = self._pose
        return self.go(0.6, calf=degrees, **pose).go(hold_s).go(0.6, **home).go(0.6)

    def _send(self, node, before, now, turn_deg):
        tilt = scale(unit(cross(now, before)), angle_deg(before, now))
        gyr = scale(subtract(tilt, scale(now, -turn_deg)), math.radians(self._rate_hz))
        self._take(Sample(node, self.time_s, scale(now, GRAVITY), gyr if self._gyroscope else None))
