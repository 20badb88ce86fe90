"""Plays example sounds outside a run, and tests the left and right of the headphones."""

import random
import threading
import time

from biofeedback.engine.cue import Cue
from biofeedback.errors import BiofeedbackError
from biofeedback.settings import Settings
from biofeedback.sound.examples import Example, beeps_in, silence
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
_STEP_S = 0.02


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


class EarTest:
    """Play `example`, ask `question` and pass on the `answer`, until `passed`."""

    def __init__(self) -> None:
        self._ears = random.sample(EARS, 2)  # in random order, so that guessing does not pass
        self.example = beeps_in(self._ears[0], Settings())
        self.question = "Put the headphones on. Where are the beeps?"
        self.passed = False

    def remedy(self, choice: int) -> str:
        """`choice` is an index into ANSWERS. The right one needs no remedy."""
        return "" if choice == EARS.index(self._ears[0]) else _REMEDIES[max(0, choice - 1)]

    def answer(self, choice: int) -> None:
        if remedy := self.remedy(choice):
            raise BiofeedbackError(remedy)
        del self._ears[0]
        self.question, self.passed = "Good. Once more. Where are the beeps?", not self._ears
        if self._ears:
            self.example = beeps_in(self._ears[0], Settings())
