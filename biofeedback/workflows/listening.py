"""The left/right test of the headphones, and the tour of the sounds."""

import random
from typing import NamedTuple

from biofeedback.engine.cue import Signal
from biofeedback.errors import BiofeedbackError
from biofeedback.settings import Settings
from biofeedback.workflows.examples import Example, beeps_in, leaning, signalling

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
