"""Which tune is heard next. An alarm cuts in ahead of other signals, and stays due until played."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from biofeedback.engine.cue import ALARMS, Cue, Signal
from biofeedback.sound.signals import TUNES, render_tune

CUT_S = 0.01


class Lanes:
    """Alarms take turns, so that one which repeats cannot starve another.

    alarms_played: for each of ALARMS, the count of the newest one that was played to its end.
    """

    def __init__(self, rate_hz: float, signal_count: int, alarms_played: Sequence[int]) -> None:
        self.alarms_played = list(alarms_played)
        self._alarm_counts = list(alarms_played)
        self._signal_count = signal_count
        self._tunes = {int(signal): render_tune(tune, rate_hz) for signal, tune in TUNES.items()}
        self._cut = np.cos(np.linspace(0, np.pi / 2, round(CUT_S * rate_hz))) ** 2
        self._left = np.zeros((2, 0))
        self._due: list[int] = []  # places in ALARMS
        self._alarm: tuple[int, int] | None = None  # the one that is playing: its place and count
        self._waiting: int = Signal.NONE
        self._muted = True

    @property
    def busy(self) -> bool:
        return bool(self._left.size or self._waiting or (self._due and not self._muted))

    def follow(self, cue: Cue) -> None:
        self._muted = not cue.cap
        if self._muted and self._alarm:
            self._due = [self._alarm[0], *(due for due in self._due if due != self._alarm[0])]
            self._alarm = None
            self._cut_short()
        for place, count in enumerate(cue.alarm_counts):
            if count > self._alarm_counts[place]:
                self._alarm_counts[place] = count
                self.play(ALARMS[place])
        if cue.signal_count != self._signal_count and cue.signal:
            self.play(Signal(cue.signal))
        self._signal_count = cue.signal_count

    def play(self, signal: Signal) -> None:
        if signal not in ALARMS:
            self._waiting = signal
            return
        # An older "ready" must not be heard after the alarm that has made it untrue.
        self._waiting = Signal.NONE
        if ALARMS.index(signal) not in self._due:
            self._due.append(ALARMS.index(signal))
        if not self._alarm:
            self._cut_short()

    def take(self, frames: int) -> NDArray[np.float64]:
        """Shape (2, 1 to frames): the next piece of wave and envelope. Call it only while busy."""
        if not self._left.size and self._due and not self._muted:
            place = self._due.pop(0)
            self._alarm, self._left = (place, self._alarm_counts[place]), self._tunes[ALARMS[place]]
        elif not self._left.size:
            self._left, self._waiting = self._tunes[self._waiting], Signal.NONE
        piece, self._left = self._left[:, :frames], self._left[:, frames:]
        if self._alarm and not self._left.size:
            self.alarms_played[self._alarm[0]], self._alarm = self._alarm[1], None
        return piece

    def _cut_short(self) -> None:
        if self._left.shape[1] > len(self._cut):
            self._left = self._left[:, : len(self._cut)] * self._cut
