"""Expected values are closed forms, scipy's, or published with the recordings."""

import csv
import json
import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import signal

from biofeedback.analysis.comparison import compare, condition
from biofeedback.analysis.review import review_plate
from biofeedback.analysis.spectrum import band_measures, spectrum
from biofeedback.analysis.stretches import evenly, low_passed
from biofeedback.analysis.sway import MIN_SAMPLES, sway_measures
from biofeedback.records.recording import read_plate


def circle(times_s, radius=2.0, hz=0.5):
    return radius * np.array([np.sin(math.tau * hz * times_s), np.cos(math.tau * hz * times_s)])


@pytest.mark.parametrize(("rate_hz", "jitter"), [(100, 0), (10, 0), (50, 0.4), (1000, 0)])
def test_a_circle_has_its_closed_forms_at_any_rate(rate_hz, jitter):
    count = 60 * rate_hz
    times_s = (np.arange(count) + np.random.default_rng(0).uniform(0, jitter, count)) / rate_hz
    measures = sway_measures([low_passed(evenly(times_s, circle(times_s) + 7))])
    speed = 2 * math.pi
    expected = {
        "rms": 2,
        "rms_ml": math.sqrt(2),
        "range": 4,
        "mean_distance": 2,
        "path": 60 * speed,
        "mean_velocity": speed,
        "ellipse_area": math.pi * 2 * 5.991,
        "sway_area": math.pi * 4 * 0.5,
        "jerk": speed**2 * 60 / 2,
        "mean_frequency_hz": 0.5,
        "median_frequency_hz": 0.5,
        "centroidal_frequency_hz": 0.5,
    }
    assert {name: measures[name] for name in expected} == approx(expected, rel=0.01)


def test_the_filter_agrees_with_scipy_run_both_ways():
    noise = np.random.default_rng(1).normal(size=(2, 6000))
    ours = low_passed(evenly(np.arange(6000) / 200, noise)).xy[:, 400:-400]
    theirs = signal.sosfiltfilt(signal.butter(4, 3.5, fs=200, output="sos"), noise)[:, 400:-400]
    assert (ours - theirs).std(axis=1).max() < 0.002 * theirs.std()


def test_no_path_is_drawn_across_a_gap(tmp_path):
    times_s = np.r_[0:1000, 2000:3000] / 100
    review = review_plate(tmp_path, times_s, *(circle(times_s) + 500 * (times_s > 15)))
    assert review.measures["path"] == approx(20 * 2 * math.pi, rel=0.002)
    assert review.measures["rms"] == approx(2)
    assert review.cutting.left_out_s == {"gaps": approx(10)}


@given(
    st.lists(st.tuples(*[st.floats(-1e6, 1e6, width=32)] * 2), min_size=MIN_SAMPLES),
    st.floats(2, 1000),
)
def test_measures_are_always_finite(points, rate_hz):
    stretch = evenly(np.arange(len(points)) / rate_hz, np.array(points).T)
    for each in (stretch, low_passed(stretch)):
        assert all(0 <= value < math.inf for value in sway_measures([each]).values())


def test_the_balance_data_set_is_matched(shared_data):
    rows = list(csv.DictReader((shared_data / "bds_cop/expected.csv").read_text().splitlines()))
    assert rows
    for row in rows:
        path = shared_data / f"bds_cop/{row['trial']}.csv.gz"
        measures = review_plate(path, *read_plate(str(path))).measures
        ours = [measures[k] for k in ("ellipse_area", "mean_velocity", "mean_frequency_hz")]
        theirs = [float(row[k]) for k in ("area_cm2", "velocity_cm_s", "mean_frequency_hz")]
        assert ours == approx(theirs, rel=1e-6)


def test_the_quijoux_descriptors_are_matched(shared_data):
    path = shared_data / "quijoux_descriptors/cop.csv.gz"
    theirs = json.loads(path.with_name("expected.json").read_text())
    times_s, *xy = read_plate(str(path))
    raw = review_plate(path, times_s, *xy).measures
    for name, key, tolerance in [
        ("rms", "rms_Radius", 0.002),
        ("rms_ap", "rms_AP", 0.002),
        ("rms_ml", "rms_ML", 0.002),
        ("mean_distance", "mean_distance_Radius", 0.002),
        ("ellipse_area", "confidence_ellipse_area_ML_AND_AP", 0.0025),
        ("range", "range_ML_AND_AP", 0.005),
        ("range_ap", "range_AP", 0.005),
        ("range_ml", "range_ML", 0.012),
    ]:
        assert raw[name] == approx(theirs[key], rel=tolerance), name
    # Near their preprocessing: means over 80 ms at 25 Hz, then a 10 Hz low-pass.
    window = np.r_[0.5, np.ones(7), 0.5] / 8
    slow = [np.convolve(axis, window, "valid")[::4] for axis in xy]
    slow = signal.filtfilt(*signal.butter(4, 10, fs=25), slow)
    stretch = evenly(np.arange(slow.shape[1]) / 25, slow)
    smooth = sway_measures([stretch])
    assert smooth["mean_velocity"] == approx(theirs["mean_velocity_ML_AND_AP"], rel=0.006)
    assert smooth["sway_area"] == approx(theirs["sway_area_per_second_ML_AND_AP"], rel=0.012)
    keys = "power_frequency_50 power_frequency_95 centroid_frequency frequency_dispersion"
    for axis, density in zip(("AP", "ML"), spectrum([stretch]), strict=True):
        expected = [theirs[f"{key}_Power_Spectrum_Density_{axis}"] for key in keys.split()]
        assert list(band_measures(density).values()) == approx(expected, rel=0.006)


def test_a_ratio_claims_a_spread_only_where_there_is_one():
    def trials(*sizes):
        names = ("rms", "ellipse_area", "mean_velocity", "mean_frequency_hz")
        return condition([dict.fromkeys(names, size) for size in sizes])

    sides = {"a": trials(1, 3), "b": trials(4), "still": trials(0)}
    assert compare("a", "b", sides, Counter()).ratios["rms"] == (0.5, 0.25, 0.75)
    assert compare("b", "b", sides, Counter()).ratios["rms"] == (1, None, None)
    assert (sides["a"]["rms"].sd, sides["b"]["rms"].sd) == (approx(math.sqrt(2)), None)
    assert (
        compare("a", "still", sides, Counter()).ratios
        == compare("a", "absent", sides, Counter()).ratios
        == {}
    )
