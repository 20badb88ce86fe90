"""Measures a recording of any kind, and makes its report."""

import re
from collections.abc import Callable
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from biofeedback.analysis.kept_samples import KeptSamples
from biofeedback.analysis.playing import Choices
from biofeedback.analysis.review import Review, add_angles, review
from biofeedback.errors import BiofeedbackError
from biofeedback.records.recording import Recording
from biofeedback.records.rows import Details, Patient
from biofeedback.records.store import Store

if TYPE_CHECKING:
    from biofeedback.reports.page import Heading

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
    recording = KeptSamples(recording) if angles else recording
    result = review(recording, choices)
    training = result.header and result.info.measures_sway and not result.header.protocol
    if training and not result.measures:
        recording.skipped.clear()
        result = review(recording, choices, lenient=True)
    if angles:
        add_angles(result, recording)
    return result


def heading_of(
    store: Store, patient: Patient | None, day: date, for_patient: bool = False
) -> "Heading":
    """`day` is the report's date, and gives the age."""
    from biofeedback.reports.page import Heading

    who, details, letterhead = "No patient", Details(), store.letterhead()
    if patient:
        who = f"{patient.name} ({patient.id})" if patient.name else patient.id
        details = patient.details
    age = day.year - (details.birth_year or day.year)
    facts = [
        age > 0 and f"Born {details.birth_year} (age {age - 1} or {age})",
        details.sex,
        details.height_cm and f"{details.height_cm:g} cm",
        details.affected_side and f"affected side: {details.affected_side}",
    ]
    told = ", ".join(fact for fact in facts if isinstance(fact, str))
    when = f"{day.day} {day:%B %Y}"
    return Heading(who, when, told, letterhead.clinic, letterhead.clinician, for_patient)


def report_of(result: Review, say: Say, for_patient: bool = False) -> Report:
    from biofeedback.reports.page import Heading
    from biofeedback.reports.session import session_report

    heading, notes = Heading(result.path.name, for_patient=for_patient), list[str]()
    if result.header:
        day = datetime.fromisoformat(result.header.started_at)
        try:
            with Store() as store:
                session = store.session(result.path.stem)
                owner = session.patient_id if session else None
                heading = heading_of(
                    store, store.patient(owner) if owner else None, day, for_patient
                )
                if session:
                    notes = session.patient_notes if for_patient else session.notes
        except BiofeedbackError as error:
            say(f"Warning: the report lacks the patient and the notes. {error}")
    return Report(result.path.name.partition(".")[0], session_report(result, heading, notes))
