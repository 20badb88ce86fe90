"""A plain low-pass for sway, which lets a large movement through at once.

Large means far past the wearer's own sway and the sensor's noise. Heartbeat and tremor are neither,
so they are smoothed. The result does not depend on how the sensor is mounted.
"""

import math

from biofeedback.motion.calibration import Calibration
from biofeedback.motion.vectors import blend, dot, subtract
from biofeedback.sample import Vector

OPENS_AT_SD = 5.0
OPENS_AT_NOISE = 4.0  # times the RMS of the sensor's noise
FULLY_OPEN = 1.4  # times the size at which it begins to open
_NOISE_MEMORY_S = 1.0
_MIN_NOISE_POWER = 0.003**2
_NOISE_CLIP = 4.0  # of the noise power
_WARM_UP_SAMPLES = 10


class Smoother:
    """Smooths acceleration (m/s²) with a first-order low-pass."""

    def __init__(self) -> None:
        self.value: Vector = (0.0, 0.0, 0.0)
        self._raw = self.value
        self._time_s = -math.inf
        self._noise_power = _MIN_NOISE_POWER
        self._count = 0

    def update(
        self, time_s: float, acc: Vector, cutoff_hz: float, sway: Calibration | None
    ) -> Vector:
        """Until the wearer's `sway` is known, nothing passes at once."""
        step_s = time_s - self._time_s
        share = 1 - math.exp(-math.tau * cutoff_hz * step_s)
        # Most errors are too small to pass in any direction, and need no closer look.
        error = math.dist(acc, self.value)
        large = sway and (error > OPENS_AT_SD * sway.sd_ap or error > OPENS_AT_SD * sway.sd_ml)
        if sway and large and (size := self._size(subtract(acc, self.value), sway)) > 1:
            share += (1 - share) * min(1.0, (size - 1) / (FULLY_OPEN - 1))
        if step_s < _NOISE_MEMORY_S:
            self._learn_noise(math.dist(acc, self._raw) ** 2 / 2, step_s)
        self.value = blend(self.value, acc, share)
        self._raw, self._time_s = acc, time_s
        return self.value

    def _size(self, error: Vector, sway: Calibration) -> float:
        """The error as a multiple of the size at which the filter starts to let it through."""
        noise = OPENS_AT_NOISE * math.sqrt(self._noise_power / 3)
        return max(
            abs(dot(error, sway.frame.forward)) / max(OPENS_AT_SD * sway.sd_ap, noise),
            abs(dot(error, sway.frame.right)) / max(OPENS_AT_SD * sway.sd_ml, noise),
        )

    def _learn_noise(self, power: float, step_s: float) -> None:
        self._count += 1
        if self._count > _WARM_UP_SAMPLES and power > _NOISE_CLIP * self._noise_power:
            power = _NOISE_CLIP * self._noise_power  # a step is not noise
        weight = max(step_s / _NOISE_MEMORY_S, 1 / self._count)
        learned = self._noise_power + weight * (power - self._noise_power)
        self._noise_power = max(learned, _MIN_NOISE_POWER)
