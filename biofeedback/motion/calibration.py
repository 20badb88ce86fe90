"""The body frame, and the size of the wearer's sway in it."""

import math
from typing import NamedTuple

from msgspec import Struct

from biofeedback.errors import InputError
from biofeedback.motion.rotations import across
from biofeedback.motion.vectors import angle_deg, cross, norm, subtract, unit
from biofeedback.sample import GRAVITY, Vector

MIN_SD = 0.01  # m/s², or 1 mg: a fifth of the quietest human stance
MIN_FORWARD_TILT_DEG = 25.0
GRAVITY_RANGE = (0.7 * GRAVITY, 1.3 * GRAVITY)
AXES: dict[str, Vector] = {
    "+x": (1.0, 0.0, 0.0),
    "-x": (-1.0, 0.0, 0.0),
    "+y": (0.0, 1.0, 0.0),
    "-y": (0.0, -1.0, 0.0),
    "+z": (0.0, 0.0, 1.0),
    "-z": (0.0, 0.0, -1.0),
}


class GravityError(InputError):
    """The signal is not acceleration with gravity, in m/s²."""


class ForwardAxisError(InputError):
    pass


class Lean(NamedTuple):
    """In m/s², positive forward and to the right."""

    ap: float
    ml: float


class BodyFrame(Struct, frozen=True, array_like=True):
    """centre: acceleration in quiet stance (m/s²). forward, right: unit vectors in sensor axes."""

    centre: Vector
    forward: Vector
    right: Vector

    def lean(self, acc: Vector) -> Lean:
        # An accelerometer reads less along the direction in which it tips.
        x, y, z = subtract(self.centre, acc)
        (a, b, c), (i, j, k) = self.forward, self.right
        return Lean(x * a + y * b + z * c, x * i + y * j + z * k)


class Calibration(Struct, frozen=True, array_like=True):
    """The frame, and the standard deviation of sway along each of its axes (m/s²)."""

    frame: BodyFrame
    sd_ap: float
    sd_ml: float


def body_frame(mean: Vector, forward_axis: str) -> BodyFrame:
    """The frame for this mean acceleration. InputError names why there is none."""
    size = norm(mean)
    if size < GRAVITY_RANGE[0]:
        raise GravityError(
            f"The signal has no gravity in it: it averages {size:.1f} m/s², not 9.8. "
            "Use the sensor's acceleration with gravity, in m/s², not linear acceleration."
        )
    if size > GRAVITY_RANGE[1]:
        raise GravityError(
            f"Gravity measures {size:.0f}, not 9.8 m/s². Check the sensor's unit and range."
        )
    up, axis = unit(mean), AXES[forward_axis]
    if not MIN_FORWARD_TILT_DEG <= angle_deg(axis, up) <= 180 - MIN_FORWARD_TILT_DEG:
        raise ForwardAxisError(
            f"The forward axis ({forward_axis}) is nearly vertical. Put the sensor on the lower "
            "back and stand upright, or name the axis that points forward with --set forward=AXIS."
        )
    forward = across(axis, up)
    return BodyFrame(mean, forward, cross(forward, up))


def lean_deg(acceleration: float) -> float:
    """The steady lean that gives this ap or ml (m/s²)."""
    return math.degrees(math.asin(max(-1.0, min(1.0, acceleration / GRAVITY))))


def lean_acceleration(degrees: float) -> float:
    """The ap or ml (m/s²) of this steady lean."""
    return GRAVITY * math.sin(math.radians(degrees))
