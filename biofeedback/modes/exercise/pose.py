"""How a segment has turned, in terms that do not depend on how its sensor is strapped on.

Tilt is the angle through which the vertical has moved, and swivel the turn about the vertical.
"""

import math
from typing import NamedTuple

from biofeedback.motion.orientation import OrientationFilter
from biofeedback.motion.vectors import angle_deg, blend, cross, scale, unit
from biofeedback.sample import Vector

# Stored exercises were learned with these time constants. Others would change their verdicts.
_TILT_S, _SMOOTHING_S = 0.7, 0.15


class Pose(NamedTuple):
    up: Vector  # of length 1, in the sensor's axes
    heading_deg: float | None  # from an arbitrary zero; None without a gyroscope


Poses = dict[str, Pose]  # by node


class PoseFilter(OrientationFilter):
    def __init__(self) -> None:
        super().__init__(_TILT_S, order=1, smoothing_s=_SMOOTHING_S)

    @property
    def pose(self) -> Pose:
        return Pose(self.up, math.degrees(self.turned_rad) if self.gyr else None)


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
