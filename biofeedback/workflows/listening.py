"""Example tones outside a run: the left/right test of the headphones, and the listening tour."""

import random
import threading
import time
from collections.abc import Callable
from typing import NamedTuple

from biofeedback.engine.cue import Cue, Signal, amplitude
from biofeedback.errors import BiofeedbackError
from biofeedback.modes.lean_tone import lean_tone
from biofeedback.settings import Settings
from biofeedback.sound.mailbox import Mailbox
from biofeedback.sound.output import AudioOutput
from biofeedback.sound.status import Device

EARS = ("left", "right")
ANSWERS = ("In my left ear", "In my right ear", "In both ears", "I hear nothing")
_REMEDIES = (
    "The beeps were meant for the other ear. Turn the headphones round.",
    "The beeps should be in one ear only. Use stereo headphones, and turn off mono audio in the "
    "system's accessibility settings.",
    "Turn the system's volume up, or choose another output.",
)
_LEANS = (
    ("In target", "In the target, the tone is quiet and steady. Try to keep it so.", 0, 0),
    ("Forward", "As you lean forward, the pitch rises.", 1, 0),
    ("Back", "As you lean back, the pitch falls.", -1, 0),
    ("Left", "As you lean left, the tone moves to your left ear.", 0, -1),
    ("Right", "As you lean right, the tone moves to your right ear.", 0, 1),
)
_SIGNALS = (
    ("Calibrating", "Two beeps: stand quietly while it learns your sway.", Signal.CALIBRATING),
    ("Ready", "Three rising notes: the feedback begins.", Signal.READY),
    ("Paused", "Two falling notes: paused, as when you walk.", Signal.PAUSED),
    ("No signal", "A warble: the sensor is lost. Open your eyes and hold on.", Signal.LOST),
    ("Fall", "A siren: it sensed a fall. The tone waits until someone confirms.", Signal.FALL),
)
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


class TourStop(NamedTuple):
    title: str
    text: str
    example: Example
    seconds: float


class EarTest:
    """Play `example`, ask `question` and pass on the `answer`, until `passed`."""

    def __init__(self) -> None:
        self._ears = random.sample(EARS, 2)  # in random order, so that guessing does not pass
        self.example = beeps_in(self._ears[0], Settings())
        self.question = "Put the headphones on. Where are the beeps?"
        self.passed = False

    def answer(self, choice: int) -> None:
        """`choice` is an index into ANSWERS. A wrong one raises an error with the remedy."""
        if choice != EARS.index(self._ears[0]):
            raise BiofeedbackError(_REMEDIES[max(0, choice - 1)])
        del self._ears[0]
        self.question, self.passed = "Good. Once more. Where are the beeps?", not self._ears
        if self._ears:
            self.example = beeps_in(self._ears[0], Settings())


def tour_stops(settings: Settings) -> list[TourStop]:
    leans = [TourStop(name, text, leaning(ap, ml, settings), 3.0) for name, text, ap, ml in _LEANS]
    return leans + [TourStop(n, text, signalling(s, settings), 2.5) for n, text, s in _SIGNALS]
