"""A body segment and how its sensor sits on it. Vectors are in the sensor's axes."""

import cmath
import math

from biofeedback.motion.body.compiled_filter import CompiledFilter
from biofeedback.motion.orientation import MAX_GAP_S
from biofeedback.motion.rotations import (
    IDENTITY,
    UP,
    across,
    inverse,
    perpendicular,
    rotate,
)
from biofeedback.motion.vectors import ZERO, blend, cross, dot, norm, scale, unit
from biofeedback.sample import Quaternion, Sample, Vector

STILL_COS = math.cos(math.radians(2.0))
STILL_RAD_S = math.radians(20.0)
STEP_COS = math.cos(math.radians(3.0))
MOVED_COS = math.cos(math.radians(8.0))
SMOOTHING_S = 0.12


class _Smoothed:
    """A horizontal vector, as a complex number, through two low-pass stages."""

    def __init__(self, value: complex = 0j) -> None:
        self._first = self.value = value
        self._speed = self.acceleration = 0j

    def add(self, value: complex, elapsed_s: float) -> None:
        share = elapsed_s / (elapsed_s + SMOOTHING_S)
        self._first += (value - self._first) * share
        step = (self._first - self.value) * share
        self.value += step
        self.acceleration = (step / elapsed_s - self._speed) / elapsed_s
        self._speed = step / elapsed_s


class BodyPart:
    """`neutral` is up in the neutral pose, and `left` the axis of flexion, once it is known."""

    def __init__(self, period_s: float | None = None) -> None:
        self.orientation = CompiledFilter(period_s)
        self.up = self.mean_up = self.still_up = self._still_from = self._stepped = UP
        self.still_s = self._count = 0.0
        self._push_sum, self._push_s = 0j, 0.0
        self._push, self._lean = _Smoothed(), _Smoothed()
        self.set_neutral(None)

    def set_neutral(self, up: Vector | None) -> None:
        """Also forgets the axis, since the sensor may have been moved."""
        self.neutral, self.neutral_quat = up, self.orientation.compass if up else IDENTITY
        self.known = self.moved = False
        self._scatter = 0j
        self._stepped = self.up
        self.left = self._basis = perpendicular(up or UP)
        self.forward, self.long = cross(self.left, up or UP), up or UP
        self._push, self._lean = _Smoothed(), _Smoothed()

    def set_left(self, left: Vector) -> None:
        self.left, self.long = left, across(self.neutral or UP, left)
        self.forward, self.known = cross(left, self.long), True

    def add(self, sample: Sample) -> None:
        elapsed_s = sample.time_s - self.orientation.time_s
        if elapsed_s <= 0 or not self.orientation.add(sample):
            return
        if elapsed_s > MAX_GAP_S:
            self.still_s = 0.0
        else:
            x, y, _ = rotate(self.orientation.quat, sample.acc)
            self._push_sum += complex(x, y) * elapsed_s
            self._push_s += elapsed_s

    def refresh(self) -> None:
        self.up = self.orientation.up

    def review(self) -> bool:
        """Learns from the samples since the last call. True if it has tilted another 3°."""
        elapsed_s, push = self._push_s, self._push_sum
        if not elapsed_s:
            return False
        self._push_sum, self._push_s = 0j, 0.0
        self.watch_stillness(elapsed_s)
        if self.neutral is None:
            return False
        self.smooth(self.orientation.quat, push, elapsed_s)
        return self.follow_tilt()

    def smooth(self, quat: Quaternion, push: complex, elapsed_s: float) -> None:
        """`push` is the horizontal speed (m/s) gained in `elapsed_s`, in the earth's axes."""
        x, y, _ = rotate(quat, self.neutral or UP)
        self._push.add(push / elapsed_s, elapsed_s)
        self._lean.add(complex(x, y), elapsed_s)

    def follow_tilt(self) -> bool:
        if dot(self.up, self._stepped) > STEP_COS or self.neutral is None:
            return False
        # Only tilting counts, so turning on the spot says nothing about the axis.
        turn, self._stepped = cross(self._stepped, self.up), self.up
        flat = complex(dot(turn, self._basis), dot(turn, cross(self.neutral, self._basis)))
        self._scatter += flat * flat / (abs(flat) or 1)
        self.moved = self.moved or dot(self.up, self.neutral) < MOVED_COS
        return True

    def main_axis(self) -> Vector:
        """The horizontal axis that it has tilted about most, with the sign nearest to `left`."""
        angle = cmath.phase(self._scatter) / 2
        other = cross(self.neutral or UP, self._basis)
        axis = blend(scale(self._basis, math.cos(angle)), scale(other, math.sin(angle)), 0.5)
        return scale(unit(axis), math.copysign(1, dot(axis, self.left)))

    def evidence(self) -> tuple[float, ...]:
        """Up, rate of turn, and the horizontal accelerations of the sensor and of the long axis."""
        back = inverse(self.orientation.quat)
        push, lean = self._push.value, self._lean.acceleration
        return (
            *self.up,
            *(self.orientation.gyr or ZERO),
            *rotate(back, (push.real, push.imag, 0.0)),
            *rotate(back, (lean.real, lean.imag, 0.0)),
        )

    def tilt(self) -> Vector:
        """Up in the segment's own axes: forward, left and along it."""
        return dot(self.up, self.forward), dot(self.up, self.left), dot(self.up, self.long)

    def watch_stillness(self, elapsed_s: float) -> None:
        self._count += 1
        self.mean_up = blend(self.mean_up, self.up, 1 / self._count)
        turning = norm(self.orientation.gyr or ZERO) > STILL_RAD_S
        if turning or dot(self.up, self._still_from) < STILL_COS:
            self._still_from = self.still_up = self.up
            self.still_s = 0.0
        else:
            self.still_s += elapsed_s
            self.still_up = blend(self.still_up, self.up, elapsed_s / self.still_s)
