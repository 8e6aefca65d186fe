"""The prefix for CP-SAT: a position for each job of each member, no two alike, and the cuts that help.

Every variable is made with its value in the start, so the hint is complete. A family outside the prefix has
its jobs parked at their earliest positions, where they count for nothing.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
from ortools.sat.python.cp_model import IntVar, LinearExpr

from qualrun.models.hinted import HintedModel
from qualrun.models.one_machine.layout import Member, PrefixLayout

_MOST_ORDERED = 20  # families whose finishing order is modelled: it takes variables for every pair
_MOST_LOAD_TERMS = 50_000


class Path(NamedTuple):
    """A member's variables."""

    joins: IntVar
    positions: list[IntVar]
    returns: IntVar  # its batches after the first
    end: IntVar  # the positions up to and with its last job, or 0 outside the prefix


class PrefixModel(HintedModel):
    """The model without cuts, which is exact already. It minimises the layout's costs."""

    def __init__(self, layout: PrefixLayout, start: Sequence[int]) -> None:
        super().__init__()
        self.layout = layout
        started = defaultdict(list)
        for position, f in enumerate(start):
            started[f].append(position)
        self.paths = [self._path(member, started[f]) for f, member in enumerate(layout.members)]
        self.model.add_no_overlap(
            self.model.new_optional_fixed_size_interval_var(position, 1, path.joins, "")
            for path in self.paths
            for position in path.positions
        )
        self.model.minimize(LinearExpr.sum([self._cost(member, path) for member, path in self.members()]))

    def members(self) -> list[tuple[Member, Path]]:
        """Each member with its variables."""
        return list(zip(self.layout.members, self.paths, strict=True))

    def _path(self, member: Member, started: list[int]) -> Path:
        """Jobs follow each other at once, or after a break of at most the threshold."""
        model, hints = self.model, started or list(range(member.jobs))
        joins = self.flag(bool(started))
        positions = [self.integer(w[0], w[-1], t) for w, t in zip(member.windows, hints, strict=True)]
        breaks = [self.flag(u > t + 1) for t, u in pairwise(hints)]
        for (position, following), has_break in zip(pairwise(positions), breaks, strict=True):
            model.add(following >= position + 1 + has_break)
            model.add(following <= position + 1 + member.threshold * has_break)
        returns = self.integer(0, member.most_batches - 1, sum(map(self.hint, breaks)))
        model.add(returns == sum(breaks))
        end = self.integer(0, member.windows[-1].stop, started[-1] + 1 if started else 0)
        model.add(end == positions[-1] + 1).only_enforce_if(joins)
        for parked in (positions[0], returns, end):
            model.add(parked == 0).only_enforce_if(~joins)
        return Path(joins, positions, returns, end)

    def _cost(self, member: Member, path: Path) -> LinearExpr:
        cost = int(member.joining) * path.joins + int(member.returning) * path.returns
        if not member.opening:
            return cost
        opens = self.flag(bool(self.hint(path.joins)) and self.hint(path.positions[0]) == 0)
        self.model.add_implication(opens, path.joins)
        self.model.add(path.positions[0] == 0).only_enforce_if(opens)
        return cost + int(member.opening) * opens


def dominators_join(prefix: PrefixModel) -> None:
    """Some best prefix holds, with each family, all that dominate it."""
    for f, g in prefix.layout.dominance:
        prefix.model.add_implication(prefix.paths[g].joins, prefix.paths[f].joins)


def batches_cover_the_wait(prefix: PrefixModel) -> None:
    """Of the other jobs before a family's end, its slack covers some and each return a threshold more."""
    for member, path in prefix.members():
        reach = (member.jobs + member.slack) * path.joins + member.threshold * path.returns
        prefix.model.add(path.end <= reach)


def demand_fits(prefix: PrefixModel) -> None:
    """A family's count of batches sets a last position for each job; at most T jobs must run within T."""
    model, members = prefix.model, prefix.members()
    choices = sum(member.most_batches for member, _ in members)
    lengths = np.arange(1, prefix.layout.horizon + 1)
    lengths = lengths[:: -(-choices * len(lengths) // _MOST_LOAD_TERMS)]
    flags, loads = [], []
    for member, path in members:
        counts, job = range(member.most_batches), np.arange(member.jobs)
        chosen = prefix.hint(path.returns) if prefix.hint(path.joins) else None
        has_count = [prefix.flag(returns == chosen) for returns in counts]
        model.add_exactly_one([~path.joins, *has_count])
        model.add(path.returns == LinearExpr.weighted_sum(has_count, counts))
        flags += has_count
        for returns in counts:
            last_position = job + member.slack + np.minimum(job, returns) * member.threshold
            loads.append(np.searchsorted(last_position, lengths))
    for length, load in zip(lengths.tolist(), np.transpose(loads).tolist(), strict=True):
        model.add(LinearExpr.weighted_sum(flags, load) <= length)


def others_run_before_the_end(prefix: PrefixModel) -> None:
    """Before a family ends run all jobs of those that end earlier, and enough to keep the rest qualified."""
    model, members = prefix.model, prefix.members()[:_MOST_ORDERED]
    others: list[list[IntVar]] = [[] for _ in members]
    for f, g in combinations(range(len(members)), 2):
        one, other = members[f][1], members[g][1]
        f_first, g_first = _ends_first(prefix, one, other), _ends_first(prefix, other, one)
        model.add(f_first + g_first >= one.joins + other.joins - 1)
        model.add(f_first + g_first <= one.joins)
        model.add(f_first + g_first <= other.joins)
        others[f].append(_jobs_before(prefix, one.end, members[g][0], g_first, f_first))
        others[g].append(_jobs_before(prefix, other.end, members[f][0], f_first, g_first))
    for (member, path), jobs in zip(members, others, strict=True):
        model.add(path.end >= member.jobs * path.joins + sum(jobs))


def _ends_first(prefix: PrefixModel, early: Path, late: Path) -> IntVar:
    flag = prefix.flag(0 < prefix.hint(early.end) < prefix.hint(late.end))
    prefix.model.add(early.end < late.end).only_enforce_if(flag)
    return flag


def _jobs_before(prefix: PrefixModel, end: IntVar, member: Member, is_done: IntVar, goes_on: IntVar) -> IntVar:
    """At least how many of a member's jobs precede `end`. Its job k must run by slack + k * stride."""
    stride = member.threshold + 1
    needed = max(0, -((member.slack - prefix.hint(end)) // stride))
    jobs = prefix.integer(0, member.jobs, member.jobs * prefix.hint(is_done) + needed * prefix.hint(goes_on))
    prefix.model.add(jobs >= member.jobs * is_done)
    prefix.model.add(end <= member.slack + stride * jobs).only_enforce_if(goes_on)
    return jobs


CUTS = (dominators_join, batches_cover_the_wait, demand_fits, others_run_before_the_end)


def build(
    layout: PrefixLayout, start: Sequence[int], cuts: Iterable[Callable[[PrefixModel], None]] = CUTS
) -> PrefixModel:
    """The model with its cuts."""
    prefix = PrefixModel(layout, start)
    for cut in cuts:
        cut(prefix)
    return prefix
