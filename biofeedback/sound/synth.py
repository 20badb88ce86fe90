"""Cues to audio frames. The wave is continuous whatever the cues, and never passes their cap."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from biofeedback.engine.cue import NO_ALARMS, Cue
from biofeedback.sound.beats import Beats
from biofeedback.sound.lanes import Lanes

QUICK_RAMP_S = 0.005
RAMP_S = 0.012
FADE_S = 0.02
SOFT_START_S = 0.3
_BLOCK = 4096
_OVERTONES = ((2, 0.5), (3, 0.35), (4, 0.2))
_OVERTONE_SUM = sum(weight for _, weight in _OVERTONES)

Floats = NDArray[np.float64]
# Radians per frame, left gain, right gain, cap, share of overtones.
Voice = tuple[float, float, float, float, float]


def _ramp_basis(frames: int) -> Floats:
    """Rows: 1, the frame number, the ramp's remainder (1 down to 0), and its running sum.

    Phase and gains during a ramp are all linear in these, so one product gives a whole block.
    """
    index = np.arange(frames + _BLOCK + 1, dtype=np.float64)
    remainder = 0.5 + 0.5 * np.cos(np.pi * np.minimum(index / frames, 1))
    return np.stack([np.ones_like(index), index, remainder, np.cumsum(remainder) - remainder])


class Synth:
    """time_s: that of the next frame, on the run's clock. A live player keeps it in step."""

    def __init__(
        self, rate_hz: float, signal_count: int = 0, alarms_played: Sequence[int] = NO_ALARMS
    ) -> None:
        self.lanes = Lanes(rate_hz, signal_count, alarms_played)
        self.time_s = 0.0
        self._rate_hz, self._beats = rate_hz, Beats(rate_hz)
        self._bases = {s: _ramp_basis(round(s * rate_hz)) for s in (QUICK_RAMP_S, RAMP_S, FADE_S)}
        self._soft_start = np.sin(np.linspace(0, np.pi / 2, round(SOFT_START_S * rate_hz))) ** 2
        self._cue = Cue()
        self._origin: Voice = (0.0, 0.0, 0.0, 0.0, 0.0)
        self._target = self._origin
        self._basis = self._bases[FADE_S]
        self._ramp_frames = self._position = 0
        self._weights = np.zeros((5, 4))
        self._phase = 0.0
        self._soft_start_left = self._soft_start[:0]

    @property
    def silent(self) -> bool:
        """Nothing more will be heard until the next cue."""
        faded = self._position == self._ramp_frames and not any(self._target[1:3])
        return faded and not self._beats.busy and not (self.lanes.busy and self._target[3])

    def set(self, cue: Cue) -> None:
        previous, self._cue = self._cue, cue
        self.lanes.follow(cue)
        cap = min(cue.cap, 1.0)
        if cue.sounding:
            step = math.tau * cue.freq_hz / self._rate_hz
            target = (step, min(cue.gain_left, cap), min(cue.gain_right, cap), cap, float(cue.rich))
        else:
            target = (self._target[0], 0.0, 0.0, cap, self._target[4])
        if target == self._target and cue.sounding == previous.sounding:
            return
        present = self._present()
        if not (present[1] or present[2]):
            present = (target[0], 0.0, 0.0, present[3], target[4])  # no glide out of silence
            if cue.sounding and not previous.sounding:
                self._soft_start_left = self._soft_start
        ramp_s = (QUICK_RAMP_S if cue.quick else RAMP_S) if cue.sounding else FADE_S
        self._start_ramp(present, target, ramp_s)

    def render(self, out: NDArray[np.float32]) -> None:
        """Fill `out`, of shape (frames, 2): left, right."""
        if len(out) > _BLOCK:
            for start in range(0, len(out), _BLOCK):
                self.render(out[start : start + _BLOCK])
            return
        frames, position = len(out), self._position
        # One frame more than is needed gives the next block's phase.
        curves = self._weights @ self._basis[:, position : position + frames + 1]
        phase = curves[0, :frames] + (self._phase - curves[0, 0])
        self._phase = float(self._phase + curves[0, frames] - curves[0, 0]) % math.tau
        self._position = min(position + frames, self._ramp_frames)
        wave = np.sin(phase)
        if self._origin[4] or self._target[4]:
            richness = curves[4, :frames]
            overtones = sum(weight * np.sin(n * phase) for n, weight in _OVERTONES)
            wave = (wave + richness * overtones) / (1 + richness * _OVERTONE_SUM)
        if self._soft_start_left.size:
            rise, self._soft_start_left = np.split(self._soft_start_left, [frames])
            wave[: len(rise)] *= rise
        np.multiply(curves[1:3, :frames], wave, out=out.T)
        due = self._cue.beats if self._cue.sounding else ()
        if due or self._beats.busy:
            self._beats.mix(out, self.time_s, due, curves[3, :frames])
        self.time_s += frames / self._rate_hz
        self._mix_tunes(out, curves[3])

    def _present(self) -> Voice:
        if self._position == self._ramp_frames:
            return self._target
        share = float(self._basis[2, self._position])
        step, left, right, cap, rich = (
            end + (start - end) * share
            for start, end in zip(self._origin, self._target, strict=True)
        )
        return step, left, right, cap, rich

    def _start_ramp(self, origin: Voice, target: Voice, ramp_s: float) -> None:
        self._origin, self._target = origin, target
        self._basis = self._bases[ramp_s]
        self._ramp_frames, self._position = round(ramp_s * self._rate_hz), 0
        weights = self._weights
        weights[0, 1], weights[0, 3] = target[0], origin[0] - target[0]
        for row in range(1, 5):
            weights[row, 0], weights[row, 2] = target[row], origin[row] - target[row]

    def _mix_tunes(self, out: NDArray[np.float32], cap: Floats) -> None:
        start = 0
        while start < len(out) and self.lanes.busy:
            wave, envelope = self.lanes.take(len(out) - start)
            span = slice(start, start + len(wave))
            part = out[span].T
            # The tone gives way by as much as the tune takes, so their sum stays under the cap.
            part *= 1 - envelope
            part += wave * cap[span]
            start = span.stop
