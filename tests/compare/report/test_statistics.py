from itertools import permutations, product

import numpy as np
import pytest
from scipy import stats
from study_samples import PENDING, REFUSES, made_up

from qualrun.compare.report.curves import ITERATIONS, SECONDS, convergence, profile
from qualrun.compare.report.details import by_instance, rpd_by_size
from qualrun.compare.report.finding import disagreement, finding
from qualrun.compare.report.means import means_of
from qualrun.compare.report.overview import cautions
from qualrun.compare.report.ranking import powerless, ranking_of, rankings_by
from qualrun.compare.report.statistics import friedman, holm, interval, paired

RISING = list(range(101, 109))


def ranked(overheads, **keys):
    return ranking_of(means_of(made_up(overheads, **keys)))


def test_holm_worked_by_hand():
    assert holm([0.04, 0.01, 0.03, 0.9]) == pytest.approx([0.09, 0.04, 0.09, 0.9])


def test_a_pair_worked_by_hand():
    pair = paired(np.array([1.0, 1, 1, 5, 2, 2]), np.array([2.0, 3, 5, 2, 2, 2]))
    assert pair[:4] == (3, 2, 1, pytest.approx((1 + 2 + 4 - 3) / 10))


@pytest.mark.parametrize("size", [6, 9, 20, 80, 300])
def test_without_ties_the_p_value_is_scipys_wilcoxon(size):
    first, second = np.random.default_rng(size).random((2, size))
    expected = stats.wilcoxon(first - second, method="exact" if size < 100 else "auto")
    assert paired(first, second).p == pytest.approx(expected.pvalue)


@pytest.mark.parametrize("seed", range(5))
def test_with_ties_it_is_the_share_of_all_signs(seed):
    first, second = np.random.default_rng(seed).integers(4, size=(2, 16)).astype(float)
    lead = (first - second)[first != second]
    ranks = stats.rankdata(abs(lead))
    sums = np.array(list(product((-1, 1), repeat=len(lead)))) @ ranks
    assert paired(first, second).p == pytest.approx((abs(sums) >= abs(np.sign(lead) @ ranks)).mean())


def test_friedman_with_nearly_all_ties_is_exact():
    same = [100] * 30
    ranking = ranked({"a": same, "b": same, "c": same, "d": [110] * 3 + same[3:]})
    assert "no difference between the methods is shown (statistic 9.0; p = 0.0625, exact)" in ranking.overall_test


@pytest.mark.parametrize("seed", range(4))
def test_friedmans_p_is_the_share_of_all_permutations(seed, monkeypatch):
    scores = np.random.default_rng(seed).integers(3, size=(6, 3)) + np.array([0.0, 0, 1])
    ranks = stats.rankdata(scores, axis=1)
    spreads = (np.array(list(product(*map(permutations, ranks)))).sum(axis=1) ** 2).sum(axis=1)
    share = (spreads >= (ranks.sum(axis=0) ** 2).sum()).mean()
    assert friedman(scores)[:2] == pytest.approx((stats.friedmanchisquare(*scores.T).statistic, share))
    monkeypatch.setattr("qualrun.compare.report.statistics._MOST_SUMS_ENUMERATED", 0)
    assert friedman(scores).p == pytest.approx(share, abs=0.02)


def test_instances_of_one_stream_add_no_significance_and_narrow_no_interval():
    names = [f"paper-{size}-{seed}" for size in (5, 8, 15) for seed in range(6)]
    means = means_of(made_up({"a": [100] * 18, "b": RISING[:6] * 3}, names=names))
    ranking = ranking_of(means)
    assert ranking.pairs.iloc[0][["wins", "p"]].tolist() == [6, 2 / 2**6]
    assert finding(means, ranking).startswith("On 18 instances in 6 independent units")
    values = np.random.default_rng(0).random(10)
    assert interval(np.tile(values, 9), np.tile(range(10), 9)) == pytest.approx(interval(values, np.arange(10)))


def test_each_size_has_its_own_test_and_holm_covers_them_all():
    means = means_of(made_up({"a": [100] * 6 + [120] * 7, "b": [110] * 13}, sizes=[1] * 6 + [2] * 7))
    small, large = (ranking.pairs.iloc[0] for ranking in rankings_by(means, ["families"]).values())
    assert small[["p", "p_holm", "favours"]].tolist() == [2 / 2**6, 2 / 2**6, "a"]
    assert large[["p", "p_holm", "favours"]].tolist() == [2 / 2**7, 4 / 2**7, "b"]
    assert "goes to a on 1" in disagreement(rankings_by(means, ["families"]), ranking_of(means))[0]


def test_the_tables_of_a_paper_worked_by_hand():
    means = means_of(made_up({"a": [[100, 150], [110, None]], "b": [[120, 120], [130, 130]]}, sizes=[1, 2]))
    first, second = (
        [f"<{text}>" if bold else text for text, bold in row.cells] for row in by_instance(means).rows()
    )
    assert first == ["i0", "100*", "<100>", "125.0", "1 s", "120", "<120.0>", "1 s"]
    assert second == ["i1", "100*", "<110>", "-", "-", "130", "<130.0>", "1 s"]
    deviations = rpd_by_size(means).frame[["a (failed 1 of 4 runs): rpd", "b: rpd"]]
    assert deviations.fillna(-1).to_numpy().tolist() == [[25, 20], [-1, 30]]


def test_a_refusal_is_no_loss():
    means = means_of(made_up({"a": [100] * 2 + [REFUSES] * 6, "b": RISING, "c": [REFUSES] * 8}))
    ranking = ranking_of(means)
    assert (ranking.ranks, ranking.units) == ({"a": 1, "b": 2}, 2)
    assert means.overall()[["failed", "refused"]].to_numpy().tolist() == [[0, 6], [0, 0], [0, 8]]
    assert means.overall()["overhead"]["b"] == 101.5
    assert "cover the 2 of 8 instances" in cautions(means)[0]


def test_the_interval_is_near_that_of_normal_theory_and_repeats():
    values = np.random.default_rng(0).normal(size=400)
    low, high = interval(values, np.arange(400))
    assert (low + high) / 2 == pytest.approx(values.mean(), abs=0.01)
    assert high - low == pytest.approx(2 * 1.96 * stats.sem(values), rel=0.08)
    assert interval(values, np.arange(400)) == (low, high)


def test_seeds_are_averaged_first_and_add_no_significance():
    pair = ranked({"a": [[100, 100, 130]] * 6, "b": [[111, 111, 111]] * 6}).pairs.iloc[0]
    assert (pair["first"], pair["wins"], pair["losses"]) == ("a", 6, 0)
    assert (pair["difference"], pair["p"]) == pytest.approx((0.01, 2 / 2**6))


def test_three_methods_in_a_fixed_order():
    ranking = ranked({"worst": [150] * 8, "best": [100] * 8, "middle": RISING})
    assert ranking.ranks == {"best": 1, "middle": 2, "worst": 3}
    assert "the methods differ (statistic 16.0; p < 0.001, exact)" in ranking.overall_test
    assert ranking.pairs["p_holm"].tolist() == pytest.approx([3 * 2 / 2**8] * 3)
    assert ranking.cliques() == []


def test_methods_that_cannot_be_told_apart_form_a_clique():
    assert ranked({"a": RISING, "b": RISING[::-1], "c": [150] * 8}).cliques() == [("a", "b")]


def test_failing_on_hard_instances_does_not_win():
    ranking = ranked({"quitter": [100] * 2 + [None] * 6, "steady": RISING, "broken": [None] * 8})
    assert list(ranking.ranks) == ["steady", "quitter (failed 6 of 8 runs)"]
    assert ranking.pairs.iloc[0][["wins", "losses"]].tolist() == [6, 2]


def test_an_unfinished_instance_is_left_out_and_that_is_said():
    means = means_of(made_up({"a": [100, 150], "b": [100, PENDING]}))
    assert means.overall()["overhead"].tolist() == [100, 100]
    assert "1 run missing" in cautions(means)[0]


def test_a_control_is_in_every_pair_and_holm_counts_only_those():
    overheads = {"a": [100] * 8, "b": RISING, "c": [150] * 8, "d": RISING[::-1]}
    means = means_of(made_up(overheads, control="b"))
    ranking = ranking_of(means)
    assert ranking.pairs[["first", "second"]].to_numpy().tolist() == [["b", "a"], ["b", "d"], ["b", "c"]]
    assert ranking.pairs["p_holm"].tolist() == pytest.approx([3 * 2 / 2**8, 1, 3 * 2 / 2**8])
    verdict = "b, is significantly better than c, and is significantly worse than a, and is not told apart from d"
    assert verdict in finding(means, ranking)
    means = means_of(made_up(overheads | {"b": [None] * 8}, control="b"))
    assert "the control, b (failed 8 of 8 runs), has no results" in finding(means, ranking_of(means))


@pytest.mark.parametrize(
    ("units", "control", "words"), [(8, None, "below 0.52"), (8, "0", "below 0.086"), (9, "0", ""), (12, None, "")]
)
def test_tests_that_could_never_reach_the_level_are_said_to_be_so(units, control, words):
    means = means_of(made_up({str(k): [100 + k] * units for k in range(12)}, control=control))
    ranking = ranking_of(means)
    said = "".join(powerless([ranking]))
    assert words in said
    assert bool(said) == (ranking.pairs["p_holm"].min() >= 0.05) == ("so many tests" in finding(means, ranking))


def test_a_curve_whose_first_schedule_is_worse_than_the_baseline_does_not_rise():
    trace = np.array([(0.1, 1, 400), (0.5, 10, 250)], dtype="<f8").tobytes()
    _, distance = convergence(made_up({"a": [250]}).runs.assign(trace=[trace]), ITERATIONS)
    assert (distance[0], distance[-1]) == pytest.approx((0.75, 0.6))
    assert (np.diff(distance) <= 0).all()


@pytest.mark.parametrize(
    ("overheads", "bound", "words"),
    [
        ({"b": RISING, "a": [100] * 8}, 100, "a ranks first, at the proved optimum in every run; against b"),
        ({"b": RISING, "a": [100] * 8}, 100, "wins on 8 and loses on 0, a difference that is significant"),
        ({"a": RISING, "b": RISING[::-1]}, 100, "not significant"),
        ({"a": [100] * 8, "b": [100] * 8, "c": [100] * 8}, 100, "all 3 methods tie throughout"),
        ({"a": [100] * 8, "b": [100] * 8, "c": RISING}, 100, "a and b tie for first"),
        ({"a": [100, 100], "b": [110, 100]}, 100, "too few independent instances"),
        (
            {"a": [100] * 21 + [150] * 19, "b": [101] * 21 + [100] * 19},
            100,
            "a wins more often, but b by more, and the test favours b",
        ),
        (
            {"a": [100] * 5 + [150] * 4, "b": [101] * 5 + [100] * 4},
            100,
            "a wins more often, but b by more, and the difference is not significant",
        ),
        (
            {"a": [100] * 19 + [190], "b": [101] * 20},
            100,
            "a wins more often, but b by more, and the test favours a",
        ),
        ({"a": [REFUSES]}, 100, "Every method refused"),
        ({"a": [100, REFUSES], "b": [REFUSES, 100]}, 100, "No instance is taken by all"),
        ({"a": [100]}, 90, "10.00% from the bound"),
        ({"a": [125]}, 0, "20.00% from the best of this study, with bounds too weak"),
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
