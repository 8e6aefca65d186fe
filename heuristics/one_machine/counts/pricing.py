"""A relaxation after its linear program is solved: its bound, and the few options that come near it."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from qualrun.engine.arithmetic import Records
from qualrun.heuristics.one_machine.counts.choosing import Choosing
from qualrun.heuristics.one_machine.counts.options import Relaxation
from qualrun.instances.problem.instance import Ints


class Priced(NamedTuple):
    """A choice that fits saves at most (`total` - its options' `loss`) / `scale`."""

    relaxation: Relaxation
    total: int
    loss: Ints
    scale: int
    rounded_down: Records  # a choice that fits, which was counted in whole numbers

    @property
    def saving(self) -> int:
        """No choice saves more."""
        return self.total // self.scale

    def core(self, saving: int) -> Relaxation:
        """The options that can be part of a choice that saves this much, which is at most `self.saving`."""
        options, uses, room = self.relaxation
        kept = self.loss <= self.total - max(0, saving) * self.scale
        return Relaxation(options[kept], uses[kept], room)


def priced(relaxation: Relaxation, most_bytes: int) -> Generator[int, None, Priced]:
    """Solve the linear program. Yields the work done."""
    options, uses, room = relaxation
    choosing = Choosing(relaxation, None, most_bytes)
    prices = yield from choosing.prices()
    rows = np.flatnonzero(prices)
    earned = options["saving"] * choosing.scale - uses[:, rows] @ prices[rows]
    best = np.maximum.reduceat(earned, np.flatnonzero(np.diff(options["entry"], prepend=-1)))
    total, loss = int(best.sum()) + int(prices @ room), best[options["entry"]] - earned
    return Priced(
        relaxation, total, loss, choosing.scale, options.take(_fitting(relaxation, choosing.suggestion()))
    )


def _fitting(relaxation: Relaxation, members: Ints) -> Ints:
    """The most of these options that fit together if they are taken by falling saving for each job."""
    options, uses, room = relaxation
    ranked = members[np.argsort(-options["saving"][members] / options["jobs"][members], kind="stable")]
    return np.sort(ranked[(uses[ranked].cumsum(axis=0, dtype=np.int32) <= room).all(axis=1)])
