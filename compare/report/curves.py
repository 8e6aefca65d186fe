"""The numbers behind the convergence curves and the performance profiles."""

import numpy as np
import pandas as pd

from qualrun.compare.report.statistics import Floats

SECONDS, ITERATIONS = 0, 1  # columns of a trace

_POINTS = 200


def convergence(runs: pd.DataFrame, axis: int, reference: str = "best_bound") -> tuple[Floats, Floats] | None:
    """One method's mean distance from a column as time or iterations pass; None if it counts no iterations.

    Every instance weighs the same. Until a run has a schedule, it counts as the baseline, or as its own first
    schedule if that is worse. So no curve rises, and none gets credit for a schedule that it did not find.
    """
    runs = runs[runs["error"].isna()]
    if runs.empty:
        return None
    points = np.frombuffer(b"".join(runs["trace"]), dtype="<f8").reshape(-1, 3)
    lengths = runs["trace"].map(len).to_numpy() // (3 * points.itemsize)
    at = points[:, axis]
    if not at.any():
        return None
    weight = 1 / runs.groupby("instance")["seed"].transform("size").to_numpy() / runs["instance"].nunique()
    bound = runs[reference].to_numpy()
    distance, firsts = _distance(points[:, 2], np.repeat(bound, lengths)), np.cumsum(lengths) - lengths
    opening = np.maximum(_distance(runs["baseline"].to_numpy(), bound), distance[firsts])
    before = np.roll(distance, 1)
    before[firsts] = opening
    if axis == SECONDS:
        grid = np.geomspace(
            max(float(np.quantile(at, 0.02)), 1e-6), max(runs["seconds"].max(), at.max(), 1e-6), _POINTS
        )
    else:
        grid = np.unique(np.concatenate(([0], np.geomspace(1, at.max(), _POINTS).round())))
    steps = np.searchsorted(grid, at).clip(max=len(grid) - 1)
    changes = np.bincount(steps, (distance - before) * np.repeat(weight, lengths), minlength=len(grid))
    return grid, (opening @ weight + np.cumsum(changes)).clip(min=0)


def profile(values: Floats) -> tuple[Floats, Floats]:
    """For each level, the share of all values that are at most that. NaN, a failure, is within none."""
    levels, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    shares = np.cumsum(counts) / len(values)
    kept = np.unique(np.linspace(0, len(levels) - 1, min(len(levels), 5 * _POINTS)).round().astype(int))
    return levels[kept], shares[kept]


def _distance(score: Floats, bound: Floats) -> Floats:
    return (score - bound) / np.where(score > 0, score, 1)
