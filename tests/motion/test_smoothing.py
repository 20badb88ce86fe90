import math
import random

import numpy as np
import pytest
from scipy.signal import lfilter

from biofeedback.motion.calibration import Calibration, body_frame
from biofeedback.motion.smoothing import Smoother
from tools.score_safety import flips_per_s, jitter_ratio, standing_spells

SD = 0.05
SWAY = Calibration(body_frame((0, 9.8, 0), "-z"), 4 * SD, SD)
SHARE = 1 - math.exp(-math.tau * 4 / 100)


def smooth(values, noise_sd=0.0, sway=SWAY, axis=0):
    smoother, noise, out = Smoother(), random.Random(0), []
    for index, value in enumerate(values):
        acc = [noise.gauss(each, noise_sd) for each in (0, 9.8, 0)]
        acc[axis] += value
        out.append(smoother.update(index / 100, tuple(acc), 4.0, sway)[axis])
    return np.array(out)


@pytest.mark.parametrize("noise_sd", [0.005, 0.2])
def test_noise_is_cut_as_by_a_first_order_low_pass_even_where_it_dwarfs_the_sway(noise_sd):
    expected = noise_sd * math.sqrt(SHARE / (2 - SHARE))
    assert smooth([0] * 5000, noise_sd)[100:].std() == pytest.approx(expected, rel=0.1)


def test_a_heartbeat_of_four_sd_gets_the_plain_filter():
    beats = ([0] * 90 + [4 * SD] * 3) * 5
    assert smooth(beats) == pytest.approx(lfilter([SHARE], [1, SHARE - 1], beats), abs=1e-9)


@pytest.mark.parametrize(("axis", "sd"), [(0, SD), (2, 4 * SD)])
@pytest.mark.parametrize(("size", "passed"), [(4.9, SHARE), (6, (1 + SHARE) / 2), (-7.1, 1)])
def test_a_step_passes_at_once_from_seven_of_that_axis_own_sds(axis, sd, size, passed):
    assert smooth([0] * 100 + [size * sd], axis=axis)[-1] == pytest.approx(size * sd * passed)


def test_steps_do_not_teach_it_that_the_sensor_is_noisy():
    out = smooth(([0] * 20 + [8 * SD] * 20) * 20, 0.01)
    assert out[20::40].min() > 7 * SD


def test_nothing_passes_at_once_before_the_sway_is_known():
    assert smooth([0] * 100 + [1.0], sway=None)[-1] == pytest.approx(SHARE)


def test_real_standing_is_as_steady_as_after_a_plain_filter_and_does_not_stutter(shared_data):
    for spell in standing_spells(shared_data, "dsads"):
        assert jitter_ratio(spell) <= 1.1
        zones, sounds = flips_per_s(spell)
        assert sounds < min(0.5, zones / 4)
