"""Which method is better than which, and how surely."""

import math
from dataclasses import dataclass
from itertools import combinations, islice
from typing import Any

import numpy as np
import pandas as pd

from qualrun.compare.report.means import Means, shared_by_all
from qualrun.compare.report.statistics import (
    FEWEST_UNITS,
    LEVEL,
    Friedman,
    friedman,
    holm,
    mean_ranks,
    p_text,
    paired,
)

MOST_FULLY_PAIRED = 20

_PAIR_COLUMNS = ["first", "second", "wins", "ties", "losses", "effect", "p", "difference"]


@dataclass(frozen=True)
class Ranking:
    """`ranks` is each method's mean rank, best first. In `pairs` the better ranked method comes first;
    with a `control`, that method does, and is in every pair.

    Ranks, wins and tests count `units`: instances that are not independent are averaged first.
    """

    ranks: dict[str, float]
    pairs: pd.DataFrame
    units: int
    friedman: Friedman | None
    control: str | None = None

    @property
    def has_all_pairs(self) -> bool:
        """Whether every two methods were compared."""
        return len(self.pairs) == math.comb(len(self.ranks), 2)

    @property
    def overall_test(self) -> str:
        """Friedman's test of whether the methods differ, or why there is none, as a sentence."""
        if test := self.friedman:
            verdict = "the methods differ" if test.p < LEVEL else "no difference between the methods is shown"
            return f"By Friedman's test {verdict} (statistic {test.statistic:.1f}; {p_text(test.p)}, {test.how})."
        if self.control and self.control not in self.ranks:
            return f"The control, {self.control}, has no results to compare."
        if len(self.ranks) < 2:
            return "There are no two methods with results to compare."
        if not (self.pairs["wins"] + self.pairs["losses"]).any():
            return "All methods tie on every instance, so there is nothing to test."
        if self.units < FEWEST_UNITS:
            return f"There are too few independent instances for tests or intervals, which need {FEWEST_UNITS}."
        return "Friedman's test needs three methods; for two, Wilcoxon's test is the whole answer."

    def cliques(self) -> list[tuple[str, str]]:
        """The first and last of each longest stretch of methods in which no two differ significantly."""
        alike = self.pairs[~(self.pairs["p_holm"] < LEVEL)]
        joined, methods = set(zip(alike["first"], alike["second"], strict=True)), list(self.ranks)
        stretches, reached = [], 0
        for first in range(len(methods)):
            last = first
            while last + 1 < len(methods) and all(
                (m, methods[last + 1]) in joined for m in methods[first : last + 1]
            ):
                last += 1
            if last > max(first, reached):
                stretches.append((methods[first], methods[last]))
                reached = last
        return stretches


def ranking_of(means: Means) -> Ranking:
    """Compare the methods that finished any run. Where a method failed, it ranks last."""
    return _ranking(means.cells, means)


def rankings_by(means: Means, keys: list[str]) -> dict[Any, Ranking]:
    """A ranking for each value of the keys, such as each size. Holm's correction is over the pairs of them all."""
    rankings = {key: _ranking(cells, means) for key, cells in means.cells.groupby(keys, sort=False)}
    _correct([ranking.pairs for ranking in rankings.values()])
    return rankings


def powerless(rankings: list[Ranking]) -> list[str]:
    """A caution if the tests of these rankings, corrected together, could not reach the level with any results.

    Wilcoxon's p is least if one method wins on all of n units, at 2 / 2**n. Holm multiplies that by the tests.
    """
    tests = sum(len(ranking.pairs) for ranking in rankings)
    units = max((ranking.units for ranking in rankings if len(ranking.pairs)), default=0)
    least = min(1.0, math.ldexp(2 * tests, -units))
    if units < FEWEST_UNITS or least < LEVEL:
        return []
    needed = math.floor(math.log2(2 * tests / LEVEL)) + 1
    remedy = "fewer methods" if rankings[0].control else "fewer tests, as against one control method"
    return [
        f"With {tests:,} tests on {units:,} independent units, no corrected p can be below {least:.2g}, however "
        f"the methods differ. That takes at least {needed} units, or {remedy}."
    ]


def _ranking(cells: pd.DataFrame, means: Means) -> Ranking:
    scores = _scores(shared_by_all(cells), means.methods)
    ranks = dict(zip(scores.columns, mean_ranks(scores.to_numpy()), strict=True)) if scores.size else {}
    order = sorted(ranks, key=lambda method: (round(ranks[method], 9), scores[method].mean()))
    control = means.control
    if control is None and len(order) <= MOST_FULLY_PAIRED:
        chosen = list(combinations(order, 2))
    else:
        one = control or order[0]
        chosen = [(one, method) for method in order if method != one and one in ranks]
    finite = np.isfinite(scores.to_numpy())
    whole = finite[:, finite.any(axis=0)].all(axis=1)  # the units over which every lead is taken
    rows = []
    for first, second in chosen:
        a, b = scores[first].to_numpy(), scores[second].to_numpy()
        both = whole & np.isfinite(a) & np.isfinite(b)
        rows.append((first, second, *paired(a, b), (b[both] - a[both]).mean() if both.any() else None))
    pairs = pd.DataFrame(rows, columns=_PAIR_COLUMNS).astype(dict.fromkeys(_PAIR_COLUMNS[5:], float))
    _correct([pairs])
    in_order = {method: float(ranks[method]) for method in order}
    return Ranking(in_order, pairs, len(scores), friedman(scores.to_numpy()), control)


def _correct(tables: list[pd.DataFrame]) -> None:
    """Add Holm's p, and the method that it favours. A pair that always ties stays among the tests, with p = 1."""
    corrected = iter(holm([p for pairs in tables for p in pairs["p"].fillna(1)]))
    for pairs in tables:
        pairs["p_holm"] = pd.Series(islice(corrected, len(pairs)), dtype=float).where(pairs["p"].notna())
        pairs["favours"] = pairs["first"].where(pairs["effect"] > 0, pairs["second"]).where(pairs["p_holm"] < LEVEL)


def _scores(cells: pd.DataFrame, methods: list[str]) -> pd.DataFrame:
    """Each unit's mean score over the best of the study, so that large instances weigh no more than small ones."""
    reference = cells["best"].where(cells["best"] > 0, cells["baseline"].where(cells["baseline"] > 0, 1))
    groups = cells.assign(score=cells["score"] / reference).groupby(["unit", "method"])
    table = groups["score"].mean().round(12).where(groups["failed"].sum() == 0, np.inf).unstack()
    finished = set(cells.loc[cells["least"].notna(), "method"])
    return table[[method for method in methods if method in finished]]
