"""Simulated sensors with known errors."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from biofeedback.errors import InputError
from biofeedback.sample import GRAVITY, Sample
from biofeedback.sensors.correction import Correction
from biofeedback.sensors.poses import Poses

BIAS = (0.02, -0.03, 0.01)
HARD_IRON = (30, -80, 12)
SOFT_IRON = np.array([[1.1, 0.05, 0], [0.05, 0.9, -0.04], [0, -0.04, 1.0]])


def resting(seed, count=24):
    return Rotation.from_quat(np.random.default_rng(seed).normal(size=(count, 4)).repeat(75, 0))


def turning(axes):
    angles = np.r_[np.zeros(150), np.linspace(0, 2 * np.pi, 600)]
    return Rotation.from_rotvec(np.vstack([np.outer(angles, axis) for axis in axes]))


def calibrated(turns, seed=0, unit=1.0, zero=0.0, wobble=0.0):
    """The correction, its lines, and the worst tilt error (degrees) in 200 new directions."""
    rng, poses = np.random.default_rng(seed), Poses()
    gain, offset = 1 + rng.choice([-0.05, 0.05], 3), rng.choice([-0.05, 0.05], 3) * GRAVITY
    true = turns.apply([0, 0, GRAVITY]) * (1 + wobble * np.sin(np.arange(len(turns)) / 40))[:, None]
    acc = (true * gain + offset + rng.normal(0, 0.03, true.shape)) * unit + zero
    mag = turns.apply([20, 0, -43]) @ SOFT_IRON + HARD_IRON + rng.normal(0, 0.3, true.shape)
    gyr = BIAS + rng.normal(0, 0.003, true.shape)
    gyr[1:] += (turns[:-1].inv() * turns[1:]).as_rotvec() * 50
    for index, vectors in enumerate(zip(acc, gyr, mag, strict=True)):
        poses.add(Sample("trunk", index / 50, *map(tuple, vectors)))
    found, lines = poses.solve(Correction())
    ups = resting(999, 200)[::75].apply([0, 0, 1])
    read = ((ups * GRAVITY * gain + offset) * unit + zero - found.acc_offset) @ found.acc_matrix
    cosines = (read * ups).sum(axis=1) / np.linalg.norm(read, axis=1)
    return found, lines, np.degrees(np.arccos(cosines.min()))


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(("unit", "zero"), [(1, 0), (10.4, 512), (1670, 32768)])
def test_tilt_is_within_0_3_degrees_after_poses_or_a_turn(seed, unit, zero):
    for turns in (resting(seed, 30), turning([(1, 0, 0), (0, 1, 0)])):
        found, _, tilt_deg = calibrated(turns, seed, unit, zero)
        assert tilt_deg < 0.3
        assert found.gyr_offset == pytest.approx(BIAS, abs=0.001)


def test_hard_and_soft_iron_are_found():
    found, _, _ = calibrated(resting(0, 40))
    assert found.mag_offset == pytest.approx(HARD_IRON, abs=0.3)
    assert found.mag_matrix @ SOFT_IRON == pytest.approx(np.eye(3), abs=0.015)


@pytest.mark.parametrize(
    ("turns", "words"),
    [
        (turning([(1, 0, 0)]), "x axis pointing up"),
        (turning([(0.577, 0.577, 0.577)]), "too few"),
        (turning([(0.707, 0.707, 0)]), "too few"),
        (turning([(0, 0, 1)]), "too few"),
        (resting(0, 5), "too few"),
    ],
)
def test_poor_coverage_is_refused(turns, words):
    with pytest.raises(InputError, match=words):
        calibrated(turns, unit=10.4, zero=512)


def test_a_poor_fit_is_refused():
    with pytest.raises(InputError, match="fit poorly"):
        calibrated(resting(0, 30), wobble=0.08)
