"""A run's entry in the records."""

from pathlib import Path
from typing import TYPE_CHECKING

from biofeedback.presets import CHECKS, WIRING
from biofeedback.records.recording import open_recording
from biofeedback.records.store import Store
from biofeedback.runtime.snapshot import Plan, Snapshot
from biofeedback.settings import Value, from_kept, to_keep, values_of

if TYPE_CHECKING:
    from biofeedback.analysis.review import Review

# Angles that were not recorded take long to work out, and nobody should wait at a run's end.
_MAX_DERIVED_S = 120.0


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
        if not plan.patient_id or plan.trials:
            return {}
        own, base = store.patient(plan.patient_id).settings, plan.info.default_settings()
        before = values_of(base) | from_kept(own, base)
        changed = {
            key: value
            for key, value in values_of(last.settings).items()
            # Next time's training must not start in silence that could be taken for "in target".
            if value != before[key]
            and key not in WIRING + CHECKS
            and (key, value) != ("sound_mode", "off")
        }
        store.save_settings(plan.patient_id, own | to_keep(changed, base))
        return changed


def file_measures(path: Path, unhurried: bool = False) -> "Review":
    """Measure a stored session, and keep the result with it."""
    from biofeedback.analysis.review import add_angles, review, wants_angles

    recording = open_recording(str(path))
    result = review(recording)
    put_off = (
        not unhurried and result.duration_s > _MAX_DERIVED_S and wants_angles(result, recording)
    )
    if not put_off:
        add_angles(result, recording)
    with Store() as store:
        store.save_measures(path.stem, result.stored(angles_pending=put_off))
    return result
