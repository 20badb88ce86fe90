"""The size of a wearer's sway in an earlier recording, as settings that fix the regions."""

from statistics import median

from biofeedback.analysis.playing import AS_IT_IS
from biofeedback.analysis.timeline import timeline_of
from biofeedback.errors import InputError
from biofeedback.motion.calibration import lean_deg
from biofeedback.presets import BASELINE
from biofeedback.records.recording import open_recording

NO_BASELINE = "none"


def baseline_values(name: str) -> dict[str, float]:
    """Where the recording was calibrated several times, the median counts."""
    if name == NO_BASELINE:
        return dict.fromkeys(BASELINE, 0.0)
    timeline = timeline_of(open_recording(name), AS_IT_IS)
    calibrations = (situation.calibration for _, situation in timeline.situations)
    if not (sways := {(each.sd_ap, each.sd_ml) for each in calibrations if each}):
        raise InputError(
            f"{name} cannot be a baseline, since it was never calibrated. Choose a session of "
            "standing from 'biofeedback session list'."
        )
    sizes = (round(lean_deg(median(sds)), 4) for sds in zip(*sways, strict=True))
    return dict(zip(BASELINE, sizes, strict=True))
