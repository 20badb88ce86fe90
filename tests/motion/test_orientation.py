"""Our filter against closed forms, and on real recordings against VQF and optical capture."""

import math
import random
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from biofeedback.importers.table import Table
from biofeedback.motion.orientation import OrientationFilter
from biofeedback.motion.vectors import angle_deg
from biofeedback.sample import GRAVITY, Sample
from tools.score_angles import columns, rms

LEVEL, STILL = (0.0, 0.0, GRAVITY), (0.0, 0.0, 0.0)
WITHOUT = "import sys; sys.modules[{!r}] = None; "


def rotations(quats):
    return Rotation.from_quat(np.roll(quats, -1, axis=1))


def errors_deg(found, truth):
    """The RMS of inclination and of heading, as BROAD defines them."""
    _, _, z, w = (rotations(found) * rotations(truth).inv()).as_quat().T
    halves = np.arccos(np.minimum(np.hypot(w, z), 1)), np.arctan(z / w)
    return [rms(np.degrees(2 * half)) for half in halves]


def fed(rows, **options):
    orientation = OrientationFilter(**options)
    for row in rows:
        assert orientation.add(Sample("trunk", *row))
    return orientation


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("longest_s", [0.002, 0.05, 0.4])
def test_a_steady_roll_at_any_rate_with_uneven_steps(order, longest_s):
    source, orientation, time_s = random.Random(0), OrientationFilter(order=order), 0.0
    while (time_s := time_s + source.uniform(0.1, 1) * longest_s) < 8:
        acc = (0.0, GRAVITY * math.sin(time_s), GRAVITY * math.cos(time_s))
        orientation.add(Sample("trunk", time_s, acc, (1.0, 0.0, 0.0)))
        assert orientation.gravity == pytest.approx(acc, abs=1e-6)


def test_a_turn_to_the_left_counts_past_a_full_circle():
    orientation = fed((step / 50, LEVEL, (0.0, 0.0, 2.0)) for step in range(251))
    assert orientation.turned_rad == pytest.approx(10)


def test_bias_is_learned_at_rest_on_every_axis():
    bias = (0.01, -0.02, 0.015)
    assert fed((step / 50, LEVEL, bias) for step in range(150)).bias == pytest.approx(bias)


def test_bias_is_learned_without_rest():
    rows = ((s / 50, (0.0, 0.0, GRAVITY + (-1) ** s), (0.01, -0.02, 0.0)) for s in range(7500))
    assert fed(rows).bias == pytest.approx((0.01, -0.02, 0), abs=0.001)


def test_without_a_gyroscope_it_follows_the_accelerometer_even_upside_down():
    orientation = fed([(0.0, LEVEL), *((s / 50, (0.0, 0.0, -GRAVITY)) for s in range(1, 50))])
    assert angle_deg(orientation.up, (0, 0, -1)) < 0.01
    assert orientation.gyr is None


@pytest.mark.parametrize("jump_s", [1.0, -1.0])
def test_after_a_gap_the_tilt_is_taken_anew(jump_s):
    rows = [(step / 50, LEVEL, STILL) for step in range(251)]
    assert fed([*rows, (5 + jump_s, (GRAVITY, 0, 0), STILL)]).up == pytest.approx((1, 0, 0))


@pytest.mark.parametrize(
    "row",
    [
        (0.9, (1, 0, 0)),
        (math.nan, LEVEL),
        (1.1, STILL),
        (1.1, (math.nan, 0, 9)),
        (1.1, LEVEL, (math.inf, 0, 0)),
    ],
)
def test_a_late_or_damaged_sample_changes_nothing(row):
    orientation = fed([(1.0, LEVEL)])
    assert not orientation.add(Sample("trunk", *row))
    assert (orientation.time_s, orientation.gravity) == (1.0, LEVEL)


def test_the_compass_finds_north_and_ignores_a_magnet():
    # North lies along the sensor's x, so the sensor has turned left by a right angle.
    fields = [(20.0, 0.0, -40.0)] * 100 + [(20.0, 40.0, -40.0)] * 2000
    orientation = fed((s / 50, LEVEL, STILL, field) for s, field in enumerate(fields))
    # The magnet turns the field by 63°. The field is smoothed, so its first sample gets through.
    assert errors_deg([orientation.compass], [(math.sqrt(0.5), 0, 0, math.sqrt(0.5))])[1] < 1


def test_a_compass_that_starts_by_a_magnet_recovers_once_it_moves():
    rows = [(s / 50, LEVEL, STILL, (60.0, 0.0, -40.0)) for s in range(100)]
    for step in range(1, 4501):
        field = (20 * math.sin(step / 50), 20 * math.cos(step / 50), -40.0)
        rows.append(((99 + step) / 50, LEVEL, (0.0, 0.0, 1.0), field))
    assert errors_deg([fed(rows).compass], [(math.cos(45), 0, 0, math.sin(45))])[1] < 1


VECTORS = st.tuples(*[st.floats(-10, 10) | st.floats(-1e5, 1e5)] * 3)


@given(st.lists(st.tuples(st.floats(-0.6, 0.6), VECTORS, st.none() | VECTORS, st.none() | VECTORS)))
def test_any_samples_give_a_rotation(rows):
    orientation, time_s = OrientationFilter(tilt_s=0.1), 0.0
    for elapsed_s, *readings in rows:
        orientation.add(Sample("trunk", time_s := time_s + elapsed_s, *readings))
        assert math.hypot(*orientation.compass) == pytest.approx(1)


def test_it_needs_no_numpy():
    code = WITHOUT.format("numpy") + "import biofeedback.motion.fusion"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("trial", ["02", "07", "11", "30"])
def test_it_agrees_with_vqf(shared_data, trial):
    vqf = pytest.importorskip("vqf", reason="vqf has no wheel for this Python")
    samples = [row.samples[0] for row in Table(next(shared_data.glob(f"broad/{trial}*"))).rows()]
    period_s = (samples[-1].time_s - samples[0].time_s) / (len(samples) - 1)
    gyr, acc = np.array([s.gyr for s in samples]), np.array([s.acc for s in samples])
    theirs = rotations(vqf.VQF(period_s).updateBatch(gyr, acc)["quat6D"]).inv().apply([0, 0, 1])
    ours = OrientationFilter()
    apart = [angle_deg(ours.up, up) for s, up in zip(samples, theirs, strict=True) if ours.add(s)]
    assert rms(np.array(apart)) < 0.5


def track_without_vqf(path, out):
    code = WITHOUT.format("vqf") + "import runpy; runpy.run_module('biofeedback', None, '__main__')"
    subprocess.run([sys.executable, "-c", code, "track", path, "--out", out], check=True)
    return out


@pytest.mark.parametrize(
    ("name", "vqf_deg"), [("cutting_right", 1.77), ("drop_landing_left", 0.66)]
)
def test_track_gives_the_knee_without_vqf(shared_data, tmp_path, name, vqf_deg):
    path = shared_data / "fan_knee" / f"{name}.csv.gz"
    time_s, truth = columns(path, "time_s", "ref_knee_deg").T
    truth -= truth[(time_s >= 2) & (time_s < 3)].mean()
    [knee] = columns(track_without_vqf(path, tmp_path / "out.csv"), "knee_deg").T
    assert rms(knee - truth) < vqf_deg + 0.5


@pytest.mark.parametrize(("trial", "vqf_deg"), [("07", 1.21), ("30", 1.25)])
def test_track_gives_inclination_and_heading_without_vqf(shared_data, tmp_path, trial, vqf_deg):
    path = next(shared_data.glob(f"broad/{trial}*"))
    truth = columns(path, *(f"ref_quat_{part}" for part in "wxyz"), "ref_movement")
    out = track_without_vqf(path, tmp_path / "out.csv")
    found = columns(out, *(f"imu_quat_{part}" for part in "wxyz"))
    moving = (truth[:, 4] == 1) & np.isfinite(truth[:, 0])
    inclination, heading = errors_deg(found[moving], truth[moving, :4])
    assert inclination < vqf_deg + 0.1
    assert heading < 3
