"""Plays example tones outside a run: the headphone test and the listening tour."""

import threading
import time
from collections.abc import Callable

from biofeedback.engine.cue import Cue, Signal, amplitude
from biofeedback.modes.lean_tone import lean_tone
from biofeedback.settings import Settings
from biofeedback.sound.mailbox import Mailbox
from biofeedback.sound.output import AudioOutput
from biofeedback.sound.status import Device

_STEP_S = 0.02

# From the seconds since an example began, to its cue.
Example = Callable[[float], Cue]


def silence(_: float) -> Cue:
    return Cue()


def beeps_in(ear: str, settings: Settings) -> Example:
    """Beeps in the "left" or the "right" ear alone."""
    cap = amplitude(settings.volume_db)
    left = (ear == "left") != settings.swap_ears

    def cue(time_s: float) -> Cue:
        gain = cap / 4 if time_s % 0.5 < 0.35 else 0.0
        return Cue(600.0, gain * left, gain * (not left), cap, sounding=True)

    return cue


def leaning(forward: float, right: float, settings: Settings) -> Example:
    """The tone of a lean that grows over 1.5 s toward these excursions (-1 to 1)."""

    def cue(time_s: float) -> Cue:
        share = min(1.0, max(0.0, time_s - 0.5) / 1.5)
        freq_hz, *gains = lean_tone(forward * share, right * share, settings)
        gain_left, gain_right = reversed(gains) if settings.swap_ears else gains
        cap = amplitude(settings.volume_db)
        return Cue(freq_hz, gain_left, gain_right, cap, True, settings.timbre == "rich")

    return cue


def signalling(signal: Signal, settings: Settings) -> Example:
    return lambda _: Cue(cap=amplitude(settings.volume_db), signal=signal, signal_count=signal)


class ExamplePlayer:
    """Plays one example until it is given another."""

    def __init__(self, device: str | None) -> None:
        self._mailbox = Mailbox()
        self._output = AudioOutput(self._mailbox, device, lambda _: None)
        self._playing: tuple[Example, float] = (silence, 0.0)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_posting, daemon=True)

    def open(self) -> Device:
        device = self._output.wait_until_open()
        self._thread.start()
        return device

    def play(self, example: Example) -> None:
        self._playing = example, time.perf_counter()

    def close(self) -> None:
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join()
        self._mailbox.post(Cue())
        self._output.close()

    def _keep_posting(self) -> None:
        while not self._closing.wait(_STEP_S):
            example, since = self._playing
            self._mailbox.post(example(time.perf_counter() - since))
