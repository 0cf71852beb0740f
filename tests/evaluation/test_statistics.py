import numpy as np
import pytest
from scipy import stats

from myoflow.evaluation.statistics import anova, paired_tests

A = [0.81, 0.77, 0.92, 0.68, 0.85, 0.79, 0.88, 0.73]
B = [0.78, 0.78, 0.86, 0.61, 0.84, 0.72, 0.90, 0.69]
C = [0.70, 0.71, 0.80, 0.60, 0.77, 0.70, 0.79, 0.61]


def flip_test(samples, statistic):
    return stats.permutation_test(
        samples, statistic, permutation_type="samples", n_resamples=np.inf, vectorized=False
    )


def test_one_pair_agrees_with_scipys_exact_test():
    found = paired_tests({"a": A, "b": B})
    assert found["a", "b"].p == pytest.approx(flip_test([np.subtract(A, B)], np.mean).pvalue)
    assert found["a", "b"].mean == pytest.approx(0.25 / 8) == -found["b", "a"].mean
    assert (found["a", "b"].wins, found["b", "a"].wins) == (6, 2)


def test_many_pairs_are_held_against_the_largest_t():
    gaps = np.array([np.subtract(*pair) for pair in ((A, B), (A, C), (B, C))])

    def t(signs):
        flipped = gaps * signs
        return np.abs(flipped.mean(axis=1) / stats.sem(flipped, axis=1))

    largest = flip_test([np.ones(8)], lambda signs: t(signs).max()).null_distribution
    found = paired_tests({"a": A, "b": B, "c": C})
    expected = [np.mean(largest >= statistic - 1e-9) for statistic in t(1)]
    assert [found[pair].p for pair in (("a", "b"), ("a", "c"), ("b", "c"))] == expected
    assert found["a", "b"].p > paired_tests({"a": A, "b": B})["a", "b"].p


@pytest.mark.parametrize("people", [7, 16])
def test_equal_methods_are_seldom_told_apart(people):
    rng = np.random.default_rng(0)
    alarms = 0
    for _ in range(150):
        table = rng.normal(0, 0.1, people) + rng.normal(0, 0.02, (4, people))
        found = paired_tests(dict(zip("abcd", table, strict=True)))
        alarms += any(difference.significant for difference in found.values())
    assert 0 < alarms <= 13  # 5% of 150, and two standard deviations


def test_six_people_are_the_fewest_that_can_tell():
    assert paired_tests({"a": A[:5], "c": C[:5]})["a", "c"].p is None
    assert paired_tests({"a": A[:6], "c": C[:6]})["a", "c"].p == 2 / 64


def test_identical_methods_do_not_differ():
    assert paired_tests({"a": A, "same": A})["a", "same"].p == 1
    assert anova({"a": [1.0] * 6, "b": [1.0] * 6}) is None


def test_anova_by_hand():
    # Means of 2, 3 and 7 about 4 give 42 over 2 degrees of freedom, against 6 over 6 within.
    found = anova({"a": [1, 2, 3], "b": [2, 3, 4], "c": [6, 7, 8]})
    assert (found.f, found.between, found.within) == (pytest.approx(21), 2, 6)
    assert found.p == pytest.approx((1 + 2 * 21 / 6) ** -3)
