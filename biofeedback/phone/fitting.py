"""Before each run: the phone goes into the belt, and two leans show which way it faces.

It is done every time, since a phone that is put in the other way round would reverse the tone.
"""

from biofeedback.engine.cue import Signal
from biofeedback.motion.facing import FacingFinder, Step
from biofeedback.motion.vectors import angle_deg
from biofeedback.sample import Vector

PLACING_S = 10.0  # a phone that is held still in the hand must not pass for worn
GIVE_UP_S = 120.0
_TRIES, _REMIND_S, _SETTLING_S, _SILENT_S = 3, 15.0, 4.0, 3.0
_LETTERS_PER_S = 12
_FLAT_DEG, _UPRIGHT_DEG = 45.0, 4.0
_PLACE = "Put the phone in your belt, in the middle of your lower back. Then keep still."
_WORDS = {
    Step.STAND: "Keep upright and still, with a hand on your support.",
    Step.LEAN_FORWARD: "Lean forward a little, and hold it.",
    Step.COME_BACK: "Good. Come back upright.",
    Step.LEAN_RIGHT: "Now lean a little to your right, and hold it.",
    Step.DONE: "Good. Come back upright, and stay still.",
}
_NO_MOTION = "The phone gives no motion. Allow motion sensors for this site in the browser."
_FAILED = (
    "The phone could not tell which way you face. Set it straight, in the middle of your back. "
    "Lean forward first, and then to your right."
)


class Fitting:
    """It ends with `forward` or `problem`. `prompts` are to be said, each with its signal."""

    def __init__(self, instruction: str = "") -> None:
        """The instruction is said last, and the run waits until it has been."""
        self._words = _WORDS | {Step.DONE: f"{_WORDS[Step.DONE]} {instruction}".strip()}
        self._saying_s = len(instruction) / _LETTERS_PER_S
        self.forward: str | None = None
        self.problem = ""
        self.words = _PLACE
        self.prompts = [(_PLACE, Signal.NONE)]
        self._finder, self._tries = FacingFinder(), 1
        self._said_s = self._heard_s = self._leaning_s = 0.0
        self._from_s = PLACING_S

    def take(self, time_s: float, acc: Vector) -> None:
        self._heard_s, finder = time_s, self._finder
        flat = abs(90 - angle_deg(acc, (0.0, 0.0, 1.0))) > _FLAT_DEG
        if time_s < self._from_s or (flat and finder.step is Step.STAND):
            return
        before = finder.step
        finder.update(time_s, acc)
        if finder.problem and self._tries == _TRIES:
            self.problem = _FAILED
        elif finder.problem:
            self._finder, self._tries = FacingFinder(), self._tries + 1
            self._from_s = time_s + _SETTLING_S
            self._say(time_s, f"Let us try again. {_WORDS[Step.STAND]}", Signal.MISSED)
        elif finder.step is not before:
            self._leaning_s = time_s + self._saying_s
            self._say(time_s, self._words[finder.step], Signal.COUNTED)
        elif finder.forward and finder.lean_deg > _UPRIGHT_DEG:
            self._leaning_s = max(self._leaning_s, time_s)
        elif finder.forward and time_s > self._leaning_s + _SETTLING_S:
            self.forward = finder.forward

    def advance(self, now_s: float) -> None:
        if now_s > self._heard_s + _SILENT_S:
            self.problem = _NO_MOTION
        elif self._finder.forward:
            # People do not always come back to the same pose, as on one leg.
            if now_s > self._said_s + self._saying_s + _REMIND_S:
                self.forward = self._finder.forward
        elif now_s > GIVE_UP_S:
            self.problem = _FAILED
        elif now_s > self._said_s + _REMIND_S:
            self._say(now_s, self.words, Signal.NONE)

    def _say(self, now_s: float, words: str, signal: Signal) -> None:
        self.words, self._said_s = words, now_s
        self.prompts.append((words, signal))
