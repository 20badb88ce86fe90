"""From a run's entries to cues. A live run and the playback of a stored one share it."""

import math

from msgspec.structs import replace

from biofeedback.engine.cue import ALARMS, NO_ALARMS, Beat, Cue, Signal, amplitude
from biofeedback.engine.entries import State, Update
from biofeedback.settings import Settings


class Cueing:
    def __init__(self) -> None:
        self.muted = False
        self.beats: tuple[Beat, ...] = ()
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

    def cue(self, update: Update, settings: Settings) -> Cue:
        early = update.time_s - self._cued_s < settings.update_ms / 1000 - 1e-6
        self._cued_s = update.time_s
        left, right, beats = update.gain_left, update.gain_right, self.beats
        if settings.swap_ears:
            left, right = right, left
            beats = tuple(replace(b, gain_left=b.gain_right, gain_right=b.gain_left) for b in beats)
        return Cue(
            update.freq_hz,
            left,
            right,
            cap=0.0 if self.muted else amplitude(settings.volume_db),
            sounding=update.state is State.FEEDBACK and not self.muted,
            rich=settings.timbre == "rich",
            quick=settings.quick or early,
            signal=self._signal,
            signal_count=self._signal_count,
            alarm_counts=self._alarm_counts,
            beats=beats,
        )

    def closing_cue(self, settings: Settings) -> Cue:
        """No tone, and any signal that is still due."""
        return self.cue(Update.silent(math.inf, State.PAUSED, settings.centre_hz), settings)
