"""Which method is better than which, and how surely."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from qualrun.compare.report.means import Means
from qualrun.compare.report.statistics import LEVEL, friedman, holm, mean_ranks, paired

MOST_FULLY_PAIRED = 20

_PAIR_COLUMNS = ["first", "second", "wins", "ties", "losses", "effect", "p", "difference"]


@dataclass(frozen=True)
class Ranking:
    """`ranks` is each method's mean rank, best first. In `pairs` the better ranked method comes first."""

    ranks: dict[str, float]
    pairs: pd.DataFrame
    friedman: str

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
    scores = _scores(means)
    ranks = dict(zip(scores.columns, mean_ranks(scores.to_numpy()), strict=True)) if scores.size else {}
    order = sorted(ranks, key=lambda method: (round(ranks[method], 9), scores[method].mean()))
    chosen = combinations(order, 2) if len(order) <= MOST_FULLY_PAIRED else ((order[0], m) for m in order[1:])
    rows = []
    for first, second in chosen:
        a, b = scores[first].to_numpy(), scores[second].to_numpy()
        both = np.isfinite(a) & np.isfinite(b)
        rows.append((first, second, *paired(a, b), (b[both] - a[both]).mean() if both.any() else None))
    pairs = pd.DataFrame(rows, columns=_PAIR_COLUMNS).astype(dict.fromkeys(_PAIR_COLUMNS[5:], float))
    # A pair that always ties stays in the family of tests, with p = 1.
    pairs["p_holm"] = pd.Series(holm(list(pairs["p"].fillna(1))) if rows else [], dtype=float).where(
        pairs["p"].notna()
    )
    return Ranking({method: float(ranks[method]) for method in order}, pairs, friedman(scores.to_numpy()))


def _scores(means: Means) -> pd.DataFrame:
    """Mean overheads over the best known, so that large instances weigh no more than small ones."""
    cells = means.cells
    unit = cells["best"].where(cells["best"] > 0, cells["grouped"].where(cells["grouped"] > 0, 1))
    score = (cells["overhead"] / unit).round(12).where(cells["failed"] == 0, np.inf)
    finished = set(cells.loc[cells["overhead"].notna(), "method"])
    table = cells.assign(score=score).pivot(index="instance", columns="method", values="score")
    return table[[method for method in means.methods if method in finished]]
