"""A run's entry in the records."""

from biofeedback.presets import CHECKS, WIRING
from biofeedback.records.store import Store
from biofeedback.runtime.snapshot import Plan, Snapshot
from biofeedback.settings import Settings, Value, values_of


def file_start(plan: Plan, simulated: bool) -> None:
    with Store() as store, store.transaction():
        if plan.patient_id and not store.find_patient(plan.patient_id):
            store.add_patient(plan.patient_id)
        store.begin_session(
            plan.recording.stem, plan.patient_id, plan.started_at, simulated, plan.title
        )


def file_end(plan: Plan, last: Snapshot) -> dict[str, Value]:
    """Returns the settings that changed for the patient, who keeps what they trained with."""
    with Store() as store:
        store.finish_session(plan.recording.stem, last.time_s)
        if not plan.patient_id or plan.programme:
            return {}
        own = store.patient(plan.patient_id).settings
        before = values_of(Settings()) | own
        changed = {
            key: value
            for key, value in values_of(last.settings).items()
            # Next time's training must not start in silence that could be taken for "in target".
            if value != before[key]
            and key not in WIRING + CHECKS
            and (key, value) != ("sound_mode", "off")
        }
        store.save_settings(plan.patient_id, own | changed)
        return changed
