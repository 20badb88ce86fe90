"""Measures a stored session, and keeps the result with it."""

from pathlib import Path

from biofeedback.analysis.kept_samples import KeptSamples
from biofeedback.analysis.review import Review, add_angles, review, wants_angles
from biofeedback.records.recording import open_recording
from biofeedback.records.store import Store

# Angles that were not recorded take long to work out, and nobody should wait at a run's end.
_MAX_DERIVED_S = 120.0


def file_measures(path: Path, unhurried: bool = False) -> Review:
    recording = open_recording(str(path))
    recording = KeptSamples(recording) if unhurried else recording
    result = review(recording)
    put_off = (
        not unhurried and result.duration_s > _MAX_DERIVED_S and wants_angles(result, recording)
    )
    if not put_off:
        add_angles(result, recording)
    with Store() as store:
        store.save_measures(path.stem, result.stored(angles_pending=put_off))
    return result
