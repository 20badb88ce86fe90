"""What is printed, measured and filed when a run ends."""

from contextlib import suppress

import click

from biofeedback.cli.analyze import summary_lines
from biofeedback.cli.common import say, say_skipped
from biofeedback.errors import BiofeedbackError
from biofeedback.records.recording import open_recording
from biofeedback.records.store import Store
from biofeedback.runtime.live import LiveRun
from biofeedback.runtime.snapshot import Outcome, Plan, Snapshot, clock_text
from biofeedback.workflows.filing import file_end

# Angles that were not recorded take long to work out, and nobody should wait at a run's end.
_MAX_DERIVED_S = 120.0


def _print(text: str) -> None:
    with suppress(OSError):  # the run is filed even if its window was closed
        click.echo(text)


def conclude(live: LiveRun, outcome: Outcome) -> None:
    last, plan = outcome.last, live.plan
    say_skipped(last.skipped)
    if not outcome.recording_complete:
        say("Warning: part of this run could not be saved. Free some disk space before the next.")
    what = "Simulation" if last.simulated else "Session"
    _print(f"{what} {plan.recording.stem}: {clock_text(last.time_s)} in all.")
    balance = last.mode == "balance"
    if balance and not last.feedback_s:
        _print("No feedback was given.")
    elif balance and not plan.programme:
        _print(f"Feedback for {clock_text(last.feedback_s)}.")
    for vital in last.vitals:
        _print(vital.overall_text())
    if live.audio and live.audio.status:
        _print(f"Audio underruns: {live.audio.status.underruns}.")
    for step in (_file, _measure):
        try:
            step(plan, last)
        except BiofeedbackError as error:
            say(f"Warning: {error}")
    if plan.recording.exists():
        _print(f"Recorded in {plan.recording}")
        if last.feedback_s or not balance:
            say("For a report to print: biofeedback report latest --open")
        say("For training, tests, exercises, joint angles and reports: biofeedback")


def _file(plan: Plan, last: Snapshot) -> None:
    if changed := file_end(plan, last):
        values = ", ".join(_assignment(key, value) for key, value in changed.items())
        say(f"Kept as the settings of {plan.patient_id!r}: {values}.")


def _assignment(key: str, value: object) -> str:
    """As --set takes it."""
    return f"{key}={value:g}" if isinstance(value, float) else f"{key}={str(value).lower()}"


def _measure(plan: Plan, last: Snapshot) -> None:
    if not last.feedback_s and last.mode == "balance" and not last.falls:
        return
    from biofeedback.analysis.review import add_angles, review, wants_angles

    recording = open_recording(str(plan.recording))
    result = review(recording)
    put_off = result.duration_s > _MAX_DERIVED_S and wants_angles(result, recording)
    if not put_off:
        add_angles(result, recording)
    for warning in result.warnings[: bool(result.falls_s)]:
        _print(warning)
    if not (result.measures or plan.programme or last.in_target_share is None):
        _print(f"Time in target: {last.in_target_share:.0%}")
    _print("\n".join(summary_lines(result)))
    with Store() as store:
        store.save_measures(plan.recording.stem, result.stored(angles_pending=put_off))


def write_demo_sound(plan: Plan) -> None:
    from biofeedback.workflows.rendering import render

    wav = plan.recording.parent.parent / "demo.wav"
    render(open_recording(str(plan.recording)), {}, wav, None, lambda _: None)
    _print(f"The sound is in {wav}")
