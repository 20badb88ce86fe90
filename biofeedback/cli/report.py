"""The command that writes reports."""

import re
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import click

from biofeedback.cli.analyze import reviewed
from biofeedback.cli.common import (
    OUTPUT_PATH,
    RecordingName,
    optional_recording_argument,
    say,
    settings_options,
)
from biofeedback.cli.progress import RECORDING_HELP
from biofeedback.errors import BiofeedbackError, InputError

if TYPE_CHECKING:
    from biofeedback.analysis.review import Review


@click.command(epilog=RECORDING_HELP)
@optional_recording_argument
@click.option(
    "--patient", metavar="ID", help="Report this patient's trends, in place of a recording."
)
@click.option("--open", "show", is_flag=True, help="Open the report in the browser.")
@click.option(
    "--out",
    type=OUTPUT_PATH,
    metavar="FILE",
    help="Write the report here. Into the current folder if left out.",
)
@click.option("--csv", type=OUTPUT_PATH, metavar="FILE", help="Also write the tables here.")
@settings_options
def report(
    recording: RecordingName | None,
    patient: str | None,
    show: bool,
    out: Path | None,
    csv: Path | None,
    preset: str | None,
    overrides: dict[str, str],
) -> None:
    """Write a report of a session, a file or a patient, to print.

    The report is one HTML file. Open it in a browser, and print it on A4 or save it as PDF.
    """
    from biofeedback.presets import chosen_values
    from biofeedback.records.export import output_text

    if out and out.suffix.lower() == ".pdf":
        raise InputError("A report is HTML. Name it FILE.html, and print it to PDF in a browser.")
    if out and csv and out.resolve() == csv.resolve():
        raise InputError("--out and --csv name the same file. Give one file for each.")
    if recording and patient is None:
        name, html = _of_recording(
            reviewed(recording, chosen_values(preset, overrides), out, csv, angles=True), csv
        )
    elif patient is not None and not recording:
        name, html = _of_patient(patient, csv)
    else:
        raise InputError(
            "A report is of one recording or of one patient. Write 'biofeedback report latest' "
            "or 'biofeedback report --patient ID'."
        )
    out = out or _unused_path(name)
    with output_text(out) as text:
        text.write(html)
    click.echo("\n".join(f"Wrote {path}" for path in (out, csv) if path))
    if not (show and _opened(out)):
        say(f"To print it, open {out.resolve()} in a browser.")


def _opened(path: Path) -> bool:
    import webbrowser

    return webbrowser.open(path.resolve().as_uri())


def _unused_path(name: str) -> Path:
    """Two names can come out alike once made safe, so nothing is overwritten."""
    stem = "report-" + re.sub(r"[^A-Za-z0-9_]+", "-", name)[:80].strip("-")
    path, number = Path(f"{stem}.html"), 1
    while path.exists():
        number += 1
        path = Path(f"{stem}-{number}.html")
    return path


def _of_recording(review: "Review", csv: Path | None) -> tuple[str, str]:
    from biofeedback.records.store import Store
    from biofeedback.reports.patient import who
    from biofeedback.reports.session import session_report
    from biofeedback.reports.tables import write_review_table

    person, notes = "", list[str]()
    if review.header:
        try:
            with Store() as store:
                if session := store.session(review.path.stem):
                    person = who(store.patient(session.patient_id)) if session.patient_id else ""
                    notes = session.notes
        except BiofeedbackError as error:
            say(f"Warning: the report lacks the patient and the notes. {error}")
    if csv:
        write_review_table(csv, review)
    return review.path.name.partition(".")[0], session_report(review, person, notes)


def _of_patient(patient_id: str, csv: Path | None) -> tuple[str, str]:
    from biofeedback.analysis.review import ALL, ANGLES_PENDING, add_angles, review
    from biofeedback.records.recording import open_recording
    from biofeedback.records.store import Status, Store
    from biofeedback.reports.patient import patient_report
    from biofeedback.reports.tables import write_sessions_table

    with Store() as store:
        patient = store.patient(patient_id)
        ended = [s for s in store.sessions(patient.id) if s.status is not Status.RUNNING]
        unmeasured = [
            s for s in ended if not s.measures or ANGLES_PENDING in s.measures.get(ALL, {})
        ]
        for number, session in enumerate(unmeasured, 1):
            if number % 10 == 0 or session.duration_s > 600:
                say(f"Measuring session {number} of {len(unmeasured)}")
            try:
                recording = open_recording(str(session.path))
                result = review(recording)
                add_angles(result, recording)
                store.save_measures(session.id, result.stored())
            except InputError as error:
                say(f"Warning: session {session.id} cannot be measured. {error}")
        sessions = store.sessions(patient.id)
    if csv:
        write_sessions_table(csv, sessions)
    return f"{patient.id}-{date.today():%Y%m%d}", patient_report(patient, sessions)
