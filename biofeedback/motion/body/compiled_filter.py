"""The orientation filter, with its arithmetic done by the `vqf` package where that is installed."""

from __future__ import annotations

from statistics import median

import numpy as np

from biofeedback.motion.orientation import OrientationFilter
from biofeedback.motion.rotations import UP, about, clamp, multiply
from biofeedback.motion.vectors import blend, scale
from biofeedback.sample import Quaternion, Sample, Vector

try:
    from vqf import VQF
except ImportError:  # it has no wheel for some Pythons and processors
    VQF = None

PERIOD_RANGE_S = (0.0005, 0.1)
FIRST_INTERVALS, LATER_INTERVALS = 7, 200
RETUNE_RATIO = 1.3
MAX_STEPS = 8


class CompiledFilter(OrientationFilter):
    """Gives `quat`, `up` and `compass` only. `period_s` is VQF's fixed step, learned if None."""

    def __init__(self, period_s: float | None = None) -> None:
        self.period_s = period_s
        self._vqf: VQF | None = None
        self._intervals: list[float] = []
        self._inputs = np.zeros(9)
        self._gyr, self._acc, self._mag = self._inputs.reshape(3, 3)
        super().__init__()

    @property
    def compass(self) -> Quaternion:
        if self._vqf is None:
            return super().compass
        return multiply(about(UP, self._vqf.getDelta()), self.quat)

    def restart(self) -> None:
        super().restart()
        if self._vqf is not None:
            restart_vqf(self._vqf)

    def _update(self, sample: Sample, gyr: Vector | None, elapsed_s: float) -> None:
        if VQF and elapsed_s:
            self._learn_period(elapsed_s)
        if not (VQF and gyr and self.period_s):
            super()._update(sample, gyr, elapsed_s)
            return
        if self._vqf is None:
            self._vqf = new_vqf(self.period_s)
        # Lost samples are filled in, and the rate of turn is stretched so that VQF's fixed steps
        # together turn as far as the sensor did.
        steps, stretch, before = 1, 1.0, self.gyr
        if before is not None:
            steps = min(round(elapsed_s / self.period_s), MAX_STEPS) or 1
            stretch = elapsed_s / (steps * self.period_s)
            for step in range(1, steps):
                self._inputs[:6] = scale(blend(before, gyr, step / steps), stretch) + sample.acc
                self._vqf.update(self._gyr, self._acc)
        if sample.mag is None:
            self._inputs[:6] = scale(gyr, stretch) + sample.acc
            self._vqf.update(self._gyr, self._acc)
        else:
            self._inputs[:] = scale(gyr, stretch) + sample.acc + sample.mag
            self._vqf.update(self._gyr, self._acc, self._mag)
        self.quat = tuple(self._vqf.getQuat6D().tolist())

    def _learn_period(self, elapsed_s: float) -> None:
        self._intervals.append(elapsed_s)
        if len(self._intervals) < (LATER_INTERVALS if self.period_s else FIRST_INTERVALS):
            return
        period_s = clamp(median(self._intervals), *PERIOD_RANGE_S)
        self._intervals.clear()
        if self.period_s and 1 / RETUNE_RATIO < period_s / self.period_s < RETUNE_RATIO:
            return
        self.period_s = period_s
        if self._vqf is not None:
            state = self._vqf.state
            self._vqf = new_vqf(period_s)
            self._vqf.state = state


def is_compiled() -> bool:
    return VQF is not None


def restart_vqf(vqf: VQF) -> None:
    """The bias is kept."""
    bias, sigma = vqf.getBiasEstimate()
    vqf.resetState()
    vqf.setBiasEstimate(bias, sigma)


def new_vqf(period_s: float) -> VQF:
    # By default a disturbed field is trusted again after a minute.
    return VQF(period_s, magMaxRejectionTime=1e9)
