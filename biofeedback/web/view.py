"""What a viewer is sent. Nothing leaves the machine that is not listed here."""

import msgspec

from biofeedback.engine.entries import Notice, State
from biofeedback.engine.joint_watch import MAIN_ANGLES
from biofeedback.modes.lean_tone import regions
from biofeedback.motion.angle_names import label
from biofeedback.motion.calibration import lean_deg
from biofeedback.runtime.headline import NO_SOUND, headline
from biofeedback.runtime.snapshot import Snapshot, clock_text
from biofeedback.settings import JOINTS
from biofeedback.sound.status import AudioStatus

# Other warnings can name a file or a folder, and with it a person.
_SHARED_TOPICS = (
    "fall",
    "signal",
    "pause",
    "calibration",
    "vitals",
    "node",
    "battery",
    "bursts",
    "limit",
)
_BEYOND = {"knee": "calf", "hip": "thigh", "elbow": "forearm", "shoulder": "upper_arm"}


def message(
    snapshot: Snapshot,
    audio_status: AudioStatus | None,
    warnings: list[Notice],
    patient_label: str | None,
) -> bytes:
    settings, calibration = snapshot.settings, snapshot.calibration
    shown = (
        NO_SOUND
        if any(n.topic == "audio" for n in warnings) and not snapshot.fallen
        else headline(snapshot)
    )
    seen = calibration and snapshot.update.state in (State.FEEDBACK, State.PAUSED)
    both = regions(calibration, settings) if calibration else ()
    return msgspec.json.encode(
        {
            "time_s": snapshot.time_s,
            "clock": clock_text(snapshot.time_s),
            "state": snapshot.update.state,
            "words": shown.words.upper(),
            "detail": shown.detail.partition(": press")[0].partition(". Press")[0],
            "mood": shown.mood,
            "simulated": snapshot.simulated,
            "muted": snapshot.muted,
            "patient": patient_label,
            "lean_sd": snapshot.lean_sd if seen else None,
            "target_sd": settings.target_factor,
            "limit_sd": settings.limit_factor,
            "target_deg": [lean_deg(region.target) for region in both],
            "in_target": snapshot.in_target_share,
            "activity": snapshot.activity,
            "nodes": snapshot.nodes,
            "vitals": [vital.now_text() for vital in snapshot.vitals],
            "mode": snapshot.mode,
            "pose": snapshot.pose,
            "levels": _levels(snapshot),
            "angles": [
                f"{label(angle.name)} {round(angle.value)}°"
                for angle in snapshot.angles
                if angle.value is not None
                and angle.name in MAIN_ANGLES
                and angle.name.startswith(JOINTS)
            ],
            "latency_s": audio_status.latency_s if audio_status else None,
            "warnings": [n.text for n in warnings if n.topic.startswith(_SHARED_TOPICS)],
        }
    )


def _levels(snapshot: Snapshot) -> dict[str, int]:
    """For the figure: 0 green, 1 yellow, 2 red. A limit colours the segment beyond its joint."""
    levels = dict(snapshot.exercise.node_levels) if snapshot.exercise else {}
    for angle in snapshot.angles:
        if angle.nearness:
            joint, _, side = angle.name.removesuffix("_deg").partition("_")
            node = f"{_BEYOND[joint]}_{side}".rstrip("_")
            levels[node] = max(levels.get(node, 0), angle.nearness)
    return levels
