"""One sensor's orientation, at any rate and with uneven steps, from the standard library alone.

The method is a simplified VQF (Laidig and Seel, Information Fusion 91, 2023). The gyroscope
carries the orientation from sample to sample. In the earth's axes the accelerations of movement
average out, so the low-passed acceleration there is gravity, and it corrects the tilt.
"""

import cmath
import math
from typing import Literal

from biofeedback.motion.rotations import (
    IDENTITY,
    UP,
    about,
    inverse,
    levelling,
    multiply,
    rotate,
    vertical,
    wrap,
)
from biofeedback.motion.vectors import ZERO, blend, dot, norm, scale, subtract, unit
from biofeedback.sample import Quaternion, Sample, Vector, plausible

MAX_GAP_S = 0.5  # no turn can be guessed across more, so the filter starts again
_HOLD_GYR_S = 0.15  # for a gyroscope that reports less often than the accelerometer
_MAX_BIAS = 0.1  # rad/s
# At rest, the rate of turn (rad/s) and the acceleration (m/s²) stay this near their recent means.
_REST_GYR, _REST_ACC = math.radians(2.0), 0.5
_REST_MEAN_S, _MIN_REST_S = 0.5, 1.5
_REST_BIAS_S = 9.0  # the bias is the mean rate of turn over this much rest
_MOVING_BIAS = 10.0  # in movement, the bias is learned this many times more slowly than the tilt
_HEADING_S, _FIELD_S = 9.0, 20.0
_FIELD_SMOOTHING_S = 0.05
_STRENGTH_TOLERANCE, _DIP_TOLERANCE = 0.1, math.radians(10.0)
_MIN_UNDISTURBED_S = 0.5
_TURNING = math.radians(20.0)  # rad/s


class OrientationFilter:
    """Call `add` with each sample of one sensor, then read what you need.

    tilt_s: the gyroscope is believed for about this long, and the accelerometer for longer.
    order: of that low-pass. 2 rejects fast movement better, but rings if `tilt_s` is about as long
        as the movement; 1 never overshoots.
    smoothing_s: the accelerometer's time constant while there is no gyroscope.

    quat: turns the sensor's axes into the earth's, with z up and an arbitrary heading.
    turned_rad: the total turn about the vertical, positive to the left. It drifts slowly.
    gyr, bias: the gyroscope's latest reading (None without one) and its estimated bias, in rad/s.
    """

    def __init__(
        self, tilt_s: float = 3.0, order: Literal[1, 2] = 2, smoothing_s: float = 0.08
    ) -> None:
        self._tilt_s, self._order, self._smoothing_s = tilt_s, order, smoothing_s
        self.quat = IDENTITY
        self.time_s = self._gyr_s = -math.inf
        self.turned_rad = self._gravity_size = self._total_rest_s = self._last_step_s = 0.0
        self.gyr: Vector | None = None
        self.bias = self._mean_gyr = self._mean_acc = ZERO
        self._compass = _Compass()
        self.restart()

    @property
    def up(self) -> Vector:
        """Of length 1, in the sensor's axes."""
        return vertical(self.quat)

    @property
    def gravity(self) -> Vector:
        """What the accelerometer would read without movement or noise, in m/s²."""
        return scale(vertical(self.quat), self._gravity_size)

    @property
    def compass(self) -> Quaternion:
        """As `quat`, but with y to magnetic north. Nothing else depends on the magnetometer."""
        return multiply(about(UP, self._compass.heading), self.quat)

    def restart(self) -> None:
        """Take the tilt from the next samples alone. The bias is kept."""
        self._age_s = self._rest_s = self._compass.age_s = 0.0
        self._gravity_rate = ZERO

    def add(self, sample: Sample) -> bool:
        """False for a sample that is damaged or slightly out of order, which changes nothing."""
        now_s, acc, gyr = sample.time_s, sample.acc, sample.gyr
        elapsed_s = now_s - self.time_s
        usable = plausible(acc) and any(acc) and plausible(gyr or ZERO) and math.isfinite(now_s)
        if not usable or -MAX_GAP_S <= elapsed_s <= 0:
            return False
        if abs(elapsed_s) > MAX_GAP_S:
            self.restart()
            self.gyr, elapsed_s = None, 0.0
        if gyr:
            self._gyr_s = now_s
        elif now_s - self._gyr_s < _HOLD_GYR_S:
            gyr = self.gyr
        self._update(sample, gyr, elapsed_s)
        self.time_s, self.gyr, self._last_step_s = now_s, gyr, elapsed_s
        return True

    def _update(self, sample: Sample, gyr: Vector | None, elapsed_s: float) -> None:
        if gyr:
            rate = subtract(gyr, self.bias)
            # A reading covers one usual step. Where samples were lost, the rest is interpolated.
            if self.gyr and elapsed_s > self._last_step_s > 0:
                earlier = (1 - self._last_step_s / elapsed_s) / 2
                rate = subtract(blend(gyr, self.gyr, earlier), self.bias)
            if speed := norm(rate):
                self.quat = multiply(self.quat, about(scale(rate, 1 / speed), speed * elapsed_s))
            self.turned_rad += dot(rate, self.up) * elapsed_s
            self._learn_bias_at_rest(sample.acc, gyr, elapsed_s)
        self._correct_tilt(sample.acc, gyr is not None, elapsed_s)
        if gyr and sample.mag and plausible(sample.mag):
            self._compass.add(sample.time_s, rotate(self.quat, sample.mag), speed > _TURNING)

    def _correct_tilt(self, acc: Vector, has_gyr: bool, elapsed_s: float) -> None:
        """Gravity is kept straight up in the earth's axes, so only its size is stored."""
        x, y, z = rotate(self.quat, acc)
        z -= self._gravity_size
        self._age_s += elapsed_s
        settled = has_gyr and self._age_s >= self._tilt_s
        if not (settled and self._order == 2):
            share = -math.expm1(-elapsed_s / (self._tilt_s if has_gyr else self._smoothing_s))
            # At first it is a plain mean, which settles sooner.
            share = max(share, elapsed_s / self._age_s) if self._age_s else 1.0
            x, y, z = x * share, y * share, z * share
        else:
            # A second-order Butterworth low-pass, stepped implicitly so that any step is stable.
            step = elapsed_s / self._tilt_s
            gain, damping = 2 * step / self._tilt_s, 1 + 2 * step * (1 + step)
            a, b, c = self._gravity_rate
            a, b, c = (a + gain * x) / damping, (b + gain * y) / damping, (c + gain * z) / damping
            self._gravity_rate = a, b, c
            x, y, z = a * elapsed_s, b * elapsed_s, c * elapsed_s
        if settled and self._rest_s < _MIN_REST_S:
            self._learn_bias_in_movement(x, y)
        gravity = x, y, z + self._gravity_size
        self._gravity_size = norm(gravity)
        self.quat = multiply(levelling(unit(gravity)), self.quat)

    def _learn_bias_at_rest(self, acc: Vector, gyr: Vector, elapsed_s: float) -> None:
        share = elapsed_s / (elapsed_s + min(self._age_s, _REST_MEAN_S)) if elapsed_s else 1.0
        mean_gyr = self._mean_gyr = blend(self._mean_gyr, gyr, share)
        mean_acc = self._mean_acc = blend(self._mean_acc, acc, share)
        steady = math.dist(gyr, mean_gyr) < _REST_GYR and math.dist(acc, mean_acc) < _REST_ACC
        # A steady turn that is faster than a gyroscope's usual bias is movement.
        at_rest = steady and max(map(abs, mean_gyr)) < _REST_GYR
        self._rest_s = self._rest_s + elapsed_s if at_rest else 0.0
        if self._rest_s >= _MIN_REST_S:
            self._total_rest_s = min(self._total_rest_s + elapsed_s, _REST_BIAS_S)
            self.bias = blend(self.bias, mean_gyr, elapsed_s / self._total_rest_s)

    def _learn_bias_in_movement(self, x: float, y: float) -> None:
        """x, y: how far gravity has to be moved back. A little of that is put down to bias."""
        gain = 1 / (_MOVING_BIAS * self._tilt_s * max(self._gravity_size, 1.0))
        bias = subtract(self.bias, rotate(inverse(self.quat), (y * gain, -x * gain, 0.0)))
        if norm(bias) < _MAX_BIAS:
            self.bias = bias


class _Compass:
    """`heading` is the turn about the vertical (rad) that takes y to magnetic north.

    It is held while iron or a magnet is near, which shows as a change in the field's strength or
    dip. A field is a complex number here: its horizontal part, and its vertical part.
    """

    def __init__(self) -> None:
        self.heading = self.age_s = self._undisturbed_s = self._candidate_s = 0.0
        self._field = self._earth = self._candidate = 0j
        self._time_s = -math.inf

    def add(self, now_s: float, mag: Vector, turning: bool) -> None:
        """mag: in the earth's axes."""
        elapsed_s, self._time_s = min(abs(now_s - self._time_s), _HOLD_GYR_S), now_s
        field = complex(math.hypot(mag[0], mag[1]), mag[2])
        if not (field and elapsed_s):
            return
        if self._field:
            field += (self._field - field) * math.exp(-elapsed_s / _FIELD_SMOOTHING_S)
        self._field = field
        # A field that stays the same while the sensor moves about is the earth's.
        if _alike(field, self._candidate):
            self._candidate += (field - self._candidate) * elapsed_s / _FIELD_S
            self._candidate_s += elapsed_s * turning
        else:
            self._candidate, self._candidate_s = field, 0.0
        if not self._earth or self._candidate_s > _FIELD_S:
            self._earth = self._candidate
        self._undisturbed_s = self._undisturbed_s + elapsed_s if _alike(field, self._earth) else 0.0
        if self._undisturbed_s >= min(self.age_s, _MIN_UNDISTURBED_S):
            self.age_s += elapsed_s
            share = elapsed_s / min(self.age_s, _HEADING_S)
            self.heading += share * wrap(math.atan2(mag[0], mag[1]) - self.heading)
            self._earth += (field - self._earth) * elapsed_s / _FIELD_S


def _alike(field: complex, known: complex) -> bool:
    same_strength = abs(abs(field) - abs(known)) < _STRENGTH_TOLERANCE * abs(known)
    return same_strength and abs(cmath.phase(field / known)) < _DIP_TOLERANCE
