"""Leads the user through a sensor's poses. It waits for movement, never for a key."""

import time
from collections.abc import Callable

from biofeedback.errors import InputError
from biofeedback.records.recording import open_recording
from biofeedback.runtime.probe import Probe
from biofeedback.sensors.poses import Poses, next_pose
from biofeedback.settings import suggestion

_FIRST_SAMPLE_S = 15.0
_ROLL_CALL_S = 1.0
_SILENCE_S = 10.0
_REVIEW_S = 0.5
_LIMIT_S = 300.0
_GIVE_UP_S = 45.0  # without a new direction
_SETTLE_S = 8.0  # without a new direction, once there are enough
_GOOD_GAP_DEG = 45.0


def find_node(probe: Probe, wanted: str | None) -> str:
    """The node to calibrate, once it has been heard."""
    deadline_s = probe.now_s + _FIRST_SAMPLE_S
    heard: list[str] = []
    while probe.now_s < deadline_s and wanted not in heard:
        time.sleep(0.05)
        heard = [status.name for status in probe.statuses()]
        if heard and wanted is None:
            deadline_s = min(deadline_s, probe.now_s + _ROLL_CALL_S)
    if not heard:
        warnings = " ".join(n.text for n in list(probe.notices.values()) if n.warning)
        raise InputError(f"The sensor sent nothing. {warnings or 'Check that it is switched on.'}")
    if wanted is None and len(heard) > 1:
        raise InputError(f"This link has the sensors {', '.join(heard)}. Choose one with --node.")
    if wanted and wanted not in heard:
        raise InputError(f"This link has no sensor {wanted!r}. {suggestion(wanted, heard)}")
    return wanted or heard[0]


def recorded_poses(name: str, node: str) -> Poses:
    recording = open_recording(name)
    recording.raw = True
    present = recording.nodes
    if node not in present and len(present) != 1:
        raise InputError(f"The recording has no node {node}. {suggestion(node, present)}")
    poses = Poses()
    for sample in recording.samples():
        if sample.node == node or len(present) == 1:
            poses.add(sample)
    return poses


def guided_poses(probe: Probe, node: str, say: Callable[[str], None]) -> Poses:
    say(
        "Lay the sensor still for 3 s. Then rest it for 2 s on each of its six sides and in a few "
        "tilted poses, or turn it slowly through every direction. Ctrl-C changes nothing."
    )
    poses, said, most = Poses(), "", 0
    heard_s = progress_s = probe.now_s
    while probe.now_s < _LIMIT_S:
        time.sleep(_REVIEW_S)
        for sample in probe.take():
            if sample.node == node:
                poses.add(sample)
                heard_s = probe.now_s
        if probe.now_s - heard_s > _SILENCE_S:
            raise InputError("The sensor fell silent. Check its link and calibrate again.")
        coverage = poses.coverage()
        if coverage and coverage.count > most:
            most, progress_s = coverage.count, probe.now_s
        patience_s, advice = _GIVE_UP_S, next_pose(coverage)
        if coverage and coverage.enough:
            patience_s = _SETTLE_S
            if coverage.gap_deg <= _GOOD_GAP_DEG:
                if not poses.wants_more_for_magnetometer:
                    break
                advice = "For the magnetometer, go on turning it, or lay it down to finish."
        if probe.now_s - progress_s > patience_s:
            break
        if advice != said:
            say(said := advice)
    return poses
