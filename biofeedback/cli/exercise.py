"""The commands that learn, check and keep exercises. A refusal leaves what is stored as it was."""

import json
import math
import sys
import time
from collections import Counter
from typing import TYPE_CHECKING

import click

from biofeedback.cli.common import (
    InOrder,
    RecordingName,
    quoted,
    recording_argument,
    say,
    say_skipped,
    settings_options,
    source_options,
)
from biofeedback.cli.progress import RECORDING_HELP, reading
from biofeedback.cli.sessions import counted, open_store
from biofeedback.errors import InputError

if TYPE_CHECKING:
    from biofeedback.modes.exercise.learning import Lesson
    from biofeedback.modes.exercise.model import Model
    from biofeedback.records.store import Store
    from biofeedback.runtime.probe import Probe

_SILENCE_S = 15.0
_REVIEW_S = 0.5
_RETURN_S = 2.0  # a repetition is counted a little before it is back at rest

_patient_option = click.option(
    "--patient", metavar="ID", help="Whose exercise it is. Everyone's if left out."
)


@click.group(cls=InOrder)
def exercise() -> None:
    """Learn an exercise, and check repetitions against it.

    To do one with sound, use: biofeedback run --exercise NAME
    """


@exercise.command()
@click.argument("name")
@click.option("--from", "recording", metavar="RECORDING", help="Learn from a recording.")
@click.option(
    "--start", type=float, metavar="SECONDS", help="Learn from this time_s of the recording on."
)
@click.option(
    "--end", type=float, metavar="SECONDS", help="Learn up to this time_s of the recording."
)
@source_options
@click.option(
    "--repetitions",
    type=click.IntRange(1, 50),
    metavar="N",
    help="Live: stop after this many. 3 if left out.",
)
@_patient_option
def learn(
    name: str,
    recording: str | None,
    start: float | None,
    end: float | None,
    sources: tuple[str, ...],
    kit: str | None,
    repetitions: int | None,
    patient: str | None,
) -> None:
    """Learn an exercise from correct repetitions, live or recorded."""
    from biofeedback.records.exercises import save_model
    from biofeedback.records.usertext import MAX_NAME, checked_text

    name = checked_text(name, "a name", MAX_NAME)
    if recording is not None and (sources or kit or repetitions):
        raise InputError("--source, --kit and --repetitions are for learning live, without --from.")
    if recording is None and (start, end) != (None, None):
        raise InputError("--start and --end choose a part of a recording. Name it with --from.")
    with open_store() as store:
        passphrase = _unlocking(store, patient, name)  # before anyone has to move
    if recording is None:
        lesson = _live_lesson(sources, kit, repetitions or 3)
    else:
        lesson = _recorded_lesson(recording, start, end)
    model = lesson.model(name)
    with open_store() as store:
        replaced = save_model(store, patient, model, passphrase)
    click.echo(f"{'Replaced' if replaced else 'Learned'} {name}: {_described(model)}.")
    whose = f" --patient {quoted(patient)}" if patient else ""
    say(f"To do it with sound: biofeedback run --exercise {quoted(name)}{whose}")


@exercise.command(epilog=RECORDING_HELP)
@click.argument("name")
@recording_argument
@_patient_option
@settings_options
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def check(
    name: str,
    recording: RecordingName,
    patient: str | None,
    preset: str | None,
    overrides: dict[str, str],
    as_json: bool,
) -> None:
    """Give each repetition in a recording its verdict.

    One that passes a hard limit is too large. Later limits win: a session's own, the patient's,
    the preset's, those of --set.
    """
    import msgspec

    from biofeedback.presets import chosen_values
    from biofeedback.records.exercises import load_model
    from biofeedback.settings import ANGLE_LIMITS, NO_ANGLE_LIMIT
    from biofeedback.workflows.exercise_check import check_exercise

    model = load_model(name, patient)
    with open_store() as store:
        stored = {} if patient is None else store.patient(patient).settings
    limits = {
        k: v for k, v in stored.items() if k in ANGLE_LIMITS and abs(float(v)) < NO_ANGLE_LIMIT
    }
    chosen = chosen_values(preset, overrides)
    with reading(recording) as opened:
        # A session knows how its own sensor faced.
        facing = {k: v for k, v in stored.items() if k == "forward" and not opened.header}
        found, warnings, abandoned = check_exercise(model, opened, facing | limits | chosen)
    say_skipped(opened.skipped)
    for notice in warnings:
        say(f"Warning at {notice.time_s:.1f} s: {notice.text}")
    if abandoned:
        say(f"Warning: {counted(abandoned, 'movement')} not judged, for a gap in the data.")
    if as_json:
        click.echo(json.dumps({"repetitions": msgspec.to_builtins(found)}))
        return
    for number, one in enumerate(found, 1):
        words = f"{one.verdict.replace('_', ' '):9}  {one.fault}".rstrip()
        click.echo(f"{number:3}  {one.start_s:7.1f} to {one.end_s:7.1f} s  {words}")
    tally = Counter(one.verdict.replace("_", " ") for one in found)
    click.echo(
        ", ".join([counted(len(found), "repetition"), *(f"{n} {v}" for v, n in tally.items())])
    )


@exercise.command("list")
@click.option("--patient", metavar="ID", help="Also show this patient's own.")
def show(patient: str | None) -> None:
    """List the exercises that have been learned."""
    from biofeedback.modes.exercise.model import decode_model
    from biofeedback.records.exercises import KIND

    with open_store() as store:
        owners = [None] if patient is None else [store.patient(patient).id, None]
        found = [(o, *item) for o in owners for item in store.documents(o, KIND).items()]
    for owner, name, content in found:
        try:
            words = _described(decode_model(content))
        except InputError as error:
            words = str(error)
        click.echo(f"{name} ({owner or 'everyone'}): {words}")
    if not found:
        say("No exercises yet; a patient's own need --patient. See: biofeedback exercise learn -h")


@exercise.command()
@click.argument("name")
@_patient_option
def remove(name: str, patient: str | None) -> None:
    """Remove an exercise."""
    from biofeedback.records.exercises import remove_model

    with open_store() as store:
        remove_model(store, patient, name, _unlocking(store, patient, name))
    click.echo(f"Removed {name}.")


@exercise.command()
@click.argument("name")
@_patient_option
def protect(name: str, patient: str | None) -> None:
    """Ask for a passphrase before an exercise is replaced or removed."""
    from biofeedback.records.exercises import lock_of, own_document, set_protection

    with open_store() as store:
        if lock_of(own_document(store, patient, name)[1]):
            raise InputError(f"{name} is protected already. For a new passphrase, unprotect it.")
        set_protection(store, patient, name, _passphrase("New passphrase", twice=True), True)
    click.echo(f"Protected {name}. Keep the passphrase: it cannot be shown again.")


@exercise.command()
@click.argument("name")
@_patient_option
def unprotect(name: str, patient: str | None) -> None:
    """Take an exercise's protection away."""
    from biofeedback.records.exercises import own_document, set_protection

    with open_store() as store:
        own_document(store, patient, name)
        if passphrase := _unlocking(store, patient, name):
            set_protection(store, patient, name, passphrase, False)
    click.echo(f"{name} is not protected{' any more' if passphrase else ''}.")


def _described(model: "Model") -> str:
    from biofeedback.modes.exercise.judging import segment_name

    def span(values: tuple[float, ...], digits: int) -> str:
        return " to ".join(dict.fromkeys(f"{v:.{digits}f}" for v in (values[0], values[-1])))

    return (
        f"{segment_name(model.lead)} {'turns' if model.swivels else 'tilts'} "
        f"{span(model.ranges_deg, 0)}° for {span(model.durations_s, 1)} s, from "
        f"{counted(model.repetitions, 'repetition')} with {', '.join(model.nodes)}"
        + "; protected"
        * bool(model.lock)
    )


def _passphrase(prompt: str, twice: bool = False) -> str:
    from biofeedback.records.exercises import MAX_PASSPHRASE

    if sys.stdin and sys.stdin.isatty():
        return str(click.prompt(prompt, hide_input=True, confirmation_prompt=twice, err=True))
    line = sys.stdin.buffer.readline(8 * MAX_PASSPHRASE) if sys.stdin else b""
    return line.decode(errors="replace").rstrip("\r\n")


def _unlocking(store: "Store", patient: str | None, name: str) -> str | None:
    """The right passphrase, where the exercise has one."""
    from biofeedback.records.exercises import check_passphrase, find_document, lock_of

    # A patient's own exercise would hide everyone's of the same name.
    found = find_document(store, patient, name) or find_document(store, None, name)
    if not (found and lock_of(found[1])):
        return None
    passphrase = _passphrase(f"{found[0]} is protected. Passphrase")
    check_passphrase(found[1], found[0], passphrase)
    return passphrase


def _recorded_lesson(name: str, start_s: float | None, end_s: float | None) -> "Lesson":
    from biofeedback.importers.options import ReadOptions
    from biofeedback.modes.exercise.learning import MARGIN_S, Lesson

    start_s, end_s = -math.inf if start_s is None else start_s, math.inf if end_s is None else end_s
    if not start_s < end_s:
        raise InputError("Give a --start that is before --end.")
    lesson = Lesson(start_s, end_s)
    with reading(RecordingName(name, ReadOptions())) as opened:
        for row in opened.rows():
            if row.time_s > end_s + MARGIN_S:
                break
            for sample in row.samples:
                lesson.add(sample)
    say_skipped(opened.skipped)
    return lesson


def _live_lesson(sources: tuple[str, ...], kit: str | None, wanted: int) -> "Lesson":
    from biofeedback.modes.exercise.learning import Lesson
    from biofeedback.runtime.probe import Probe
    from biofeedback.runtime.sources import parse_source
    from biofeedback.workflows.equipment import choose_equipment

    specs = [parse_source(text) for text in choose_equipment(sources, kit, None).sources]
    if not specs:
        raise InputError("Name the sensors with --source or --kit, or a recording with --from.")
    lesson = Lesson()
    with Probe(specs) as probe:
        say("Take the starting pose. Waiting for the sensors.")
        try:
            _watch(probe, lesson, wanted)
        except KeyboardInterrupt:
            say("Stopped.")
    return lesson


def _watch(probe: "Probe", lesson: "Lesson", wanted: int) -> None:
    from biofeedback.modes.exercise.learning import MAX_LESSON_S

    counted_so_far, heard_s, until_s, invited = 0, 0.0, MAX_LESSON_S, False
    while probe.now_s < until_s:
        time.sleep(_REVIEW_S)
        ended, samples = probe.ended, probe.take()
        for sample in sorted(samples, key=lambda sample: sample.time_s):
            lesson.add(sample)
            heard_s = probe.now_s
        if probe.now_s - heard_s > _SILENCE_S:
            warnings = " ".join(n.text for n in list(probe.notices.values()) if n.warning)
            if not counted_so_far:
                raise InputError(f"The sensors are silent. {warnings or 'Check their links.'}")
            say(f"The sensors fell silent. {warnings}")
            return
        if not invited and samples and len(probe.heard_from) >= len(probe.intake.sources):
            invited = True
            say(
                f"Keep still for a second, then show {counted(wanted, 'repetition')} at the right "
                "pace, resting after each. Ctrl-C ends early and keeps the whole ones."
            )
        if (count := lesson.count()) > counted_so_far:
            say(f"Repetition {count} of {wanted}.")
        counted_so_far = count
        if count >= wanted:
            until_s = min(until_s, probe.now_s + _RETURN_S)
        if ended:
            return
