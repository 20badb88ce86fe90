"""What was done at home, against what was prescribed."""

from datetime import date, timedelta

from biofeedback.records.adherence import Adherence, Today, adherence, due_today
from biofeedback.records.import_log import heard_until
from biofeedback.records.rows import Patient
from biofeedback.records.store import Store
from biofeedback.workflows.programmes import in_force, issued


def adherence_of(store: Store, patient_id: str) -> Adherence | None:
    """None if no programme was handed out."""
    patient, versions = store.patient(patient_id), issued(store, patient_id)
    if not versions:
        return None
    sessions, heard = store.sessions(patient.id), heard_until(store, patient.id)
    # Results that came by way of another clinic do not say when they left home.
    times = [*(each.started_at for each in sessions if each.home), *filter(None, [heard])]
    until = date.today() if patient.at_home else max((at.date() for at in times), default=None)
    # A home computer whose clock is ahead must not add days that have not come.
    until = until and min(until, date.today() + timedelta(days=1))
    return adherence(versions, sessions, until)


def patients_at_home(store: Store) -> list[Patient]:
    return [patient for patient in store.patients() if patient.at_home]


def today_of(store: Store, patient_id: str) -> list[Today]:
    return due_today(in_force(store, patient_id), store.sessions(patient_id), date.today())
