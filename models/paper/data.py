"""The data of the paper's model. It needs no Pyomo, so a model that is too large is refused at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qualrun.instances.problem.instance import Instance, columns_of
from qualrun.models.limits import MOST_PAPER_COEFFICIENTS, check_size

_FIXED_COEFFICIENTS = 11  # of one family at one position in (2)-(7), besides the look back of (5)


class PaperFamily(NamedTuple):
    """A family with jobs, in the paper's letters. The threshold rule is folded into `n` and `slack`."""

    name: str
    m: int
    p: float
    s: float
    q: float
    n: int  # the most other jobs between two of its own
    slack: int  # the most jobs before its first: n - since
    is_set_up: bool


def paper_families(instance: Instance, price: Callable[[int], float]) -> tuple[PaperFamily, ...]:
    """The families that have jobs, with times in the unit that `price` turns ticks into."""
    columns = columns_of(instance)
    rows = np.flatnonzero(columns.jobs)
    check_size("highs", _coefficients(instance), MOST_PAPER_COEFFICIENTS, "coefficients")
    return tuple(
        PaperFamily(
            instance.families[row].name,
            int(columns.jobs[row]),
            price(int(columns.processing[row])),
            price(int(columns.setup[row])),
            price(int(columns.qual_run[row])),
            int(columns.threshold[row]),
            int(columns.slack[row]),
            row == columns.set_up,
        )
        for row in rows.tolist()
    )


def _coefficients(instance: Instance) -> float:
    columns, positions = columns_of(instance), float(instance.jobs)
    can_be_expired = np.maximum(positions - columns.slack - 1, 0)
    each = _FIXED_COEFFICIENTS * positions + can_be_expired * (columns.threshold + 1)
    return float(each[columns.jobs > 0].sum())
