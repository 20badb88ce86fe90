"""Recovers the tilt that rounding hides between two steps of acceleration, from the gyroscope.

The result never leaves the interval that rounds to the reading, so neither bias nor a wrong
gyroscope can carry it away, and a jolt passes on its first sample. Fine data is not touched.
"""

from biofeedback.motion.orientation import OrientationFilter
from biofeedback.motion.rotations import clamp
from biofeedback.motion.vectors import ZERO, blend, norm, subtract
from biofeedback.sample import Sample, Vector

COARSE_STEP = 0.03  # m/s²
_TILT_S = 0.8
_ERROR_MEMORY_S = 1.0
_JOLT = 1.0  # m/s²; a larger error is no tilt, and must not be learned as bias


class Fusion:
    def __init__(self) -> None:
        self.orientation = OrientationFilter(_TILT_S, order=1)
        self._error_power = ZERO  # mean square of gravity less the reading, for each axis

    def update(self, sample: Sample, step: float) -> Vector:
        """Acceleration (m/s²) for a sample that was rounded to `step` (m/s²)."""
        acc, elapsed_s = sample.acc, sample.time_s - self.orientation.time_s
        if sample.gyr is None or step < COARSE_STEP or not self.orientation.add(sample):
            return acc
        x, y, z = error = subtract(self.orientation.gravity, acc)
        if norm(error) > _JOLT:
            self.orientation.restart()
            return acc
        share = min(abs(elapsed_s) / _ERROR_MEMORY_S, 1.0)
        power = self._error_power = blend(self._error_power, (x * x, y * y, z * z), share)
        return (
            acc[0] + _rounded_off(x, power[0], step),
            acc[1] + _rounded_off(y, power[1], step),
            acc[2] + _rounded_off(z, power[2], step),
        )


def _rounded_off(error: float, error_power: float, step: float) -> float:
    """The part of the error that rounding explains: a Wiener gain, as rounding has power step²/12.

    The rest is real acceleration, or a gyroscope that is wrong, and there the reading stands.
    """
    rounding_power = step * step / 12
    return clamp(error * rounding_power / max(error_power, rounding_power), -step / 2, step / 2)
