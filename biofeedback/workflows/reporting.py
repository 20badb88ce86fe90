"""Measures a recording of any kind, and makes its report."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from biofeedback.analysis.playing import Choices
from biofeedback.analysis.review import Review, add_angles, review
from biofeedback.errors import BiofeedbackError
from biofeedback.records.recording import Recording
from biofeedback.records.store import Store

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


def report_of(result: Review, say: Say, for_patient: bool = False) -> Report:
    from biofeedback.reports.patient import who
    from biofeedback.reports.session import session_report

    person, notes = "", list[str]()
    if result.header:
        try:
            with Store() as store:
                if session := store.session(result.path.stem):
                    person = who(store.patient(session.patient_id)) if session.patient_id else ""
                    notes = session.patient_notes if for_patient else session.notes
        except BiofeedbackError as error:
            say(f"Warning: the report lacks the patient and the notes. {error}")
    return Report(result.path.name.partition(".")[0], session_report(result, person, notes))
