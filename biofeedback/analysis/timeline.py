"""One pass over a recording, kept compactly: the trunk's samples, and what held at each moment."""

import math
from array import array
from collections import Counter
from collections.abc import Iterator, Mapping
from enum import StrEnum
from itertools import chain, islice
from statistics import median
from typing import NamedTuple

from msgspec.structs import replace

from biofeedback.analysis.joints import Joints
from biofeedback.engine import entries as e
from biofeedback.engine.engine import Engine
from biofeedback.engine.entries import Zone
from biofeedback.engine.vitals import VitalSummary
from biofeedback.errors import InputError
from biofeedback.motion.calibration import AXES, MIN_FORWARD_TILT_DEG, Calibration
from biofeedback.motion.vectors import angle_deg
from biofeedback.records.recording import Recording
from biofeedback.sample import BODY_NODES, TRUNK, Sample, Vector, VitalKind
from biofeedback.sensors.correction import Correction
from biofeedback.settings import Settings, Value

ZONES = {Zone.TARGET: 0, Zone.OUTSIDE: 1, Zone.LIMIT: 2}
_HEAD_ENTRIES = 6000


class Reason(StrEnum):
    """Why some time is left out of the measures."""

    CALIBRATION = "calibration"
    MOVING = "not_standing"
    PAUSED = "paused"
    GAP = "gaps"
    NOT_WORN = "not_worn"
    FALL = "fall"
    NO_TRIAL = "outside_trials"
    SET_ASIDE = "trials_set_aside"
    EDGES = "edges"


class Situation(NamedTuple):
    reason: Reason | None
    feedback: bool
    calibration: Calibration | None
    trial: int | None


class Timeline:
    """Each of `situations`, `zones` and `tunings` holds until the next one's time."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.notes: list[str] = []
        self.end_s = 0.0
        self.ended = False
        self.times_s, self.acc = array("d"), array("d")
        self.situations = [(0.0, Situation(Reason.CALIBRATION, True, None, None))]
        self.zone_times_s, self.zones = array("d", [0.0]), array("b", [0])
        self.tuning_times_s, self.tunings = [0.0], [settings]
        self.falls_s: list[float] = []
        self.marks: list[e.Change | e.Command] = []
        self.trials: dict[int, e.Trial] = {}
        self.vitals: dict[VitalKind, VitalSummary] = {}
        self.vital_series: dict[VitalKind, array[float]] = {}  # time, value, time, value...
        self.joints = Joints()
        self.other_nodes: set[str] = set()
        self.warnings: Counter[str] = Counter()
        self._correction: Correction | None = None
        self._calibration: Calibration | None = None
        self._reason: Reason | None = Reason.CALIBRATION
        self._trial: int | None = None
        self._paused = self._muted = self._fallen = False

    def sample(self, sample: Sample) -> None:
        if sample.node != TRUNK:
            self.other_nodes.add(sample.node)
        elif not self.times_s or sample.time_s > self.times_s[-1]:
            self.times_s.append(sample.time_s)
            self.acc.extend((self._correction.apply(sample) if self._correction else sample).acc)

    def update(self, update: e.Update, moving: bool = False) -> None:
        self.end_s = max(self.end_s, update.time_s)
        if (zone := ZONES[update.zone]) != self.zones[-1]:
            self.zone_times_s.append(self.end_s)
            self.zones.append(zone)
        reason = None
        if self._fallen:
            reason = Reason.FALL
        elif update.state is e.State.SIGNAL_LOST:
            reason = Reason.NOT_WORN if self._reason is Reason.NOT_WORN else Reason.GAP
        elif update.state is e.State.CALIBRATING:
            reason = Reason.MOVING if moving else Reason.CALIBRATION
        elif update.state is e.State.PAUSED:
            reason = Reason.PAUSED if self._paused else Reason.MOVING
        if reason is not self._reason:
            self._reason = reason
            self._note_situation()

    def event(self, entry: e.Entry) -> None:
        """Anything but a sample or an update."""
        self.end_s = max(self.end_s, entry.time_s)
        match entry:
            case e.Angles() | e.Counted():
                self.joints.add(entry)
                return
            case e.Detected():
                self._take_back(entry)
            case e.Calibrated():
                self._calibration = entry.calibration
            case e.Adapted():
                self._change({"target_factor": entry.target_factor})
            case e.Change() if entry.values and self._change(entry.values):
                self.marks.append(entry)
            case e.Command():
                self._obey(entry)
            case e.Trial():
                self._follow_trial(entry)
            case e.VitalSign():
                self._keep_vital(entry)
            case e.Corrected() if entry.node == TRUNK:
                self._correction = entry.correction
            case e.Notice():
                self.warnings.update([entry.text] * entry.warning)
            case e.End():
                self.ended = True
        self._note_situation()

    def _change(self, values: Mapping[str, Value]) -> bool:
        try:
            self.settings = self.settings.changed(values)
        except InputError:
            return False  # the run refused it too
        self.tuning_times_s.append(self.end_s)
        self.tunings.append(self.settings)
        return True

    def _take_back(self, found: e.Detected) -> None:
        """A fall, or a sensor that is not worn, is only known some seconds after it began."""
        if found.event == e.FALL:
            self._fallen = True
            self.falls_s.append(found.at_s)
        self._reason = Reason.FALL if self._fallen else Reason.NOT_WORN
        since_s = min(max(0.0, found.at_s), self.end_s)
        while len(self.situations) > 1 and self.situations[-1][0] >= since_s:
            self.situations.pop()
        self.situations.append((since_s, self.situations[-1][1]._replace(reason=self._reason)))

    def _obey(self, command: e.Command) -> None:
        self.marks.append(command)
        self._fallen &= command.action is not e.Action.CONFIRM
        if command.action in (e.Action.PAUSE, e.Action.RESUME):
            self._paused = command.action is e.Action.PAUSE
        elif command.action in (e.Action.MUTE, e.Action.UNMUTE):
            self._muted = command.action is e.Action.MUTE

    def _follow_trial(self, trial: e.Trial) -> None:
        if trial.status is e.TrialStatus.STARTED:
            self._trial = trial.number
            trial = replace(trial, status=e.TrialStatus.UNFINISHED)  # until we hear otherwise
        elif trial.number == self._trial:
            self._trial = None
        first = self.trials.get(trial.number, trial)
        self.trials[trial.number] = replace(first, status=trial.status)

    def _keep_vital(self, sign: e.VitalSign) -> None:
        before = self.vitals.get(sign.kind) or VitalSummary(sign.kind)
        self.vitals[sign.kind] = before.plus(sign.value)
        value = math.nan if sign.value is None else sign.value
        self.vital_series.setdefault(sign.kind, array("d")).extend((sign.time_s, value))

    def _note_situation(self) -> None:
        feedback = not self._muted and self.settings.sound_mode != "off"
        now = Situation(self._reason, feedback, self._calibration, self._trial)
        if now != self.situations[-1][1]:
            self.situations.append((self.end_s, now))


def level_axis(acc: Vector, preferred: str) -> str:
    """`preferred`, unless it is too near the vertical to point forward."""
    tilts = {name: abs(angle_deg(AXES[name], acc) - 90) for name in (preferred, "+y", "-z", "+x")}
    return next(name for name, tilt in tilts.items() if tilt < 85 - MIN_FORWARD_TILT_DEG)


def recorded(recording: Recording) -> Timeline:
    """What the wearer of a session had."""
    timeline = Timeline(Settings().changed(recording.header.settings if recording.header else {}))
    for entry in recording.entries():
        if isinstance(entry, Sample):
            timeline.sample(entry)
        elif isinstance(entry, e.Update):
            timeline.update(entry)
        else:
            timeline.event(entry)
    return timeline


def replayed(recording: Recording, pinned: Mapping[str, Value]) -> Timeline:
    """What the engine makes of the recording, with the `pinned` settings."""
    header = recording.header
    entries, notes = recording.entries(), list[str]()
    settings = Settings().changed({**(header.settings if header else {}), **pinned})
    if not header:
        entries = _with_trunk(recording, entries, notes)
        if notes:  # a limb rests and swings as no trunk does
            settings = replace(settings, wear_check=False, fall_alarm=False)
        head = list(islice(entries, _HEAD_ENTRIES))
        entries = chain(head, entries)
        if "forward" not in pinned:
            settings = _facing_level(settings, head, notes)
    timeline = Timeline(settings)
    timeline.notes = notes

    def on_update(update: e.Update, _: object) -> None:
        moving = engine.mode.gated
        timeline.update(update, moving)

    engine = Engine(settings, on_update, timeline.event)
    end_s = 0.0
    for entry in entries:
        if isinstance(entry, Sample):
            timeline.sample(entry)
            engine.feed(entry)
        elif isinstance(entry, e.Update | e.End):
            end_s, timeline.ended = entry.time_s, isinstance(entry, e.End)
        elif isinstance(entry, e.Angles | e.Counted):
            timeline.joints.add(entry)
        elif not isinstance(entry, e.Event):
            if isinstance(entry, e.Change):
                free = {key: value for key, value in entry.values.items() if key not in pinned}
                entry = e.Change(entry.time_s, free)
            engine.advance(entry.time_s)
            timeline.event(entry)
            engine.feed(entry)
    engine.finish(max(end_s, engine.now_s))
    timeline.end_s = max(timeline.end_s, engine.now_s)
    if "forward" in pinned and engine.obstacle:
        raise engine.obstacle
    return timeline


def _with_trunk(
    recording: Recording, entries: Iterator[e.Entry], notes: list[str]
) -> Iterator[e.Entry]:
    nodes = recording.nodes
    if TRUNK in nodes or not nodes:
        return entries
    node = next(name for name in (*BODY_NODES, *nodes) if name in nodes)
    notes.append(
        f"There is no trunk sensor, so the sensor '{node}' was measured as it is. Its figures do "
        "not compare with a trunk's."
    )
    return (
        replace(entry, node=TRUNK) if isinstance(entry, Sample) and entry.node == node else entry
        for entry in entries
    )


def _facing_level(settings: Settings, head: list[e.Entry], notes: list[str]) -> Settings:
    readings = [entry.acc for entry in head if isinstance(entry, Sample) and entry.node == TRUNK]
    if not readings:
        return settings
    x, y, z = (median(axis) for axis in zip(*readings, strict=True))
    forward = level_axis((x, y, z), settings.forward) if x or y or z else settings.forward
    if forward != settings.forward:
        notes.append(
            f"The sensor's {settings.forward} axis is vertical, so {forward} was taken as forward. "
            "If the wearer was lying down, the figures mean nothing. Otherwise the totals do "
            "not depend on that; name the true axis with --set forward=AXIS."
        )
    return settings.changed({"forward": forward})
