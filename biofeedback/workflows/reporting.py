"""Measures a recording of any kind, and makes the reports of a recording and of a patient."""

import re
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import NamedTuple

from biofeedback.analysis.playing import Choices
from biofeedback.analysis.review import ALL, ANGLES_PENDING, Review, add_angles, review
from biofeedback.errors import BiofeedbackError, InputError
from biofeedback.records.recording import Recording
from biofeedback.records.store import Session, Status, Store
from biofeedback.workflows.filing import file_measures

Say = Callable[[str], None]


class Report(NamedTuple):
    name: str
    html: str

    def unused_path(self) -> Path:
        """Two names can come out alike once made safe, so nothing is overwritten."""
        stem = "report-" + re.sub(r"[^A-Za-z0-9_]+", "-", self.name)[:80].strip("-")
        path, number = Path(f"{stem}.html"), 1
        while path.exists():
            number += 1
            path = Path(f"{stem}-{number}.html")
        return path


def measure(recording: Recording, choices: Choices, angles: bool = False) -> Review:
    """Only with `angles` are those that were not recorded worked out from the samples."""
    result = review(recording, choices)
    training = result.header and result.info.measures_sway and not result.header.protocol
    if training and not result.measures:
        recording.skipped.clear()
        result = review(recording, choices, lenient=True)
    if angles:
        add_angles(result, recording)
    return result


def report_of(result: Review, say: Say) -> Report:
    from biofeedback.reports.patient import who
    from biofeedback.reports.session import session_report

    person, notes = "", list[str]()
    if result.header:
        try:
            with Store() as store:
                if session := store.session(result.path.stem):
                    person = who(store.patient(session.patient_id)) if session.patient_id else ""
                    notes = session.notes
        except BiofeedbackError as error:
            say(f"Warning: the report lacks the patient and the notes. {error}")
    return Report(result.path.name.partition(".")[0], session_report(result, person, notes))


def measured_sessions(patient_id: str, say: Say) -> list[Session]:
    """The patient's sessions. Those that were never measured are measured now."""
    with Store() as store:
        ended = [s for s in store.sessions(patient_id) if s.status is not Status.RUNNING]
        unmeasured = [
            s for s in ended if not s.measures or ANGLES_PENDING in s.measures.get(ALL, {})
        ]
        for number, session in enumerate(unmeasured, 1):
            if number % 10 == 0 or session.duration_s > 600:
                say(f"Measuring session {number} of {len(unmeasured)}")
            try:
                file_measures(session.path, unhurried=True)
            except InputError as error:
                say(f"Warning: session {session.id} cannot be measured. {error}")
        return store.sessions(patient_id)


def progress_report(patient_id: str, sessions: list[Session]) -> Report:
    from biofeedback.reports.patient import patient_report

    with Store() as store:
        patient = store.patient(patient_id)
    return Report(f"{patient.id}-{date.today():%Y%m%d}", patient_report(patient, sessions))
