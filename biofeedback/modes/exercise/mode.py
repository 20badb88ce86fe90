"""The two modes for limbs: the goniometer, and a guided exercise."""

import math

from msgspec.structs import replace

from biofeedback.engine.cue import Signal
from biofeedback.engine.entries import Counted
from biofeedback.engine.host import Host
from biofeedback.engine.joint_watch import JointWatch
from biofeedback.engine.mode import ExerciseStatus, Mode, Tone
from biofeedback.modes.exercise.follower import Follower, Guidance, Repetition
from biofeedback.modes.exercise.forecast import Conflict, conflicts
from biofeedback.modes.exercise.judging import RED
from biofeedback.modes.exercise.model import decode_model
from biofeedback.modes.exercise.tone import corridor_tone
from biofeedback.modes.hysteresis import CLEAR_HOLD_S
from biofeedback.sample import Sample

RANGE_TOPIC = "limits range"


class Goniometer(Mode):
    """It has no tone: only the signals, and the warning of a limit."""

    def __init__(self, host: Host, joints: JointWatch) -> None:
        super().__init__(host)
        self._joints = joints

    @property
    def ready(self) -> bool:
        return self._joints.ready

    def restart(self) -> None:
        self._joints.zero()


class Exercise(Mode):
    def __init__(self, host: Host, joints: JointWatch, model: bytes) -> None:
        super().__init__(host)
        self._joints = joints
        joints.upright = False  # no sensor can tell whether an exercise starts seated
        self._model = decode_model(model)
        self._follower = Follower(self._model, joints.breach)
        self.drivers = tuple(self._model.nodes)
        self._count = self._correct = 0
        self._last = ""
        self._conflicts: list[Conflict] = []
        self._foreseen: object = None
        self._worst, self._worst_s = Guidance(), -math.inf

    @property
    def ready(self) -> bool:
        # Begun before the zero is taken, the first held repetition would become the zero.
        return self._follower.guidance().ready and self._joints.settled

    @property
    def abandoned(self) -> int:
        return self._follower.abandoned

    @property
    def exercise(self) -> ExerciseStatus:
        now = self._guidance()
        counts = self._count, self._correct, self._last
        return ExerciseStatus(
            self._model.name,
            now.progress,
            now.phase,
            now.level,
            now.fault,
            now.node_levels,
            *counts,
        )

    def take(self, sample: Sample, step: float) -> None:
        if (given := (self._joints.limits, self._joints.start_deg)) != self._foreseen:
            self._foreseen = given
            self._warn_of(conflicts(self._model, *given))
        if not self.host.paused:
            self._count_in(self._follower.add(sample))

    def tone(self) -> Tone:
        now, host = self._follower.guidance(), self.host
        # A fault stands for a moment, so that neither the sound nor the words stutter at its edge.
        if now.level >= self._worst.level or host.now_s - self._worst_s >= CLEAR_HOLD_S:
            self._worst, self._worst_s = now, host.now_s
        now = self._guidance()
        return 0.0, 0.0, *corridor_tone(now.progress, now.level, host.now_s, host.settings)

    def restart(self) -> None:
        self._follower.restart()
        self._joints.expect_rest()

    def finish(self) -> None:
        self._count_in(self._follower.finish())

    def _guidance(self) -> Guidance:
        now, past = self._follower.guidance(), self._joints.past()
        if past:
            return replace(now, level=RED, fault=past)
        return replace(now, level=self._worst.level, fault=self._worst.fault)

    def _warn_of(self, found: list[Conflict]) -> None:
        if found == self._conflicts:
            return
        self._conflicts = found
        if any(conflict.certain for conflict in found):
            self.host.signal(Signal.ATTENTION)
        text = "The exercise is no longer expected to pass a hard limit."
        if found:
            text = " ".join(conflict.words for conflict in found)
            text += " Stop at the beeps, or have the exercise learned again with a smaller range."
        self.host.tell(RANGE_TOPIC, text, bool(found))

    def _count_in(self, done: Repetition | None) -> None:
        if done is None:
            return
        host, correct = self.host, done.verdict == "correct"
        self._count, self._correct = self._count + 1, self._correct + correct
        self._last = done.verdict.replace("_", " ")
        host.emit(Counted(host.now_s, done.start_s, done.end_s, str(done.verdict), done.fault))
        host.signal(Signal.COUNTED if correct else Signal.MISSED)
        fault = f" ({done.fault})" if done.fault else ""
        host.tell("repetition", f"Repetition {self._count}: {self._last}{fault}.", False)
        if correct and self._joints.watching:
            self._warn_of([conflict for conflict in self._conflicts if not conflict.testable])
