"""Intervals and tests. Every sample has one value for each independent unit."""

from itertools import permutations
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import stats

Floats: TypeAlias = NDArray[np.float64]
_Ints: TypeAlias = NDArray[np.int64]

LEVEL = 0.05
FEWEST_UNITS = 6  # with five, no two-sided signed-rank test can reach the level

_RESAMPLES = 2000
_SHUFFLES = 10_000
_VALUES_IN_MEMORY = 2_000_000
# The usual approximations count on many units that are not ties. Up to these numbers they are not used.
_MOST_SIGNS_COUNTED = 200
_MOST_UNITS_SHUFFLED = 100
_MOST_RANKS_SHUFFLED = 2000
_MOST_METHODS_ENUMERATED = 6
_MOST_SUMS_ENUMERATED = 1_000_000


class Pair(NamedTuple):
    """One method against another. `effect` is the rank-biserial correlation, 1 if the first always wins.

    The test favours the first method only if the effect is positive, however the wins are counted.
    """

    wins: int
    ties: int
    losses: int
    effect: float | None
    p: float | None


class Friedman(NamedTuple):
    """Friedman's test. `how` says where p comes from."""

    statistic: float
    p: float
    how: str


def interval(values: Floats, units: _Ints) -> tuple[float, float] | None:
    """The 95% percentile bootstrap interval of the mean, drawing whole units; None for too few of them."""
    known = ~np.isnan(values)
    values, units = values[known], np.unique(units[known], return_inverse=True)[1]
    sums, counts = np.bincount(units, values), np.bincount(units)
    if len(sums) < FEWEST_UNITS:
        return None
    rng, batch = np.random.default_rng(0), max(1, min(_RESAMPLES, _VALUES_IN_MEMORY // len(sums)))
    draws = (rng.integers(len(sums), size=(batch, len(sums))) for _ in range(0, _RESAMPLES, batch))
    means = np.concatenate([sums[drawn].sum(axis=1) / counts[drawn].sum(axis=1) for drawn in draws])
    low, high = np.quantile(means, [LEVEL / 2, 1 - LEVEL / 2]).clip(values.min(), values.max())
    return float(low), float(high)


def mean_ranks(scores: Floats) -> Floats:
    """Each column's mean rank over the rows; the lowest score has rank 1, and ties share their ranks."""
    return np.asarray(stats.rankdata(scores, axis=1).mean(axis=0))


def friedman(scores: Floats) -> Friedman | None:
    """Whether the columns differ. None with fewer than three, too few rows, or nothing but ties."""
    units, methods = scores.shape
    if methods < 3 or units < FEWEST_UNITS or (scores == scores[:, :1]).all():
        return None
    ranks = (2 * stats.rankdata(scores, axis=1)).astype(np.int64) - (methods + 1)  # whole, and around 0
    ranks = ranks[ranks.any(axis=1)]
    spread = int((ranks.sum(axis=0) ** 2).sum())
    statistic = (methods - 1) * spread / int((ranks**2).sum())
    if len(ranks) > _MOST_UNITS_SHUFFLED or ranks.size > _MOST_RANKS_SHUFFLED:
        p = float(stats.chi2.sf(statistic, methods - 1))
        return Friedman(statistic, p, f"chi-squared with {methods - 1} degrees of freedom")
    if (exact := _enumerated_tail(ranks, spread)) is not None:
        return Friedman(statistic, exact, "exact")
    return Friedman(statistic, _shuffled_tail(ranks, spread), f"from {_SHUFFLES:,} random permutations")


def paired(first: Floats, second: Floats) -> Pair:
    """Wilcoxon's two-sided signed-rank test of two columns of scores, in which lower is better.

    Ties are left out of it. An infinite score, a failure, loses to any other by more than all else.
    """
    differ = first != second
    lead = np.round(second[differ] - first[differ], 12)
    largest = np.abs(lead[np.isfinite(lead)]).max(initial=0) + 1
    lead = np.clip(lead[lead != 0], -largest, largest)
    wins = int((lead > 0).sum())
    counts = wins, len(first) - len(lead), len(lead) - wins
    if not len(lead):
        return Pair(*counts, None, None)
    signed = np.sign(lead) * stats.rankdata(np.abs(lead))
    effect = float(signed.sum() / np.abs(signed).sum())
    return Pair(*counts, effect, _signed_rank_p(signed) if len(first) >= FEWEST_UNITS else None)


def holm(p_values: list[float]) -> list[float]:
    """Holm's step-down correction."""
    order = np.argsort(p_values)
    corrected = np.empty(len(order))
    corrected[order] = np.maximum.accumulate(np.take(p_values, order) * np.arange(len(order), 0, -1))
    return [min(1.0, float(p)) for p in corrected]


def p_text(p: float) -> str:
    """A p-value as papers print it."""
    return "p < 0.001" if p < 0.001 else f"p = {p:.3g}"


def _signed_rank_p(signed: Floats) -> float:
    """The share of all choices of signs whose sum is as far from 0. Unlike a table, this allows for tied ranks."""
    if len(signed) > _MOST_SIGNS_COUNTED:
        return float(stats.wilcoxon(signed).pvalue)
    doubled = np.abs(2 * signed).astype(np.int64)
    smaller = int(min(doubled[signed > 0].sum(), doubled[signed < 0].sum()))
    chance = np.zeros(smaller + 1)  # of each sum of the positive ranks
    chance[0] = 1
    for rank in doubled:
        chance[rank:] = chance[rank:] + chance[:-rank]
        chance /= 2
    return min(1.0, 2 * float(chance.sum()))


def _enumerated_tail(ranks: _Ints, spread: int) -> float | None:
    """The chance of as large a spread if each row's ranks fall at random, or None if that is too much work.

    The columns are then alike, so rank sums that differ only in their order are kept as one.
    """
    methods, work = ranks.shape[1], 0
    if methods > _MOST_METHODS_ENUMERATED:
        return None
    digits = (2 * methods * len(ranks)) ** np.arange(methods - 1)
    sums, chance = np.zeros((1, methods), dtype=np.int64), np.ones(1)
    for row in ranks.tolist():
        orders = np.array(sorted(set(permutations(row))))
        if (work := work + len(sums) * len(orders)) > _MOST_SUMS_ENUMERATED:
            return None
        grown = np.sort((sums[:, None] + orders).reshape(-1, methods))
        _, first, which = np.unique(grown[:, 1:] @ digits, return_index=True, return_inverse=True)
        sums, chance = grown[first], np.bincount(which, np.repeat(chance / len(orders), len(orders))).astype(float)
    return min(1.0, float(chance[(sums**2).sum(axis=1) >= spread].sum()))


def _shuffled_tail(ranks: _Ints, spread: int) -> float:
    rng, sums = np.random.default_rng(0), np.zeros((_SHUFFLES, ranks.shape[1]), dtype=np.int64)
    for row in ranks:
        sums += rng.permuted(np.broadcast_to(row, sums.shape), axis=1)
    return (1 + int(((sums**2).sum(axis=1) >= spread).sum())) / (1 + _SHUFFLES)
