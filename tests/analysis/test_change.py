import numpy as np
import pytest
from scipy import stats

from biofeedback.analysis.change import KNEE_ANGLE, Verdict, change


def test_own_spread_is_scipys_t_test():
    random, verdicts = np.random.default_rng(1), set()
    for _ in range(100):
        before = list(random.normal(10, 1, random.integers(2, 9)))
        after = list(random.normal(9, 1, random.integers(1, 9)))
        low, high = stats.ttest_ind(before, after).confidence_interval()
        found = change(before, after, "lower")
        assert found.needed == pytest.approx((high - low) / 2, rel=0.002)
        assert (found.verdict is Verdict.WITHIN) == (low < 0 < high)
        verdicts.add(found.verdict)
    assert verdicts >= {Verdict.WITHIN, Verdict.BETTER}


@pytest.mark.parametrize(
    ("better", "verdict", "word"),
    [("lower", "better", "better"), ("higher", "worse", "worse"), (None, "changed", "lower")],
)
def test_which_way_is_better(better, verdict, word):
    found = change([10, 11, 12], [2], better, unit="s")
    assert found.verdict == verdict
    assert found.sentence.startswith(f"From 11 s to 2 s: {word}, by more than this person's own")


@pytest.mark.parametrize(
    ("before", "after"), [([10], [1]), ([10], [1, 1, 1]), ([], [1]), ([1], [])]
)
def test_too_few_values_tell_nothing(before, after):
    assert change(before, after, "lower").verdict is Verdict.CANNOT_TELL


def test_a_threshold_serves_one_baseline_value():
    assert change([90], [100], "higher", KNEE_ANGLE).verdict is Verdict.WITHIN
    found = change([90], [101], "higher", KNEE_ANGLE, "°")
    assert found.sentence == "From 90° to 101°: better, by more than the published threshold (10°)."


def test_a_threshold_yields_to_a_baseline_that_varied_by_more():
    assert change([70, 110], [105], "higher", KNEE_ANGLE).verdict is Verdict.WITHIN


def test_equal_values_do_not_make_every_difference_a_change():
    assert change([0.1] * 3, [0.1], "higher").verdict is Verdict.WITHIN
    assert change([30, 30], [29.9], "higher", resolution=1).verdict is Verdict.WITHIN
    assert change([30, 30], [20], "higher", resolution=1).verdict is Verdict.WORSE
