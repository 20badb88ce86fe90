"""Takes a run through a protocol's trials.

It acts on the engine only through inputs, which are recorded, so a replay needs no protocol.
"""

import math
from collections.abc import Iterator
from enum import Enum, auto

from msgspec import Struct

from biofeedback.engine.entries import BETWEEN_TRIALS, Change, Command, Input, Trial, TrialStatus
from biofeedback.notices import Action
from biofeedback.runtime.protocol import Condition
from biofeedback.settings import SoundMode

LEAD_IN_S = 5.0


class Phase(Enum):
    REST = auto()
    CALIBRATING = auto()
    TRIAL = auto()
    OVER = auto()


class Order(Enum):
    START = auto()
    FAIL = auto()
    REPEAT = auto()


class TrialPlan(Struct, frozen=True, kw_only=True):
    """With `attended`, each trial waits for Order.START, and the last for the user to leave."""

    title: str
    trials: list[Condition]
    ratios: list[tuple[str, str]]
    rest_s: float
    attended: bool


class Progress(Struct, frozen=True):
    phase: Phase
    position: int  # from 1
    total: int
    condition: Condition
    left_s: float
    last: Trial | None


class Conductor:
    def __init__(self, plan: TrialPlan, sound_mode: SoundMode) -> None:
        self._plan = plan
        self._sound_mode = "continuous" if sound_mode == "off" else sound_mode
        self._phase = Phase.REST
        self._index = self._attempts = 0
        self._until_s = 0.0 if plan.attended else min(LEAD_IN_S, plan.rest_s)
        self._last: Trial | None = None
        self._last_index = 0

    @property
    def finished(self) -> bool:
        return self._phase is Phase.OVER and not self._plan.attended

    @property
    def _condition(self) -> Condition:
        return self._plan.trials[min(self._index, len(self._plan.trials) - 1)]

    def progress(self, now_s: float) -> Progress:
        total = len(self._plan.trials)
        left_s = max(0.0, self._until_s - now_s) if self._until_s < math.inf else 0.0
        position = min(self._index + 1, total)
        return Progress(self._phase, position, total, self._condition, left_s, self._last)

    def open(self) -> Iterator[Input]:
        yield Command(0.0, Action.PAUSE, BETWEEN_TRIALS)

    def step(self, now_s: float, calibrated: bool, fallen: bool = False) -> Iterator[Input]:
        if fallen:
            if self._phase in (Phase.CALIBRATING, Phase.TRIAL):
                yield from self._end(now_s, TrialStatus.FAILED)
        elif self._phase is Phase.CALIBRATING and calibrated:
            self._phase, self._until_s = Phase.TRIAL, now_s + self._condition.duration_s
            yield self._entry(now_s, TrialStatus.STARTED)
        elif now_s >= self._until_s:
            if self._phase is Phase.TRIAL:
                yield from self._end(now_s, TrialStatus.DONE)
            elif self._phase is Phase.REST and not self._plan.attended:
                yield from self._begin(now_s)

    def obey(self, order: Order, now_s: float) -> Iterator[Input]:
        """FAIL and REPEAT are for the trial under way, or between trials for the last one."""
        status = TrialStatus.FAILED if order is Order.FAIL else TrialStatus.REPEATED
        if order is Order.START:
            if self._phase is Phase.REST:
                yield from self._begin(now_s)
        elif self._phase in (Phase.CALIBRATING, Phase.TRIAL):
            yield from self._end(now_s, status)
        elif last := self._last:
            if last.status is TrialStatus.DONE:
                self._last = Trial(now_s, last.number, last.condition, last.feedback, status)
                yield self._last
            if order is Order.REPEAT:
                self._phase, self._index = Phase.REST, self._last_index

    def close(self, now_s: float) -> Iterator[Input]:
        if self._phase in (Phase.CALIBRATING, Phase.TRIAL):
            yield self._entry(now_s, TrialStatus.UNFINISHED)

    def _entry(self, now_s: float, status: TrialStatus) -> Trial:
        return Trial(now_s, self._attempts, self._condition.name, self._condition.feedback, status)

    def _begin(self, now_s: float) -> Iterator[Input]:
        self._phase, self._until_s = Phase.CALIBRATING, math.inf
        self._attempts += 1
        yield Command(now_s, Action.RECALIBRATE)
        yield Change(now_s, {"sound_mode": self._sound_mode if self._condition.feedback else "off"})
        yield Command(now_s, Action.RESUME)

    def _end(self, now_s: float, status: TrialStatus) -> Iterator[Input]:
        self._last, self._last_index = self._entry(now_s, status), self._index
        self._index += status is not TrialStatus.REPEATED
        self._phase = Phase.REST if self._index < len(self._plan.trials) else Phase.OVER
        self._until_s = now_s + self._plan.rest_s
        yield self._last
        yield Command(now_s, Action.PAUSE, BETWEEN_TRIALS)
