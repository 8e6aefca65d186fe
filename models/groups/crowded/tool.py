"""One machine of a group, as the single-machine prover sees it: does a load fit, and in which order?"""

from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from qualrun.engine import tuning
from qualrun.engine.compiled import lean_kernel
from qualrun.heuristics.groups.costs import time_step
from qualrun.heuristics.one_machine.prefix.candidates import Candidates
from qualrun.heuristics.one_machine.prefix.finishing import TRACKED
from qualrun.heuristics.one_machine.prefix.sequencing import Sequencer
from qualrun.heuristics.one_machine.prefix.subset_bound import Workspace, bound_inside_kernel, new_workspace
from qualrun.instances.problem.arrays import Group, Ints

_NO_PREFIX = -1
_MOST_REMEMBERED = 50_000  # loads, of about 300 bytes each


class LoadOrder(NamedTuple):
    """Rows of (family, jobs), and a time that they do not exceed."""

    runs: Ints
    length: int


class Tool:
    """Stands for all `machines` that start in the same state. Times are in steps of the group.

    A load is a prefix without qual-runs, and then a *tail* of the other families, which pay a setup and a qual-run.
    The set-up family may open the prefix even if it has expired, and then it gains no qual-run.
    """

    def __init__(self, group: Group, machines: list[int], most_bytes: int) -> None:
        self.machines, first, step = machines, machines[0], time_step(group)
        self.free_at, self.processing = int(group.free_at[first]) // step, group.processing // step
        self.jobs: Ints = group.jobs * group.can_run[first]
        self.tail_cost: Ints = group.setup // step + group.qual_run // step
        slack, set_up = group.slack[first].copy(), int(group.set_up[first])
        gain = group.qual_run // step * (slack >= 0)
        if set_up >= 0:
            slack[set_up] = max(0, slack[set_up])
        # The prover's memory holds the jobs that are left and not the load, so one memory serves all loads.
        self.candidates = Candidates(
            group.jobs.copy(), group.setup // step, gain, group.threshold.copy(), slack, np.zeros_like(gain), set_up
        )
        self._sequencer, self._space = Sequencer(self.candidates, most_bytes), new_workspace(self.candidates)
        self._subset = np.empty_like(gain)
        self._too_short: dict[bytes, int] = {}  # the most room in which a load is known not to fit

    def may_fit(self, loads: Ints, room: int) -> Generator[int, None, Ints]:
        """The rows of the loads that the finishing-order bound lets fit into so much time. Yields the work done."""
        savings = self._savings_needed(loads, room)
        tails = np.where((loads <= self.jobs).all(axis=1), 0, _NO_PREFIX)
        yield from self._move_on(loads, savings, tails)
        return np.flatnonzero(tails != _NO_PREFIX)

    def order(self, load: Ints, room: int) -> Generator[int, None, LoadOrder | None]:
        """An order of the load that takes at most so much time, or None if there is none."""
        loads, key = load[None, :].copy(), load.tobytes()
        if (load > self.jobs).any() or room <= self._too_short.get(key, -1):
            return None
        savings, tails, families = self._savings_needed(loads, room), np.zeros(1, np.int64), np.flatnonzero(load)
        if savings[0] <= 0:
            return LoadOrder(np.column_stack((families, load[families])), room + int(savings[0]))
        while True:
            yield from self._move_on(loads, savings, tails)
            if tails[0] == _NO_PREFIX:
                break
            members = families[self.candidates.slack[families] >= 0]
            members = members[tails[0] >> np.arange(len(members)) & 1 == 0]
            self.candidates.jobs[:] = load
            if found := (yield from self._sequencer.sequence(members, int(savings[0]))):
                tail = np.setdiff1d(families, members)
                runs = np.concatenate((found[1], np.column_stack((tail, load[tail]))))
                return LoadOrder(runs, room + int(savings[0]) - found[0])
            tails += 1
        if len(self._too_short) == _MOST_REMEMBERED:
            self._too_short.clear()
        self._too_short[key] = room
        return None

    def shortened(self, load: Ints, order: LoadOrder) -> Generator[int, None, LoadOrder]:
        """The best order of a load, given one. Yields the work done."""
        while order.length and (shorter := (yield from self.order(load, order.length - 1))):
            order = shorter
        return order

    def _move_on(self, loads: Ints, savings: Ints, tails: Ints) -> Iterator[int]:
        row = 0
        while row < len(loads):
            done, work = _next_tails(self._space, loads[row:], savings[row:], tails[row:], self._subset)
            row += done
            yield work + tuning.LARGE_CALL

    def _savings_needed(self, loads: Ints, room: int) -> Ints:
        savings: Ints = loads @ self.processing + (loads > 0) @ self.tail_cost - room
        return savings


def tools_of(group: Group, makespan: int, most_bytes: int) -> list[Tool]:
    """The machines that are free by `makespan`, with those that are alike taken together."""
    alike: dict[tuple[object, ...], list[int]] = {}
    for machine in np.flatnonzero(group.free_at <= makespan).tolist():
        state = int(group.free_at[machine]), int(group.set_up[machine])
        alike.setdefault((*state, group.slack[machine].tobytes(), group.can_run[machine].tobytes()), []).append(
            machine
        )
    return [Tool(group, machines, most_bytes // len(alike)) for machines in alike.values()]


@lean_kernel
def _next_tails(space: Workspace, loads: Ints, savings: Ints, tails: Ints, subset: Ints) -> tuple[int, int]:
    """For each load, move on to the first tail whose prefix may save enough.

    A tail is a bit set of the load's families that could be in the prefix, and is tried in rising order.
    Returns how many loads are done after about one slice, and the work.
    """
    candidates, work = space.candidates, 0
    for row in range(len(loads)):
        for family in range(len(subset)):
            candidates.jobs[family] = loads[row, family]
        while tails[row] != _NO_PREFIX and savings[row] > 0:
            if work > tuning.SLICE:
                return row, work
            tail, place, count, most = tails[row], 0, 0, 0
            for family in range(len(subset)):
                if loads[row, family] and candidates.slack[family] >= 0:
                    if not tail >> place & 1:
                        subset[count], count = family, count + 1
                        most += candidates.gain[family] + (family == candidates.set_up) * candidates.setup[family]
                    place += 1
            work += 2 + len(subset) // 4
            if tail >> place or (most < savings[row] and not tail):
                tails[row] = _NO_PREFIX
            elif most < savings[row]:  # the tails up to the next carry all include this one, and so save no more
                tails[row] += tail & -tail
            elif count > len(space.members):
                tails[row] += 1
            else:
                work += 20 + (tuning.STAGE << min(count, TRACKED))
                if bound_inside_kernel(space, subset[:count], savings[row]).stages:
                    break
                tails[row] += 1
    return len(loads), work
