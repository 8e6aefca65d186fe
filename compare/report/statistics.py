"""Intervals and tests. Every sample has one value for each instance."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import stats

Floats: TypeAlias = NDArray[np.float64]

LEVEL = 0.05
FEWEST_INSTANCES = 6  # with five, no two-sided signed-rank test can reach the level

_RESAMPLES = 2000
_VALUES_IN_MEMORY = 2_000_000
_MOST_ENUMERATED = 13


class Pair(NamedTuple):
    """One method against another. `effect` is the rank-biserial correlation, 1 if the first always wins."""

    wins: int
    ties: int
    losses: int
    effect: float | None
    p: float | None


def interval(values: Floats) -> tuple[float, float] | None:
    """The 95% percentile bootstrap interval of the mean, or None for too few values."""
    values = values[~np.isnan(values)]
    if len(values) < FEWEST_INSTANCES:
        return None
    if np.ptp(values) == 0:
        return float(values[0]), float(values[0])
    ends = stats.bootstrap(
        (values,),
        np.mean,
        n_resamples=_RESAMPLES,
        batch=max(1, _VALUES_IN_MEMORY // len(values)),
        confidence_level=1 - LEVEL,
        method="percentile",
        rng=np.random.default_rng(0),
    ).confidence_interval
    return float(ends.low), float(ends.high)


def mean_ranks(scores: Floats) -> Floats:
    """Each column's mean rank over the rows; the lowest score has rank 1, and ties share their ranks."""
    return np.asarray(stats.rankdata(scores, axis=1).mean(axis=0))


def friedman(scores: Floats) -> str:
    """Friedman's test of whether the columns differ, or why there is none, as a sentence."""
    instances, methods = scores.shape
    if methods < 2 or not instances:
        return "There are no two methods with results to compare."
    if (scores == scores[:, :1]).all():
        return "All methods tie on every instance, so there is nothing to test."
    if instances < FEWEST_INSTANCES:
        return f"There are too few instances for tests or intervals, which need {FEWEST_INSTANCES}."
    if methods == 2:
        return "Friedman's test needs three methods; for two, Wilcoxon's test is the whole answer."
    statistic, p = stats.friedmanchisquare(*scores.T)
    verdict = "the methods differ" if p < LEVEL else "no difference between the methods is shown"
    return (
        f"By Friedman's test {verdict} (chi-squared {statistic:.1f}, {methods - 1} degrees of freedom, "
        f"{instances} instances, {p_text(p)})."
    )


def paired(first: Floats, second: Floats) -> Pair:
    """Wilcoxon's two-sided signed-rank test of two columns of scores, in which lower is better.

    Ties are left out of it. An infinite score, a failure, loses to any other by more than all else.
    """
    differ = first != second
    lead = np.round(second[differ] - first[differ], 12)
    largest = np.abs(lead[np.isfinite(lead)]).max(initial=0) + 1
    lead = np.clip(lead, -largest, largest)
    wins = int((first < second).sum())
    counts = wins, len(first) - len(lead), len(lead) - wins
    lead = lead[lead != 0]
    if not len(lead):
        return Pair(*counts, None, None)
    signed = np.sign(lead) * stats.rankdata(np.abs(lead))
    effect = float(signed.sum() / np.abs(signed).sum())
    return Pair(*counts, effect, _signed_rank_p(signed) if len(first) >= FEWEST_INSTANCES else None)


def holm(p_values: list[float]) -> list[float]:
    """Holm's step-down correction."""
    order = np.argsort(p_values)
    corrected = np.empty(len(order))
    corrected[order] = np.maximum.accumulate(np.take(p_values, order) * np.arange(len(order), 0, -1))
    return [min(1.0, float(p)) for p in corrected]


def p_text(p: float) -> str:
    """A p-value as papers print it."""
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def _signed_rank_p(signed: Floats) -> float:
    if 1 < len(signed) <= _MOST_ENUMERATED:
        # This is what `wilcoxon` does for few tied values, without ranking each of the 2^n samples again.
        return float(stats.permutation_test((signed,), np.sum, permutation_type="samples").pvalue)
    return float(stats.wilcoxon(signed).pvalue)
