"""Angles against a jointed figure whose movement is known in closed form, and against optics."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from biofeedback.analysis.track import postures, survey
from biofeedback.importers.table import Row, Table
from biofeedback.motion.angle_names import label
from biofeedback.motion.body import compiled_filter
from biofeedback.motion.body.body import Body
from biofeedback.sample import GRAVITY, Sample
from tools import score_angles as score

RATE_HZ = 50
# The trunk's sensor has x right, y up and z backward.
BELT = Rotation.from_matrix([[0, 0, -1], [-1, 0, 0], [0, 1, 0]])
DOWN = np.array([0.0, 0.0, -1.0])


@pytest.fixture(autouse=True, params=["as installed", "without vqf"])
def either_filter(request, monkeypatch):
    if request.param == "without vqf":
        monkeypatch.setattr(compiled_filter, "VQF", None)


def clock(seconds):
    return np.arange(seconds * RATE_HZ) / RATE_HZ


def wave(t, period_s=3.0, start_s=2.0):
    return (1 - np.cos(math.tau * np.maximum(t - start_s, 0) / period_s)) / 2


def ramp(t, start_s, seconds=2.0):
    return wave(np.minimum(t, start_s + seconds), 2 * seconds, start_s)


def turn(axis, degrees):
    return Rotation.from_euler(axis, np.reshape(degrees, (-1, 1)), degrees=True)


def sense(t, segments, seed, gyro=True, bias_dps=0.0):
    """Rows for segments given as node: (rotation in the room, the sensor's position)."""
    source, samples = np.random.default_rng(seed), []
    for node, (rotation, position) in segments.items():
        sensor = rotation * (BELT if node == "trunk" or not gyro else Rotation.random(None, source))
        push = np.gradient(np.gradient(position, t, axis=0), t, axis=0) - GRAVITY * DOWN
        acc = sensor.inv().apply(push) + source.normal(0, 0.02, (len(t), 3))
        gyr = source.normal(0, 0.002, (len(t), 3))
        gyr[1:] += (sensor[:-1].inv() * sensor[1:]).as_rotvec() * RATE_HZ
        gyr += np.radians(bias_dps) * source.choice([-1, 1], 3) * (1 + t / 3000)[:, None]
        samples.append(
            [
                Sample(node, time_s, tuple(a), tuple(g) if gyro else None)
                for time_s, a, g in zip(t.tolist(), acc.tolist(), gyr.tolist(), strict=True)
            ]
        )
    return [Row(row[0].time_s, list(row)) for row in zip(*samples, strict=True)]


def leg(hip, knee, trunk=None, planted=False, side=""):
    trunk = turn("y", 0 * hip) if trunk is None else trunk
    thigh = trunk * turn("y", -hip)
    calf = thigh * turn("y", knee)
    upper, lower = 0.45 * thigh.apply(DOWN), 0.45 * calf.apply(DOWN)
    at = -(upper + lower) * planted
    return {
        "trunk": (trunk, at - 0.1 * trunk.apply(DOWN)),
        f"thigh{side}": (thigh, at + 0.6 * upper),
        f"calf{side}": (calf, at + upper + 0.4 * lower),
    }


def movement(name, t):
    bend, sit = wave(t), ramp(t, 2)
    stride = math.tau * 0.9 * t
    hip, knee, lean, planted = {
        "squat": (100 * bend, 100 * bend, 30 * bend, True),
        "shallow squat": (35 * bend, 45 * bend, 10 * bend, True),
        "march": (80 * bend, 90 * bend, 0 * t, False),
        "heel to seat": (-12 * bend, 110 * bend, 0 * t, False),
        "straight raise": (60 * bend, 0 * t, 0 * t, False),
        "seated raise": (90 * sit, 90 * sit - 80 * wave(t, 3, 5), 0 * t, False),
        "walk": (sit * (8 + 20 * np.sin(stride)), sit * 60 * np.cos(stride / 2) ** 4, 0 * t, False),
    }[name]
    return hip, knee, leg(hip, knee, turn("y", lean), planted)


@pytest.mark.parametrize("with_trunk", [True, False])
@pytest.mark.parametrize(
    "name",
    ["squat", "shallow squat", "march", "heel to seat", "straight raise", "seated raise", "walk"],
)
@settings(max_examples=2)
@given(seed=st.integers(0, 2**32))
def test_leg_angles_in_any_mounting(name, with_trunk, seed):
    t = clock(14)
    hip, knee, segments = movement(name, t)
    if not with_trunk:
        del segments["trunk"]
    rows = sense(t, segments, seed)
    for live in (False, True):
        found, rest = score.angles(rows, live), t >= 6 * live
        assert np.abs(found["knee_deg"] - knee)[rest].max() < 4
        if with_trunk:
            assert np.abs(found["hip_deg"] - hip)[rest].max() < 4


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("before", ["nothing", "abduction", "extension"])
def test_the_first_deep_hip_flexion_is_not_understated(before, seed):
    t = clock(14)
    warm_up, hip = wave(np.minimum(t, 8)), 100 * ramp(t, 9, 3)
    thigh = turn("x", 35 * warm_up * (before == "abduction"))
    thigh = thigh * turn("y", 20 * warm_up * (before == "extension") - hip)
    segments = {"trunk": leg(hip, hip)["trunk"], "thigh": (thigh, 0.2 * thigh.apply(DOWN))}
    found = score.angles(sense(t, segments, seed), live=True)["hip_deg"]
    assert (found - hip)[hip > 60].min() > -4


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("shoulder_deg", [0, 40])
def test_elbow_flexion_survives_turning_the_palm(shoulder_deg, seed):
    t = clock(23)
    elbow, shoulder = 110 * wave(t), shoulder_deg * wave(t, 5)
    upper = turn("y", -shoulder)
    fore = upper * turn("y", -elbow) * turn("z", 70 * ramp(t, 17))
    segments = {
        "trunk": leg(t * 0, t * 0)["trunk"],
        "upper_arm_left": (upper, 0.2 * upper.apply(DOWN)),
        "forearm_left": (fore, 0.3 * upper.apply(DOWN) + 0.2 * fore.apply(DOWN)),
    }
    found = score.angles(sense(t, segments, seed))
    assert score.rms(found["elbow_left_deg"] - elbow) < 3
    assert score.rms(found["shoulder_left_deg"] - shoulder) < 2


def test_gyroscope_bias_does_not_creep_into_the_knee():
    t = clock(600)
    on_the_side = ramp(t, 300) - ramp(t, 360)
    trunk = turn("z", 90 * wave(t, 40)) * turn("x", 88 * on_the_side)
    knee = 90 * wave(t)
    rows = sense(t, leg(50 * wave(t, 4), knee, trunk), seed=1, bias_dps=0.5)
    error = np.abs(score.angles(rows, live=True)["knee_deg"] - knee)
    assert error[t > 60].max() < 1


def test_without_a_gyroscope_slow_angles_hold_and_the_hint_says_so():
    t = clock(26)
    knee = 90 * wave(t, 12)
    rows = sense(t, leg(knee / 2, knee), 1, gyro=False)
    assert score.rms(score.angles(rows)["knee_deg"] - knee) < 3
    assert "Without a gyroscope" in list(postures(rows, Body(), False))[-1][1].hint


def test_hints_neutral_and_silence():
    t = clock(8)
    rows, body = sense(t, leg(60 * ramp(t, 2), 90 * ramp(t, 2), side="_left"), 1), Body()
    seen = [posture for _, posture in postures(rows[:300], body, False)]
    assert (seen[0].ready, seen[0].angles, seen[0].hint) == (False, {}, "Stand still.")
    assert (seen[50].ready, seen[50].hint) == (True, "Bend the left knee a few times.")
    assert seen[-1].hint == ""
    w, x, y, z = seen[-1].pose["calf_left"]
    assert Rotation.from_quat([x, y, z, w]).as_rotvec(degrees=True) == pytest.approx(
        [0, 30, 0], abs=2
    )
    body.set_neutral()
    assert body.posture().angles["knee_left_deg"] == pytest.approx(0, abs=1)
    *_, (_, last) = postures(rows[300:350], body, False)
    assert last.angles["knee_left_deg"] == pytest.approx(0, abs=1)
    *_, (_, last) = postures([Row(at, s[:2]) for at, s, _ in rows[350:367]], body, False)
    assert "knee_left_deg" not in last.angles
    assert "hip_left_deg" in last.angles
    assert body.posture(now_s=9.0).angles == {}


def test_plane_angles_have_the_documented_signs():
    t = clock(6)
    trunk = turn("z", 40 * ramp(t, 2))
    arm = trunk * turn("y", -30 * ramp(t, 2)) * turn("z", 20 * ramp(t, 2))
    still = np.zeros((len(t), 3))
    rows = sense(t, {"trunk": (trunk, still), "upper_arm": (arm, still)}, 1)
    *_, (_, last) = postures(rows, Body(), True)
    assert last.angles["trunk_yaw_deg"] == pytest.approx(40, abs=1)
    assert last.angles["upper_arm_transverse_deg"] == pytest.approx(-60, abs=1)
    assert last.angles["upper_arm_torsion_deg"] == pytest.approx(20, abs=1)
    assert last.pose["trunk"] == pytest.approx((1, 0, 0, 0), abs=0.01)


def test_a_raised_leg_is_measured_to_the_planes_of_the_room_and_of_the_trunk():
    t = clock(8)
    rows = sense(t, leg(30 * ramp(t, 2), 0 * t, turn("z", 90 * ramp(t, 5))), 1)
    *_, (_, last) = postures(rows, Body(), True)
    expected = {"sagittal": 30, "coronal": 0, "trunk_sagittal": 0, "trunk_coronal": 30}
    assert {k: last.angles[f"thigh_{k}_deg"] for k in expected} == pytest.approx(expected, abs=2)


@pytest.mark.parametrize(
    ("axis", "name", "degrees"), [("y", "pitch", 200), ("x", "roll", 120), ("z", "yaw", 500)]
)
def test_pitch_roll_and_yaw_pass_the_poles(axis, name, degrees):
    t = clock(10)
    truth = degrees * ramp(t, 2, 6)
    rows = sense(t, {"trunk": (turn(axis, truth), np.zeros((len(t), 3)))}, 1)
    body = Body(mountings=survey(lambda: rows).mountings)
    found = [posture.angles[f"trunk_{name}_deg"] for _, posture in postures(rows, body, True)]
    assert np.abs(found - truth).max() < 3


@given(
    st.lists(
        st.tuples(
            st.sampled_from(["trunk", "thigh", "calf", "other"]),
            st.sampled_from([0.0, -0.01, 1e-9, 0.01, 0.2, 100.0]),
            st.tuples(*[st.floats(-1e5, 1e5)] * 3),
            st.none() | st.tuples(*[st.floats(-1e5, 1e5)] * 3),
        ),
        max_size=60,
    )
)
def test_wild_samples_give_finite_angles(wild):
    t = clock(4)
    body, time_s = Body(), 4.0
    list(postures(sense(t, movement("squat", t)[2], 1), body, False))
    for node, step_s, acc, gyr in wild:
        time_s += step_s
        body.add(Sample(node, time_s, acc, gyr, acc))
        assert all(map(math.isfinite, body.posture(True).angles.values()))


def test_labels():
    names = ["knee_left_deg", "hip_right_deg", "trunk_right_deg", "calf_right_trunk_coronal_deg"]
    assert [label(name) for name in names] == [
        "Left knee",
        "Right hip",
        "Trunk tilt to the right",
        "Right calf to the trunk's coronal plane",
    ]


@pytest.mark.parametrize(("trial", "published"), [("07", 1.21), ("30", 1.25)])
def test_inclination_matches_vqf(shared_data, trial, published):
    path = next(shared_data.glob(f"broad/{trial}*"))
    assert score.inclination_rmse_deg(path) == pytest.approx(published, abs=0.05)
    assert score.inclination_rmse_deg(path, lost=0.18, jitter=0.3) < published + 0.4


@pytest.mark.parametrize("name", ["cutting_right", "drop_landing_left"])
def test_knee_against_optics(shared_data, name):
    path = shared_data / "fan_knee" / f"{name}.csv.gz"
    assert score.knee_rmse_deg(path, seed=7) < 2
    assert score.knee_rmse_deg(path, seed=8, live=True) < 3


def test_joint_angles_ignore_the_magnetometer(shared_data):
    rows = list(Table(shared_data / "fan_knee" / "cutting_right.csv.gz").rows())[:2500]
    bare = [Row(t, [Sample(s.node, t, s.acc, s.gyr) for s in samples]) for t, samples, _ in rows]
    assert score.angles(rows)["knee_deg"] == pytest.approx(score.angles(bare)["knee_deg"])


def test_given_the_mounting_no_row_depends_on_a_later_one():
    t = clock(10)
    rows = sense(t, movement("squat", t)[2], 1)
    mountings = survey(lambda: rows).mountings

    def track(some):
        body = Body(mountings=mountings)
        return [(p, body.orientation("calf")) for _, p in postures(some, body, True)]

    other = sense(t, movement("walk", t)[2], 1)
    assert track(rows[:200] + other[200:])[:200] == track(rows)[:200]


def test_a_wearer_who_is_never_still_gets_signed_angles_and_a_note():
    t = clock(20)
    _, knee, segments = movement("walk", t)
    rows = sense(t, segments, 1)[250:]
    assert "never still" in survey(lambda: rows).notes[0]
    assert np.corrcoef(score.angles(rows)["knee_deg"], knee[250:])[0, 1] > 0.98
