"""From updates and signals to cues. A live run and the playback of a stored one share it."""

import math

from biofeedback.engine.cue import ALARMS, NO_ALARMS, Cue, Signal, amplitude
from biofeedback.settings import Settings


class Cueing:
    def __init__(self) -> None:
        self.muted = False
        self._signal, self._signal_count = Signal.NONE, 0
        self._alarm_counts = NO_ALARMS
        self._cued_s = -math.inf

    def signal(self, signal: Signal) -> None:
        if signal in ALARMS:
            counts = zip(ALARMS, self._alarm_counts, strict=True)
            self._alarm_counts = tuple(count + (alarm is signal) for alarm, count in counts)
            self._signal = Signal.NONE  # it may no longer be true
        else:
            self._signal, self._signal_count = signal, self._signal_count + 1

    def cue(
        self, time_s: float, tone: tuple[float, float, float] | None, settings: Settings
    ) -> Cue:
        """`tone` is the pitch (Hz) and the left and right amplitude, or None for no tone."""
        early = time_s - self._cued_s < settings.update_ms / 1000 - 1e-6
        self._cued_s = time_s
        freq_hz, left, right = tone or (settings.centre_hz, 0.0, 0.0)
        return Cue(
            freq_hz,
            right if settings.swap_ears else left,
            left if settings.swap_ears else right,
            cap=0.0 if self.muted else amplitude(settings.volume_db),
            sounding=tone is not None and not self.muted,
            rich=settings.timbre == "rich",
            quick=settings.quick or early,
            signal=self._signal,
            signal_count=self._signal_count,
            alarm_counts=self._alarm_counts,
        )
