"""Judges the repetitions in a recording, by the live exercise mode and the live watch on limits."""

from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

from biofeedback.engine.cue import Signal
from biofeedback.engine.entries import (
    Action,
    Change,
    Command,
    Counted,
    Event,
    Notice,
    State,
    Update,
    Zone,
)
from biofeedback.engine.joint_watch import ZERO_TOPIC, JointWatch
from biofeedback.errors import InputError
from biofeedback.modes.exercise.follower import Repetition
from biofeedback.modes.exercise.mode import RANGE_TOPIC, Exercise
from biofeedback.modes.exercise.model import Model, encode_model
from biofeedback.records.recording import Recording
from biofeedback.settings import JOINTS, Settings, Value

_UNWATCHED_TOPICS = [f"limit {joint}" for joint in JOINTS]


class Checked(NamedTuple):
    """`warnings` concern the hard limits. `abandoned` counts movements lost to gaps in the data."""

    repetitions: list[Repetition]
    warnings: list[Notice]
    abandoned: int


class _Listener:
    """Stands in for the engine. Its `now_s` counts from the recording's first row."""

    paused = muted = False

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.now_s = self.start_s = 0.0
        self.update = Update(0.0, State.FEEDBACK, 0.0, 0.0, Zone.TARGET, 0.0, 0.0, 0.0)
        self.repetitions: list[Repetition] = []
        self.warnings: dict[str, Notice] = {}  # by text
        self._standing: dict[str, Notice] = {}  # by topic

    def emit(self, event: Event) -> None:
        if isinstance(event, Counted):
            self.repetitions.append(
                Repetition(event.start_s, event.end_s, event.verdict, event.fault)
            )
            self.keep_standing()

    def tell(self, topic: str, text: str, warning: bool) -> None:
        notice = Notice(self.start_s + self.now_s, topic, text, warning)
        if topic in (ZERO_TOPIC, RANGE_TOPIC):
            self._standing[topic] = notice
        elif warning and topic in _UNWATCHED_TOPICS:
            self.warnings.setdefault(text, notice)

    def signal(self, signal: Signal) -> None:
        pass

    def keep_standing(self) -> None:
        """A warning that was withdrawn before any repetition is of no concern."""
        for notice in self._standing.values():
            if notice.warning:
                self.warnings.setdefault(notice.text, notice)


def check_exercise(model: Model, recording: Recording, pinned: Mapping[str, Value]) -> Checked:
    """A session keeps its own settings, changes and zeros, but for the `pinned` values."""
    header = recording.header
    host = _Listener(Settings().changed({**(header.settings if header else {}), **pinned}))
    joints = JointWatch(host, wanted=False, detail=False)
    mode = Exercise(host, joints, encode_model(model))
    orders, heard, swivels = _orders(recording), set[str](), False
    for row in recording.rows():
        if not heard:
            host.start_s = row.time_s
        host.now_s = max(host.now_s, row.time_s - host.start_s)
        while orders and orders[0].time_s < row.time_s:
            _obey(orders.popleft(), pinned, host, joints, mode)
        for sample in row.samples:
            heard.add(sample.node)
            swivels |= sample.node == model.lead and sample.gyr is not None
            mode.take(sample, 0.0)
            joints.take(sample, cue_is_out=True)
    if missing := [node for node in model.nodes if node not in heard]:
        raise InputError(
            f"{model.name} was learned with {', '.join(model.nodes)}, and the recording has no "
            f"{', '.join(missing)}. Use the same sensors, or learn it again with these."
        )
    if model.swivels and not swivels:
        raise InputError(f"{model.name} turns about the vertical. Use a sensor with a gyroscope.")
    mode.finish()
    joints.finish()
    host.keep_standing()
    warnings = sorted(host.warnings.values(), key=lambda notice: notice.time_s)
    return Checked(host.repetitions, warnings, mode.abandoned)


def _orders(recording: Recording) -> deque[Change | Command]:
    if not recording.header:
        return deque()
    skipped = recording.skipped.copy()
    orders = deque(entry for entry in recording.entries() if isinstance(entry, Change | Command))
    # The second pass meets the same faults, and they should be counted once.
    recording.skipped.clear()
    recording.skipped.update(skipped)
    return orders


def _obey(
    order: Change | Command,
    pinned: Mapping[str, Value],
    host: _Listener,
    joints: JointWatch,
    mode: Exercise,
) -> None:
    if isinstance(order, Change):
        forward = host.settings.forward
        with suppress(InputError):  # a live run, too, leaves out a change that does not fit
            host.settings = host.settings.changed({**order.values, **pinned})
        joints.configure()
        if host.settings.forward != forward:
            mode.restart()
    elif order.action is Action.ZERO:
        joints.zero()
    elif order.action in (Action.RECALIBRATE, Action.RECENTRE):
        mode.restart()
