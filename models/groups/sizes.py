"""How large the models of a group would be. It is counted before any building."""

import numpy as np

from qualrun.models.groups.layout import GroupLayout
from qualrun.models.limits import MOST_GROUP_BATCHES, MOST_ORDERED_PAIRS, MOST_PAPER_COEFFICIENTS, check_size

COUNT, TIME = "count", "time"

_FIXED_COEFFICIENTS = 13  # of one family at one position, besides the look back of (5) and its limit in time
_TIME_COEFFICIENTS = 10


def axes_of(layout: GroupLayout, machine: int) -> tuple[str, ...]:
    """The axes on which CP-SAT places a machine's prefix. The clock cannot order batches that take no time."""
    in_prefix = layout.most_batches[machine] > 0
    at_risk = in_prefix & ~layout.only_opens[machine]
    if not layout.time_binds[machine, at_risk].any():
        return (COUNT,)
    if layout.count_binds[machine, at_risk].any() or not layout.group.processing[in_prefix].all():
        return COUNT, TIME
    return (TIME,)


def check_cpsat_size(layout: GroupLayout) -> None:
    """Refuse a CP-SAT model with too many batches, or too many pairs of them to order."""
    batches = layout.most_batches.sum(axis=1, dtype=np.float64)
    check_size("cpsat", batches.sum() + np.count_nonzero(layout.most_jobs), MOST_GROUP_BATCHES, "batches")
    pairs = sum(n * (n - 1) / 2 for k, n in enumerate(batches) if len(axes_of(layout, k)) == 2)
    check_size("cpsat", pairs, MOST_ORDERED_PAIRS, "pairs of batches to order")


def check_highs_size(layout: GroupLayout) -> None:
    """Refuse a Pyomo model with too many coefficients."""
    positions = layout.room[:, None].astype(np.float64)
    can_be_expired = np.maximum(positions - layout.group.slack - 1, 0)
    each = positions * (_FIXED_COEFFICIENTS + _TIME_COEFFICIENTS * layout.time_binds)
    each += can_be_expired * np.minimum(layout.group.threshold + 1, positions)
    check_size("highs", each[layout.most_jobs > 0].sum(), MOST_PAPER_COEFFICIENTS, "coefficients")
