"""A patient's sessions with their measures, and the report of their progress."""

from datetime import date

from biofeedback.analysis.review import ALL, ANGLES_PENDING
from biofeedback.errors import InputError
from biofeedback.records.rows import Session, Status
from biofeedback.records.store import Store
from biofeedback.workflows.measuring import file_measures
from biofeedback.workflows.reporting import Report, Say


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


def progress_report(patient_id: str, sessions: list[Session], for_patient: bool) -> Report:
    from biofeedback.reports.patient import patient_report

    with Store() as store:
        patient = store.patient(patient_id)
    return Report(f"{patient.id}-{date.today():%Y%m%d}", patient_report(patient, sessions))
