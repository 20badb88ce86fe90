"""A guided exercise: the tone follows the movement, and each repetition gets its verdict."""

import math

from msgspec.structs import replace

from biofeedback.engine.cue import Signal
from biofeedback.engine.entries import Counted
from biofeedback.engine.mode import Feedback, Mode
from biofeedback.engine.mode_info import ModeInfo
from biofeedback.engine.view import LEVEL_MOODS, Bar, Count, Headline, Mood, View
from biofeedback.modes.exercise.follower import Follower, Guidance, Repetition
from biofeedback.modes.exercise.forecast import Conflict, conflicts
from biofeedback.modes.exercise.judging import RED
from biofeedback.modes.exercise.model import decode_model
from biofeedback.modes.exercise.tone import corridor_feedback
from biofeedback.modes.hysteresis import CLEAR_HOLD_S
from biofeedback.notices import Action, Topic, inform, warn
from biofeedback.sample import Sample

_LEVELS = ("Green: on the path", "Yellow: {}", "Red: {}")


class Exercise(Mode):
    info = ModeInfo(
        name="exercise",
        title="Exercise",
        menu="Do an exercise",
        help="The pitch rises with the movement, and the tone pulses when you leave the path. "
        "Calibrating takes the starting position anew.",
        nodes=(),
        actions=(Action.ZERO, Action.RECALIBRATE),
        needs_document=True,
        upright=False,
        counts_repetitions=True,
        angles="main",
    )

    def start(self) -> None:
        self._joints = self.run.joints
        self._joints.upright = False  # no sensor can tell whether an exercise starts seated
        self._model = decode_model(self.run.document)
        self.follower = Follower(self._model, self._joints.breach)
        self._count = self._correct = 0
        self._last = "--"
        self._conflicts: list[Conflict] = []
        self._foreseen: object = None
        self._worst, self._worst_s = Guidance(), -math.inf

    @property
    def nodes(self) -> tuple[str, ...]:
        return self._model.nodes

    @property
    def ready(self) -> bool:
        # Begun before the zero is taken, the first held repetition would become the zero.
        return self.follower.guidance().ready and self._joints.settled

    def damaged(self, sample: Sample, spike: bool) -> bool:
        return spike and sample.node in self._model.nodes

    def take(self, sample: Sample) -> None:
        if (given := (self._joints.limits, self._joints.start_deg)) != self._foreseen:
            self._foreseen = given
            self._warn_of(conflicts(self._model, *given))
        if not self.run.paused:
            self._count_in(self.follower.add(sample))

    def feedback(self) -> Feedback:
        now, run = self.follower.guidance(), self.run
        # A fault stands for a moment, so that neither the sound nor the words stutter at its edge.
        if now.level >= self._worst.level or run.now_s - self._worst_s >= CLEAR_HOLD_S:
            self._worst, self._worst_s = now, run.now_s
        now = self._guidance()
        return corridor_feedback(now.progress, now.level, run.now_s, run.settings)

    def view(self) -> View:
        now = self._guidance()
        mood = LEVEL_MOODS[now.level]
        if not self.ready:
            headline = Headline("KEEP STILL", "Keep still in the starting position")
        elif now.level:
            words = "WELL OFF PATH" if now.level > 1 else "OFF PATH"
            headline = Headline(words, f"Off the path: {now.fault}", mood)
        else:
            headline = Headline(f"{self._count} DONE", f"On the path: {now.phase}", Mood.GOOD)
        bar = Bar(self._model.name, now.progress, _LEVELS[now.level].format(now.fault), mood)
        count = Count(f"done, {self._correct} correct", self._count, f"Last: {self._last}")
        return View(headline, (bar, count), node_levels=now.node_levels)

    def restart(self) -> None:
        self.follower.restart()
        self._joints.expect_rest()

    def sensor_moved(self) -> None:
        """The follower finds the resting pose by itself, and the zero is kept."""

    def finish(self) -> None:
        self._count_in(self.follower.finish())

    def _guidance(self) -> Guidance:
        now, past = self.follower.guidance(), self._joints.past()
        if past:
            return replace(now, level=RED, fault=past)
        return replace(now, level=self._worst.level, fault=self._worst.fault)

    def _warn_of(self, found: list[Conflict]) -> None:
        if found == self._conflicts:
            return
        self._conflicts = found
        if any(conflict.certain for conflict in found):
            self.run.signal(Signal.ATTENTION)
        text = " ".join(conflict.words for conflict in found)
        remedy = "Stop at the beeps, or have the exercise learned again with a smaller range."
        clear = inform(
            Topic.LIMIT_AHEAD, "The exercise is no longer expected to pass a hard limit."
        )
        self.run.tell(warn(Topic.LIMIT_AHEAD, text, remedy) if found else clear)

    def _count_in(self, done: Repetition | None) -> None:
        if done is None:
            return
        run, correct = self.run, done.verdict == "correct"
        self._count, self._correct = self._count + 1, self._correct + correct
        self._last = done.verdict.replace("_", " ")
        run.emit(Counted(run.now_s, done.start_s, done.end_s, str(done.verdict), done.fault))
        run.signal(Signal.COUNTED if correct else Signal.MISSED)
        fault = f" ({done.fault})" if done.fault else ""
        run.tell(inform(Topic.MODE, f"Repetition {self._count}: {self._last}{fault}."))
        if correct and self._joints.watching:
            self._warn_of([conflict for conflict in self._conflicts if not conflict.testable])
