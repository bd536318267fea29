import itertools
import math
import statistics as reference
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from swarmeda.models.statistics import describe, holm, pairs_needed, quantile, signed_rank_tests, successes

seeded = settings(derandomize=True, deadline=None, max_examples=60)


def rank_test(first, second):
    return signed_rank_tests([(np.array(first, float), np.array(second, float))])[0]


def enumerated_p_value(differences):
    """The share of all ways to sign the ranks that are at least as lopsided."""
    sizes = [abs(each) for each in differences if each]
    ranks = [sum(other < size for other in sizes) + (sizes.count(size) + 1) / 2 for size in sizes]
    seen = abs(sum(math.copysign(rank, each) for rank, each in zip(ranks, filter(None, differences), strict=True)))
    signs = list(itertools.product((-1, 1), repeat=len(ranks)))
    return sum(abs(np.dot(each, ranks)) >= seen for each in signs) / len(signs)


@seeded
@given(st.lists(st.integers(-1000, 1000), min_size=2, max_size=12), st.sampled_from([1e-300, 1e-3, 1, 1e305]))
def test_a_summary_matches_exact_arithmetic_at_any_scale(numbers, scale):
    values = [number * scale for number in numbers]
    near = {"rel": 1e-9, "abs": scale * 1e-9}
    assert describe(np.array(values)) == {
        "mean": pytest.approx(float(reference.mean(map(Fraction, values))), **near),
        "deviation": pytest.approx(reference.stdev(values), **near),
        "median": pytest.approx(reference.median(numbers) * scale, **near),
        "best": min(values),
        "worst": max(values),
    }
    quartiles = [float(quantile(np.sort(values), share)) for share in (0.25, 0.5, 0.75)]
    assert quartiles == pytest.approx([q * scale for q in reference.quantiles(numbers, method="inclusive")], **near)


def test_a_summary_of_few_equal_or_missing_values():
    assert set(describe(np.array([])).values()) == {None}
    assert describe(np.array([2.0])) == {"mean": 2, "deviation": None, "median": 2, "best": 2, "worst": 2}
    assert describe(np.full(7, 0.1)) == {"mean": 0.1, "deviation": 0, "median": 0.1, "best": 0.1, "worst": 0.1}
    with_a_failure = describe(np.array([1, math.inf, 3]))
    assert with_a_failure == {"mean": None, "deviation": None, "median": 3, "best": 1, "worst": math.inf}


def test_qm_is_the_mean_over_successes_divided_by_their_share():
    assert successes([100, None, 300, None, None]) == {"success_rate": 0.4, "evaluations_to_goal": 200, "qm": 500}
    assert successes([None]) == {"success_rate": 0, "evaluations_to_goal": None, "qm": None}


@seeded
@given(st.lists(st.integers(-50, 50), min_size=1, max_size=9, unique_by=abs))
def test_the_rank_test_is_exact_without_ties(differences):
    assert rank_test(differences, [0] * len(differences)).p_value == pytest.approx(enumerated_p_value(differences))


@seeded
@given(st.lists(st.integers(-3, 3), min_size=1, max_size=9))
def test_ties_never_make_a_difference_look_significant(differences):
    p_value = rank_test(differences, [0] * len(differences)).p_value
    assert 0 < p_value <= 1
    assert p_value >= 0.05 or enumerated_p_value(differences) < 0.05


def test_the_rank_test_of_many_pairs_follows_the_normal_approximation():
    differences = [rank if rank % 3 == 0 else -rank for rank in range(1, 61)]
    z = (sum(range(3, 61, 3)) - 60 * 61 / 4) / math.sqrt(60 * 61 * 121 / 24)
    test = rank_test(differences, [0] * 60)
    assert test.p_value == pytest.approx(math.erfc(abs(z) / math.sqrt(2)))
    assert test.first_is_lower


def test_equal_samples_failures_and_extremes_give_plain_answers():
    assert rank_test([0] * 30, [0] * 30).p_value == 1
    assert rank_test([math.inf] * 3, [math.inf] * 3).p_value == 1
    test = rank_test([math.inf] * 3 + [1.7e308] * 3, [1, 2, 3] + [-1.7e308] * 3)
    assert (test.p_value, test.first_is_lower) == (2 / 2**6, False)


def test_many_tests_at_once_equal_each_alone():
    rng = np.random.default_rng(1)
    samples = [tuple(rng.integers(0, 9, (2, size)).astype(float)) for size in (3, 8, 8, 8, 8, 80, 80, 80)]
    assert signed_rank_tests(samples) == [rank_test(*sample) for sample in samples]


def test_holm_multiplies_by_the_number_left_and_keeps_the_order():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert holm([0.6, 0.9]) == [1, 1]
    assert holm([]) == []


@pytest.mark.parametrize(("comparisons", "enough"), [(1, 6), (3, 7), (6, 8), (30, 11)])
def test_it_says_when_so_few_pairs_could_never_show_a_difference(comparisons, enough):
    def clearest(count):
        tests = signed_rank_tests([(np.zeros(count), np.arange(1.0, count + 1))] * comparisons)
        return min(holm([test.p_value for test in tests]))

    assert clearest(enough) < 0.05 <= clearest(enough - 1)
    assert pairs_needed([enough - 1] * comparisons) == [enough] * comparisons
    assert pairs_needed([enough] * comparisons) == [None] * comparisons
