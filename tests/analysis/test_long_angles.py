"""The angles of a long recording are worked out on arrays. The live code is the reference."""

import math
import random

import numpy as np
import pytest
from msgspec.structs import replace

from biofeedback.analysis.joints import derived_angles, main_angles
from biofeedback.analysis.playing import AS_IT_IS
from biofeedback.engine.entries import Corrected
from biofeedback.importers.table import Table
from biofeedback.motion.body import compiled_filter, whole
from biofeedback.motion.rotations import about, rotate
from biofeedback.records.recording import open_recording
from biofeedback.sensors.correction import Correction
from biofeedback.workflows.reporting import measure
from tests.limbs import knee_lifts, leg, raised, ramp, write_nodes
from tests.sessions import write_session


def assert_as_live(path, within_deg=0.05):
    recording = open_recording(str(path))
    found, live = main_angles(recording, math.inf), derived_angles(recording)
    assert list(found) == list(live) != []
    for name, (times_s, degrees) in live.items():
        assert np.allclose(np.add(found[name].times_s, recording.start_s), times_s), name
        assert np.abs(np.subtract(found[name].values, degrees)).max() < within_deg, name
    return found


def lifts(seconds=14):
    return knee_lifts(seconds, lambda t: raised(t, 70), lambda t: raised(t, -15))


def lost(samples):
    draw = random.Random(0).random
    return (s for s in samples if s.time_s < 1 or draw() > 0.15)


def onto_one_side(seconds=24):
    """The leg bends upright, is rolled by 90°, and bends again about what is now the vertical."""
    roll = ramp(9, 90, 3)
    for s in leg(seconds, thigh=lambda t: raised(t, 50), calf=lambda t: raised(t, -30)):
        swing = {"thigh": raised(s.time_s, 50), "calf": raised(s.time_s, -30)}.get(s.node, 0)
        back, angle = about((1, 0, 0), -math.radians(swing)), math.radians(roll(s.time_s))
        speed = math.radians(roll(s.time_s + 5e-4) - roll(s.time_s - 5e-4)) * 1000
        acc = rotate(back, (9.81 * math.sin(angle), 9.81 * math.cos(angle), 0.0))
        yield replace(s, acc=acc, gyr=tuple(np.add(s.gyr, rotate(back, (0, 0, speed))).tolist()))


ARM = {"thigh": "upper_arm", "calf": "forearm", "trunk": "trunk"}
CASES = {
    "plain": lifts,
    "lost samples": lambda: lost(lifts()),
    "a gap": lambda: (s for s in lifts() if s.node != "calf" or not 7 < s.time_s < 8),
    "a late node": lambda: (s for s in lifts() if s.node != "calf" or s.time_s > 1),
    "no gyroscope": lambda: (replace(s, gyr=None) for s in lifts()),
    "an arm": lambda: (replace(s, node=ARM[s.node]) for s in lifts()),
    "on one side": onto_one_side,
}


@pytest.mark.parametrize("case", CASES)
def test_arrays_give_what_the_live_code_does(case, tmp_path, monkeypatch):
    monkeypatch.setattr(whole, "_CHUNK", 400)
    found = assert_as_live(write_session(tmp_path / "a.bfr", CASES[case]()))
    assert max(max(course.values) for course in found.values()) > 60


def test_without_the_compiled_filter(tmp_path, monkeypatch):
    monkeypatch.setattr(compiled_filter, "VQF", None)
    assert_as_live(write_nodes(tmp_path / "a.csv", lifts()))


def test_a_sensors_calibration_is_applied(tmp_path):
    correction = Corrected(0.0, "thigh", Correction(acc_offset=(0.0, 1.0, 0.5)))
    assert_as_live(write_session(tmp_path / "a.bfr", lifts(), [correction]))


@pytest.mark.parametrize(
    "name", ["fan_knee/cutting_right.csv.gz", "bench_chair/s1_five_times.csv.gz"]
)
def test_on_people(name, shared_data):
    assert_as_live(shared_data / name)


def test_a_long_file_is_read_once_for_its_report(tmp_path, monkeypatch):
    path = write_nodes(tmp_path / "a.csv", knee_lifts(125, lambda t: raised(t, 70), rate_hz=20))
    passes, rows = [], Table.rows
    monkeypatch.setattr(Table, "rows", lambda table: passes.append(1) or rows(table))
    review = measure(open_recording(str(path)), AS_IT_IS, angles=True)
    assert review.joints.measures()["knee_deg_max"] == pytest.approx(70, abs=1.5)
    assert len(passes) == 1
