"""What passes between a live run and those who watch it."""

from datetime import datetime
from pathlib import Path

from msgspec import Struct

from biofeedback.engine.entries import Notice, Update, Zone
from biofeedback.engine.joint_watch import AngleSummary
from biofeedback.engine.mode import ExerciseStatus
from biofeedback.engine.vitals import VitalSummary
from biofeedback.modes.catalogue import Task
from biofeedback.modes.lean_tone import regions
from biofeedback.motion.calibration import Calibration
from biofeedback.motion.stance import Activity
from biofeedback.runtime.conductor import Programme, Progress
from biofeedback.runtime.sources import SourceSpec
from biofeedback.sample import Quaternion
from biofeedback.sensors.nodes import NodeStatus
from biofeedback.settings import Settings


class Plan(Struct, frozen=True, kw_only=True):
    sources: list[SourceSpec]
    settings: Settings
    started_at: datetime
    recording: Path
    patient_id: str | None = None
    duration_s: float | None = None
    task: Task = Task()
    title: str = ""  # of the protocol or the exercise
    programme: Programme | None = None
    snapshots_hz: float = 4.0
    forward_named: bool = False  # otherwise a phone that lies flat may change it


class Ready(Struct, frozen=True):
    """The sources are open."""

    simulated: bool


class Snapshot(Struct, frozen=True, kw_only=True):
    """The run as it is now. `notices` are those since the previous snapshot."""

    time_s: float
    update: Update
    mode: str
    activity: Activity | None
    settings: Settings
    calibration: Calibration | None
    calibration_left_s: float | None
    paused: bool
    muted: bool
    fallen: bool  # until someone confirms
    falls: int
    unworn: bool
    zone: Zone  # the update's, but steady enough to read
    direction: str  # of the lean
    simulated: bool
    feedback_s: float
    in_target_share: float | None
    nodes: list[NodeStatus]
    pose: dict[str, Quaternion]
    angles: list[AngleSummary]
    hint: str  # what the angles need from the wearer
    exercise: ExerciseStatus | None
    vitals: list[VitalSummary]
    skipped: dict[str, int]
    notices: list[Notice]
    progress: Progress | None

    @property
    def lean_sd(self) -> tuple[float, float]:
        """Forward and right, on the scale of target_factor and limit_factor."""
        if self.calibration is None:
            return 0.0, 0.0
        settings, (along, across) = self.settings, regions(self.calibration, self.settings)
        return along.in_factors(self.update.ap, settings), across.in_factors(
            self.update.ml, settings
        )


class Outcome(Struct, frozen=True):
    last: Snapshot
    recording_complete: bool
    error: Exception | None


def clock_text(seconds: float) -> str:
    return f"{round(seconds) // 60}:{round(seconds) % 60:02}"
