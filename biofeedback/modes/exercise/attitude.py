"""How a segment has turned, in terms that do not depend on how its sensor is strapped on.

Tilt is the angle through which the vertical has moved, and swivel the turn about the vertical.
Every step uses its own length of time, so the rate need be neither known nor even.
"""

import math
from typing import NamedTuple

from biofeedback.motion.vectors import angle_deg, blend, cross, dot, norm, scale, subtract, unit
from biofeedback.sample import Sample, Vector, plausible

MAX_GAP_S = 0.5
_FUSED_S = 0.7  # for longer than this the accelerometer is believed, for shorter the gyroscope
_GRAVITY_ONLY_S = 0.15
_BIAS_S = 4.0
_MAX_BIAS = 0.04  # rad/s; a faster turn is movement
_ZERO: Vector = (0.0, 0.0, 0.0)


class Pose(NamedTuple):
    up: Vector  # of length 1, in the sensor's axes
    heading_deg: float | None  # from an arbitrary zero; None without a gyroscope


Posture = dict[str, Pose]  # by node


class Attitude:
    """One node's pose, from its samples."""

    def __init__(self) -> None:
        self.pose = Pose(_ZERO, None)
        self.time_s = -math.inf
        self._gravity = self._gyr = self._bias = _ZERO
        self._heading_deg = self._age_s = 0.0

    def add(self, sample: Sample) -> bool:
        """False for a sample that cannot be used."""
        acc, gyr, elapsed_s = sample.acc, sample.gyr, sample.time_s - self.time_s
        usable = plausible(acc) and any(acc) and plausible(gyr or _ZERO)
        if not usable or not math.isfinite(sample.time_s) or -MAX_GAP_S <= elapsed_s <= 0:
            return False
        if abs(elapsed_s) > MAX_GAP_S:
            self._gravity, self._age_s = acc, 0.0
        else:
            if gyr:
                self._turn(gyr, elapsed_s)
            self._age_s += elapsed_s
            memory_s = min(self._age_s, _FUSED_S if gyr else _GRAVITY_ONLY_S)
            self._gravity = blend(self._gravity, acc, 1 - math.exp(-elapsed_s / memory_s))
        self.time_s, self._gyr = sample.time_s, gyr or _ZERO
        self.pose = Pose(unit(self._gravity), self._heading_deg if gyr else None)
        return True

    def _turn(self, gyr: Vector, elapsed_s: float) -> None:
        if norm(gyr) < _MAX_BIAS:
            self._bias = blend(self._bias, gyr, elapsed_s / _BIAS_S)
        rate = subtract(blend(gyr, self._gyr, 0.5), self._bias)
        axis, angle, gravity = unit(rate), norm(rate) * elapsed_s, self._gravity
        # Gravity stays put, so in the sensor's axes it turns against the sensor.
        kept = blend(scale(axis, dot(axis, gravity)), gravity, math.cos(angle))
        self._gravity = subtract(kept, scale(cross(axis, gravity), math.sin(angle)))
        self._heading_deg += math.degrees(dot(rate, self.pose.up) * elapsed_s)


def tilt_deg(rest: Pose, pose: Pose) -> float:
    return angle_deg(rest.up, pose.up)


def swivel_deg(rest: Pose, pose: Pose) -> float | None:
    """Positive to the left, seen from above."""
    if rest.heading_deg is None or pose.heading_deg is None:
        return None
    return pose.heading_deg - rest.heading_deg


def turn(rest: Pose, pose: Pose, swivels: bool) -> Vector:
    """The tilt or the swivel from rest, as an axis whose length is the angle in degrees."""
    if swivels:
        return 0.0, 0.0, swivel_deg(rest, pose) or 0.0
    return scale(unit(cross(rest.up, pose.up)), tilt_deg(rest, pose))


def towards(a: Pose, b: Pose, share: float) -> Pose:
    swivel = swivel_deg(a, b)
    heading_deg = b.heading_deg
    if heading_deg is not None and swivel is not None:
        heading_deg -= swivel * (1 - share)
    return Pose(unit(blend(a.up, b.up, share)), heading_deg)
