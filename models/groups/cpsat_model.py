"""A group for CP-SAT. Each machine runs a prefix of batches that keep their families qualified, then a tail.

A machine's end is a sum of what it runs and pays, so only the prefix needs an order. Its batches are intervals on
two axes, the count of jobs and the clock, of which a machine uses those on which something can expire. A gap on an
axis closes up at no cost. Every variable is made with its value in the start, so the hint is complete.
"""

from collections.abc import Callable, Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
from ortools.sat.python.cp_model import IntVar, LinearExpr

from qualrun.models.groups.layout import GroupLayout
from qualrun.models.groups.sizes import COUNT, TIME, axes_of
from qualrun.models.hinted import HintedModel


class Extent(NamedTuple):
    """Where a batch lies on an axis."""

    start: IntVar
    end: IntVar


class PrefixBatch(NamedTuple):
    """A batch that a machine's prefix may hold."""

    family: int
    is_run: IntVar
    jobs: IntVar
    opens: IntVar | None  # it is first on a machine that is set up for it
    spans: dict[str, Extent]  # by axis


class _Started(NamedTuple):
    """A batch of the start."""

    jobs: int
    opens: bool
    spans: dict[str, tuple[int, int]]


class GroupModel(HintedModel):
    """It minimises `makespan`. `paid` is all setup and qual-run time."""

    def __init__(self, layout: GroupLayout, start: Sequence[Sequence[int]]) -> None:
        super().__init__()
        self.layout, group = layout, layout.group
        self.machines = [
            _Machine(self, k, [row[1:] for row in start if row[0] == k]) for k in range(len(group.free_at))
        ]
        ends = [self.hint(machine.end) * self.hint(machine.is_used) for machine in self.machines]
        self.makespan = self.integer(int(group.free_at.min()), group.horizon, max(ends))
        for machine, free_at in zip(self.machines, group.free_at.tolist(), strict=True):
            # A machine that runs nothing does not count. None that runs something is free before the first.
            self.model.add(
                machine.end - (free_at - int(group.free_at.min())) * (1 - machine.is_used) <= self.makespan
            )
        for f in np.flatnonzero(group.jobs).tolist():
            self.model.add(sum(machine.jobs.get(f, 0) for machine in self.machines) == int(group.jobs[f]))
        self.paid = LinearExpr.sum([machine.paid for machine in self.machines])
        self.model.minimize(self.makespan)


class _Machine:
    """One machine's variables. `start` holds its rows of (family, jobs, is in the prefix)."""

    def __init__(self, whole: GroupModel, k: int, start: list[Sequence[int]]) -> None:
        self._whole, self._k, self._layout, self._model = whole, k, whole.layout, whole.model
        group = self._layout.group
        self.axes = axes_of(self._layout, k)
        self._ranges = {COUNT: (0, int(self._layout.room[k])), TIME: (int(group.free_at[k]), group.horizon)}
        self.prefix: list[PrefixBatch] = []
        self.tail: dict[int, IntVar] = {}  # the jobs of each family there
        self.jobs: dict[int, LinearExpr] = {}
        self._payments: list[tuple[IntVar, int]] = []
        started = self._started([(f, jobs) for f, jobs, in_prefix in start if in_prefix])
        in_tail = {f: jobs for f, jobs, in_prefix in start if not in_prefix}
        for f in np.flatnonzero(self._layout.most_jobs[k]).tolist():
            self._add_family(f, started.get(f, []), in_tail.get(f, 0))
        self._opening_is_first()
        self._one_batch_at_a_time()
        self.is_used = whole.flag(bool(start))
        for f, jobs in self.jobs.items():
            self._model.add(jobs <= int(self._layout.most_jobs[k, f]) * self.is_used)

        self.paid = LinearExpr.sum([flag * cost for flag, cost in self._payments])
        work = LinearExpr.sum([jobs * int(group.processing[f]) for f, jobs in self.jobs.items()])
        end = sum(jobs * int(group.processing[f]) for f, jobs, _ in start)
        end += sum(whole.hint(flag) * cost for flag, cost in self._payments)
        free_at, horizon = self._ranges[TIME]
        self.end = whole.integer(free_at, horizon, free_at + end)
        self._model.add(self.end == free_at + work + self.paid)

    def batches(self, value: Callable[[IntVar], int]) -> list[tuple[int, int]]:
        """A solution's (family, jobs), in order."""
        prefix = [batch for batch in self.prefix if value(batch.is_run)]
        prefix.sort(key=lambda batch: value(batch.spans[self.axes[0]].start))
        return [(b.family, value(b.jobs)) for b in prefix] + [(f, value(jobs)) for f, jobs in self.tail.items()]

    def _started(self, batches: list[tuple[int, int]]) -> dict[int, list[_Started]]:
        group, position, now = self._layout.group, 0, self._ranges[TIME][0]
        started: dict[int, list[_Started]] = {}
        for f, jobs in batches:
            opens = position == 0 and f == group.set_up[self._k]
            end = now + jobs * int(group.processing[f]) + self._opening_cost(f) * opens + int(group.setup[f])
            spans = {COUNT: (position, position + jobs), TIME: (now, end)}
            started.setdefault(f, []).append(_Started(jobs, opens, spans))
            position, now = position + jobs, end
        return started

    def _opening_cost(self, f: int) -> int:
        """What a batch pays, besides its setup, for opening: the setup back, and a qual-run if it has expired."""
        group = self._layout.group
        return int(group.qual_run[f] * self._layout.expired[self._k, f] - group.setup[f])

    def _add_family(self, f: int, started: list[_Started], tail_jobs: int) -> None:
        """A family runs in the prefix, or as one batch in the tail, or not here."""
        layout, group, model, at = self._layout, self._layout.group, self._model, (self._k, f)
        in_tail, self.tail[f] = self._optional_jobs(int(layout.most_jobs[at]), tail_jobs)
        may_expire = layout.count_binds[at] or layout.time_binds[at] or layout.expired[at]
        self._payments.append((in_tail, int(group.setup[f] + group.qual_run[f] * may_expire)))
        batches = [
            self._batch(f, b, started[b] if b < len(started) else None) for b in range(layout.most_batches[at])
        ]
        self.prefix += batches
        self.jobs[f] = LinearExpr.sum([self.tail[f], *(batch.jobs for batch in batches)])
        if batches:
            model.add_at_most_one(in_tail, batches[0].is_run)
            model.add(self.jobs[f] <= int(layout.most_jobs[at]) * (in_tail + batches[0].is_run))
            if layout.only_opens[at]:
                model.add(batches[0].is_run == batches[0].opens)
            else:
                self._stays_qualified(f, batches)

    def _optional_jobs(self, most: int, hint: int) -> tuple[IntVar, IntVar]:
        """Whether a batch is run, and its jobs."""
        is_run = self._whole.flag(hint > 0)
        if most == 1:
            return is_run, is_run
        jobs = self._whole.integer(0, most, hint)
        self._model.add(jobs >= is_run)
        self._model.add(jobs <= most * is_run)
        return is_run, jobs

    def _batch(self, f: int, number: int, started: _Started | None) -> PrefixBatch:
        whole, group = self._whole, self._layout.group
        most = int(self._layout.most_jobs[self._k, f]) - number
        is_run, jobs = self._optional_jobs(most, started.jobs if started else 0)
        payments, opens = [(is_run, int(group.setup[f]))], None
        if number == 0 and f == group.set_up[self._k]:
            opens = whole.flag(bool(started and started.opens))
            self._model.add_implication(opens, is_run)
            payments.append((opens, self._opening_cost(f)))
        self._payments += payments
        lengths = {COUNT: jobs, TIME: int(group.processing[f]) * jobs + sum(flag * c for flag, c in payments)}
        spans = {}
        for axis in self.axes:
            lowest, highest = self._ranges[axis]
            hints = started.spans[axis] if started else (lowest, lowest)
            span = spans[axis] = Extent(*(whole.integer(lowest, highest, hint) for hint in hints))
            self._model.add(span.end == span.start + lengths[axis])
            self._model.add(span.start == lowest).only_enforce_if(~is_run)
        return PrefixBatch(f, is_run, jobs, opens, spans)

    def _stays_qualified(self, f: int, batches: list[PrefixBatch]) -> None:
        """The first batch starts within the slack or the expiry, and each later one within the limit."""
        group, model, at = self._layout.group, self._model, (self._k, f)
        limits = {COUNT: (group.slack[at], group.threshold[f]), TIME: (group.expiry[at], group.valid_for[f])}
        for before, batch in pairwise(batches):
            model.add_implication(batch.is_run, before.is_run)
        for axis in self.axes:
            first, between = map(int, limits[axis])
            model.add(batches[0].spans[axis].start <= first)
            for before, batch in pairwise(batches):
                gap = batch.spans[axis].start - before.spans[axis].end
                model.add_linear_constraint(gap, 0, between).only_enforce_if(batch.is_run)

    def _opening_is_first(self) -> None:
        for batch in self.prefix:
            if batch.opens is not None:
                for axis, span in batch.spans.items():
                    self._model.add(span.start == self._ranges[axis][0]).only_enforce_if(batch.opens)

    def _one_batch_at_a_time(self) -> None:
        """No two overlap. With both axes, each pair has the same order on both."""
        whole, model = self._whole, self._model
        for axis in self.axes:
            lowest, highest = self._ranges[axis]
            intervals = []
            for batch in self.prefix:
                start, end = batch.spans[axis]
                length = whole.integer(0, highest - lowest, whole.hint(end) - whole.hint(start))
                model.add(length == end - start)
                intervals.append(model.new_optional_interval_var(start, length, end, batch.is_run, ""))
            model.add_no_overlap(intervals)
        for one, other in combinations(self.prefix, 2) if len(self.axes) == 2 else ():
            if one.family != other.family:
                in_order = whole.flag(whole.hint(one.spans[COUNT].start) < whole.hint(other.spans[COUNT].start))
                for early, late, order in ((one, other, in_order), (other, one, ~in_order)):
                    for axis in self.axes:
                        follows = model.add(early.spans[axis].end <= late.spans[axis].start)
                        follows.only_enforce_if([order, one.is_run, other.is_run])
