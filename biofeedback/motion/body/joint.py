"""Flexion between two segments. It comes from gravity wherever it can, and so cannot drift."""

import math

from biofeedback.motion.body.anatomy import HIP, Kind
from biofeedback.motion.body.part import BodyPart
from biofeedback.motion.rotations import UP, about, clamp, multiply, rotate, wrap
from biofeedback.motion.vectors import cross, dot
from biofeedback.sample import Vector

# Gravity cannot show a turn about a vertical axis. As the horizontal share of the joint's axis
# rises from the first value to the second, gravity takes over from the gyroscopes.
GYROSCOPES_ONLY, GRAVITY_ONLY = 0.3, 0.6
HEADING_S = 0.3
LIFTED_DEG, UPRIGHT_DEG = (45.0, 57.0), (35.0, 45.0)


class Joint:
    def __init__(self, kind: Kind) -> None:
        self._kind = kind
        self._heading = 0.0  # turns the far sensor's earth frame into the near one's
        self._time_s = -math.inf
        self._axes: tuple[Vector, Vector] = (UP, UP)

    def flexion(self, near: BodyPart, far: BodyPart) -> float:
        """In radians. A segment whose axis is unknown is taken to tilt towards more flexion."""
        kind, above, below = self._kind, near.tilt(), far.tilt()
        near_swing = math.atan2(above[0], above[2]) if near.known else -kind.bend * _slant(above)
        far_swing = self._swing(below, above[1]) if far.known else kind.bend * _slant(below)
        angle = kind.bend * (far_swing - near_swing)
        if not (near.known and far.known):
            return min(angle, math.pi)
        if near.orientation.gyr is not None and far.orientation.gyr is not None:
            level = math.sqrt(max(0.0, 1 - min(above[1] ** 2, below[1] ** 2)))
            gravity_weight = clamp(
                (level - GYROSCOPES_ONLY) / (GRAVITY_ONLY - GYROSCOPES_ONLY), 0.0
            )
            self._follow_heading(near, far, gravity_weight)
            if gravity_weight < 1:
                carried = self._carried(near, far)
                angle = carried + gravity_weight * wrap(angle - carried)
        angle = wrap(angle - math.pi / 3) + math.pi / 3
        if math.degrees(angle) < kind.lowest_deg:
            angle = -angle
        if kind is HIP:
            # Under an upright trunk only flexion lifts a thigh this far, whatever axis was learned.
            lift = _slant(below)
            sure = _past(lift, LIFTED_DEG) * (1 - _past(_slant(above), UPRIGHT_DEG))
            angle += sure * max(0.0, lift - near_swing - angle)
        return angle

    def _swing(self, tilt: Vector, shared_sideways: float) -> float:
        forward, left, along = tilt
        excess = abs(left) - abs(shared_sideways)
        if self._kind.any_plane and excess > 0:
            size = math.hypot(forward, excess)
            forward += (size - abs(forward)) * clamp(1 + 3 * forward / size)
        return math.atan2(forward, along)

    def _follow_heading(self, near: BodyPart, far: BodyPart, gravity_weight: float) -> None:
        """Both sensors share the joint's axis, which gives the difference of their headings."""
        elapsed_s = far.orientation.time_s - self._time_s
        self._time_s = far.orientation.time_s
        share = -math.expm1(-elapsed_s / HEADING_S) * (gravity_weight == 1)
        if min(dot(near.left, self._axes[0]), dot(far.left, self._axes[1])) < 0.9:
            share = 1.0
        self._axes = near.left, far.left
        a, b = rotate(near.orientation.quat, near.left), rotate(far.orientation.quat, far.left)
        seen = math.atan2(a[1], a[0]) - math.atan2(b[1], b[0])
        self._heading += share * wrap(seen - self._heading)

    def _carried(self, near: BodyPart, far: BodyPart) -> float:
        """The angle by the gyroscopes, from the heading that was last seen."""
        quat = near.orientation.quat
        axis, upper = rotate(quat, near.left), rotate(quat, near.long)
        lower = rotate(multiply(about(UP, self._heading), far.orientation.quat), far.long)
        return self._kind.bend * math.atan2(dot(cross(lower, upper), axis), dot(lower, upper))


def _past(angle: float, span_deg: tuple[float, float]) -> float:
    """0 before the span, rising to 1 at its end."""
    return clamp((math.degrees(angle) - span_deg[0]) / (span_deg[1] - span_deg[0]), 0.0)


def _slant(tilt: Vector) -> float:
    return math.acos(clamp(tilt[2]))
