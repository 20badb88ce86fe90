"""Judges the repetitions in a recording, by the live exercise mode and the live watch on limits."""

from collections.abc import Mapping
from typing import NamedTuple

from msgspec.structs import replace

from biofeedback.analysis.playing import Choices, rerun
from biofeedback.engine.entries import Command, Counted
from biofeedback.errors import InputError
from biofeedback.modes.exercise.follower import Repetition
from biofeedback.modes.exercise.mode import Exercise
from biofeedback.modes.exercise.model import Model, encode_model
from biofeedback.notices import Action, Notice, NoticeBoard, Topic
from biofeedback.records.recording import Recording
from biofeedback.sample import Sample
from biofeedback.settings import Value


class Checked(NamedTuple):
    """`warnings` concern the hard limits. `abandoned` counts movements lost to gaps in the data."""

    repetitions: list[Repetition]
    warnings: list[Notice]
    abandoned: int


def check_exercise(model: Model, recording: Recording, pinned: Mapping[str, Value]) -> Checked:
    """A session keeps its own settings, changes and zeros, but for the `pinned` values."""
    # Every movement in the recording is judged, also one that was made during a pause.
    entries = (
        entry
        for entry in recording.entries()
        if not (isinstance(entry, Command) and entry.action is Action.PAUSE)
    )
    choices = Choices(values=pinned, mode=Exercise.info.name)
    _, _, played, engine = rerun(recording, choices, entries, encode_model(model), screening=False)
    assert engine and isinstance(engine.mode, Exercise)
    found, board, warnings, swivels = list[Counted](), NoticeBoard(), list[Notice](), False
    for entry in played:
        if isinstance(entry, Sample):
            swivels |= entry.node == model.lead and entry.gyr is not None
        elif isinstance(entry, Counted):
            found.append(entry)
            # A warning that was withdrawn before any repetition is of no concern.
            warnings += board.warnings()
        elif isinstance(entry, Notice) and entry.topic in (Topic.LIMIT_ZERO, Topic.LIMIT_AHEAD):
            board.add(entry)
        elif isinstance(entry, Notice) and entry.topic == Topic.LIMIT_UNWATCHED:
            warnings += [entry] * entry.warning
    _refuse_unfit(model, engine.nodes_heard, swivels)
    warnings += [*board.warnings(), *engine.joints.awaited()]
    first = {each.words: each for each in reversed(warnings)}.values()
    start_s = recording.start_s
    return Checked(
        [
            Repetition(_at(r.start_s, start_s), _at(r.end_s, start_s), r.verdict, r.fault)
            for r in found
        ],
        [
            replace(each, time_s=each.time_s + start_s)
            for each in sorted(first, key=lambda n: n.time_s)
        ],
        engine.mode.follower.abandoned,
    )


def _at(since_s: float, start_s: float) -> float:
    return round(since_s + start_s, 6)


def _refuse_unfit(model: Model, heard: list[str], swivels: bool) -> None:
    if missing := [node for node in model.nodes if node not in heard]:
        raise InputError(
            f"{model.name} was learned with {', '.join(model.nodes)}, and the recording has no "
            f"{', '.join(missing)}. Use the same sensors, or learn it again with these."
        )
    if model.swivels and not swivels:
        raise InputError(f"{model.name} turns about the vertical. Use a sensor with a gyroscope.")
