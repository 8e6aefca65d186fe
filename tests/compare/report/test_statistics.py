import numpy as np
import pytest
from scipy import stats
from study_samples import PENDING, made_up

from qualrun.compare.report.curves import ITERATIONS, SECONDS, convergence, profile
from qualrun.compare.report.finding import finding
from qualrun.compare.report.means import means_of
from qualrun.compare.report.overview import cautions
from qualrun.compare.report.ranking import ranking_of
from qualrun.compare.report.statistics import holm, interval, paired

RISING = list(range(101, 109))


def ranked(overheads, **keys):
    return ranking_of(means_of(made_up(overheads, **keys)))


def test_holm_worked_by_hand():
    assert holm([0.04, 0.01, 0.03, 0.9]) == pytest.approx([0.09, 0.04, 0.09, 0.9])


def test_a_pair_worked_by_hand():
    pair = paired(np.array([1.0, 1, 1, 5, 2, 2]), np.array([2.0, 3, 5, 2, 2, 2]))
    assert pair[:4] == (3, 2, 1, pytest.approx((1 + 2 + 4 - 3) / 10))


@pytest.mark.parametrize("size", [6, 9, 20, 80])
@pytest.mark.parametrize("levels", [4, 1000])
def test_the_p_value_is_scipys_wilcoxon(size, levels):
    first, second = np.random.default_rng(size).integers(levels, size=(2, size)).astype(float)
    difference = (first - second)[first != second]
    assert paired(first, second).p == pytest.approx(stats.wilcoxon(difference).pvalue)


def test_the_interval_is_near_that_of_normal_theory_and_repeats():
    values = np.random.default_rng(0).normal(size=400)
    low, high = interval(values)
    assert (low + high) / 2 == pytest.approx(values.mean(), abs=0.01)
    assert high - low == pytest.approx(2 * 1.96 * stats.sem(values), rel=0.08)
    assert interval(values) == (low, high)


def test_seeds_are_averaged_first_and_add_no_significance():
    pair = ranked({"a": [[100, 100, 130]] * 6, "b": [[111, 111, 111]] * 6}).pairs.iloc[0]
    assert (pair["first"], pair["wins"], pair["losses"]) == ("a", 6, 0)
    assert (pair["difference"], pair["p"]) == pytest.approx((0.01, 2 / 2**6))


def test_three_methods_in_a_fixed_order():
    ranking = ranked({"worst": [150] * 8, "best": [100] * 8, "middle": RISING})
    assert ranking.ranks == {"best": 1, "middle": 2, "worst": 3}
    assert "the methods differ (chi-squared 16.0, 2 degrees of freedom, 8 instances" in ranking.friedman
    assert ranking.pairs["p_holm"].tolist() == pytest.approx([3 * 2 / 2**8] * 3)
    assert ranking.cliques() == []


def test_methods_that_cannot_be_told_apart_form_a_clique():
    assert ranked({"a": RISING, "b": RISING[::-1], "c": [150] * 8}).cliques() == [("a", "b")]


def test_failing_on_hard_instances_does_not_win():
    ranking = ranked({"quitter": [100] * 2 + [None] * 6, "steady": RISING, "broken": [None] * 8})
    assert list(ranking.ranks) == ["steady", "quitter"]
    assert ranking.pairs.iloc[0][["wins", "losses"]].tolist() == [6, 2]


def test_an_unfinished_instance_is_left_out_and_that_is_said():
    means = means_of(made_up({"a": [100, 150], "b": [100, PENDING]}))
    assert means.overall()["overhead"].tolist() == [100, 100]
    assert "1 run missing" in cautions(means)[0]


def test_a_run_over_its_limit_is_said():
    assert cautions(means_of(made_up({"a": [100]}, time_limit=0.5))) == ["a ran over its time limit in 1 run."]


@pytest.mark.parametrize(
    ("overheads", "bound", "words"),
    [
        ({"b": RISING, "a": [100] * 8}, 100, "a ranks first, at the proved optimum in every run; against b"),
        ({"b": RISING, "a": [100] * 8}, 100, "wins on 8 and loses on 0, a difference that is significant"),
        ({"a": RISING, "b": RISING[::-1]}, 100, "not significant"),
        ({"a": [100] * 8, "b": [100] * 8, "c": [100] * 8}, 100, "all 3 methods tie throughout"),
        ({"a": [100] * 8, "b": [100] * 8, "c": RISING}, 100, "a and b tie for first"),
        ({"a": [100, 100], "b": [110, 100]}, 100, "too few instances"),
        ({"a": [100]}, 90, "10.00% from the bound"),
        ({"a": [100], "b": [None]}, 100, "1 run failed"),
        ({"a": [None]}, 100, "Every run failed"),
        ({"a": [PENDING]}, 100, "No instance has all its runs"),
    ],
)
def test_the_finding(overheads, bound, words):
    means = means_of(made_up(overheads, bound=bound))
    assert words in finding(means, ranking_of(means))


def test_convergence_goes_from_the_grouped_schedule_to_the_mean_with_instances_weighing_the_same():
    runs = made_up({"a": [[100, 100], [125, None]]}).runs
    for axis, step in ((SECONDS, 0.5), (ITERATIONS, 10)):
        at, distance = convergence(runs, axis)
        assert distance == pytest.approx(np.where(at < step, 0.5, 0.1))
        assert at[0] < step <= at[-1]


def test_a_profile_never_reaches_a_failure():
    levels, shares = profile(np.array([0, 2, 0, np.nan]))
    assert (levels.tolist(), shares.tolist()) == ([0, 2], [0.5, 0.75])
