"""Iterated local search for machines that never wait and pay no qual-runs.

A move shifts whole runs of jobs there, so all moves of a job can be estimated at a few nanoseconds each. A *kick*
of random moves is followed by a descent to the next local optimum (Subramanian, Battarra and Potts 2014).
"""

import numpy as np

from qualrun.engine.arithmetic import NEVER, Record, Records, record_type
from qualrun.engine.compiled import inlined, lean_kernel
from qualrun.heuristics.general.chance import draw, exponential
from qualrun.heuristics.general.improver import Problem
from qualrun.heuristics.general.one_stage.judging import make_move, new_chain, pull_in, rise_of, value_in
from qualrun.heuristics.general.one_stage.lanes import Lanes, lanes_for, rewrite, save
from qualrun.heuristics.general.one_stage.moves import exchange, slot_at
from qualrun.heuristics.general.one_stage.running import setup_of
from qualrun.heuristics.general.one_stage.sweeping import shifted, sweep
from qualrun.instances.problem.arrays import Ints
from qualrun.instances.problem.job_table import JobTable, can_expire
from qualrun.instances.problem.schedule import Schedule, ledger_of, timeline_of
from qualrun.instances.problem.timing import Orders

_DESCENT = record_type(
    "kicks",  # the random moves still to make
    "quiet",  # the jobs in a row that had no better move
    "job",  # the one whose moves are tried,
    "size",  # with a block of so many jobs, or 0 for its swaps
    "longest",  # of the blocks
    "accepted",  # the value of the local optimum that the kicks start from
    "record",  # the least since the last restart
    "failures",  # the descents since that was found
)
_MOST_JOBS = 300  # with more, there is time for too few descents
_LONGEST_BLOCK = 12  # where there are setups; without them a block gains nothing that its jobs could not
_KICKS, _KICKED = 2, 10  # a kick has up to so many exchanges, of blocks of up to so many jobs
_HEAT = 0.002  # a worse local optimum is accepted if it is within about this share of the value
_PATIENCE = 4  # after so many descents a job with no gain, the search restarts from a kick of every other job
_NEAR = 8  # a job is tried within so many places of its own time on another machine
_TIE_BREAK = 1e-3  # the price of a tick of work, in value ticks


class Descents:
    """The improver for one stage with no waits and no qual-runs."""

    @staticmethod
    def suits(problem: Problem) -> bool:
        """Whether a machine runs its jobs back to back, each in a time that only the one before it affects."""
        table = problem.table
        waits = len(table.down) or table.release.max(initial=0) > table.free_at.min()
        return not (problem.is_shop or waits or can_expire(table).any() or len(table.family) > _MOST_JOBS)

    def __init__(self, problem: Problem, seed: int) -> None:
        self._problem, self._chains, table = problem, new_chain(seed), problem.table
        self._chains["guide"] = _TIE_BREAK + pull_in(table)
        self._descents, self._best = np.zeros(1, dtype=_DESCENT), np.zeros((2, len(table.family)), dtype=np.int64)
        self._descents["longest"] = _LONGEST_BLOCK if table.setups.any() else 1
        self.first_cycle = self.longest_cycle = 1000 * len(table.family) ** 2

    def begin(self, schedule: Schedule, work: float) -> None:
        """Go on from where it stopped, unless the schedule is better than its own best."""
        problem, line = self._problem, timeline_of(schedule)
        if self.value == NEVER or (ledger_of(schedule).value < self.value and not problem.move_price):
            self._lanes = lanes_for(problem.table, line.job, line.machine, problem.home, problem.move_price)
            self._descents[["kicks", "quiet", "accepted", "record"]] = 0, 0, NEVER, NEVER

    def improve(self, work: int, progress: float) -> None:
        """Do so much work."""
        _search(self._problem.table, self._lanes, self._chains, self._descents, self._best, work)

    @property
    def value(self) -> int:
        """The least value met."""
        return int(self._chains["best"][0])

    def orders(self) -> Orders:
        """The orders that have that value."""
        return Orders.of(*self._best)


@lean_kernel
def _search(table: JobTable, lanes: Lanes, chains: Records, descents: Records, best: Ints, work: int) -> None:
    chain, descent, jobs = chains[0], descents[0], len(table.family)
    goal, tried = chain.work + work, 0
    while chain.work < goal:
        first = lanes.slot_of[descent.job]
        stop, allowance = first + descent.size, -_TIE_BREAK / 2
        if descent.kicks:
            sides, allowance, descent.kicks = (
                _kick(lanes, chain, jobs),
                float(NEVER),
                descent.kicks - 1,
            )
        elif not descent.size:
            sides, tried = _next_swap(table, lanes, chain, first, tried)
        elif stop <= lanes.lane[lanes.slots[first].machine].stop:
            sides, _, places = sweep(table, lanes, chain, first, stop, 0.0)
            chain.work += 2 + places // 2
        else:
            sides = 0
        if sides and rise_of(table, lanes, chain, sides, allowance, False) <= allowance:
            make_move(table, lanes, chain, sides)
            descent.quiet = tried = 0
            if (value_in(table, lanes, chain), chain.busy) < (chain.best, chain.best_busy):
                _keep(table, lanes, chain, best)
        elif not tried and allowance < 0:
            descent.job, descent.quiet = (descent.job + 1) % jobs, descent.quiet + 1
            if not descent.job:
                descent.size = (descent.size + 1) % (descent.longest + 1)
            if descent.quiet >= jobs * (descent.longest + 1):
                _end_descent(table, lanes, chain, descent)
        chain.work += 1


@inlined
def _keep(table: JobTable, lanes: Lanes, chain: Record, best: Ints) -> None:
    chain.best, chain.best_busy, entry = value_in(table, lanes, chain), chain.busy, 0
    for machine, lane in enumerate(lanes.lane):
        for slot in range(lane.head + 1, lane.stop):
            best[0, entry], best[1, entry], entry = lanes.slots[slot].lot, machine, entry + 1


@inlined
def _end_descent(table: JobTable, lanes: Lanes, chain: Record, descent: Record) -> None:
    """Accept the local optimum or go back to the last one, and choose the next kick."""
    value, jobs = value_in(table, lanes, chain), len(table.family)
    descent.failures = 0 if value < descent.record else descent.failures + 1
    descent.record, descent.quiet = min(descent.record, value), 0
    descent.kicks, descent.size = 1 + draw(chain, _KICKS), draw(chain, descent.longest + 1)
    if value <= descent.accepted + _HEAT * value * exponential(chain):
        descent.accepted = value
        save(lanes)
    for machine, lane in enumerate(lanes.lane):
        if lane.unsaved:
            rewrite(table, lanes, machine, lane.head + 1, lane.best_stop, lanes.best)
            lane.unsaved, chain.work = 0, chain.work + 2 * (lane.stop - lane.head)
    if descent.failures > _PATIENCE * jobs:
        descent.kicks, descent.accepted, descent.record = jobs // 2, NEVER, NEVER


@inlined
def _kick(lanes: Lanes, chain: Record, jobs: int) -> int:
    """Leave in the lanes an exchange of two random blocks."""
    one, other = lanes.slot_of[draw(chain, jobs)], lanes.slot_of[draw(chain, jobs)]
    machine, target = lanes.slots[one].machine, lanes.slots[other].machine
    if machine != target or not draw(chain, 2 * len(lanes.lane)):
        target = draw(chain, len(lanes.lane))
    if lanes.slots[other].machine != target:
        other = slot_at(lanes, lanes.lane[target], lanes.slots[one].end)
    block = one, min(one + 1 + draw(chain, _KICKED), lanes.lane[machine].stop)
    return exchange(
        lanes, machine, block, target, (other, min(other + 1 + draw(chain, _KICKED), lanes.lane[target].stop))
    )


@inlined
def _next_swap(table: JobTable, lanes: Lanes, chain: Record, at: int, tried: int) -> tuple[int, int]:
    """Leave in the lanes the next promising swap of a slot's job, or move of it to another machine.

    `tried` says where the last call stopped. It returns how many lanes the move changes, and the next `tried`.
    """
    slots, machine = lanes.slots, lanes.slots[at].machine
    for target, lane in enumerate(lanes.lane):
        if 2 * lane.stop + 2 <= tried or table.processing[table.timing[slots[at].lot], target] < 0:
            continue
        low, high = at + 2, lane.stop
        if target != machine:
            near = slot_at(lanes, lane, slots[at].end)
            low, high = max(lane.head + 1, near - _NEAR), min(lane.stop + 1, near + _NEAR)
        for option in range(max(2 * low, tried), 2 * high):
            other, size = option >> 1, option & 1
            if (size or target != machine) and other + size <= lane.stop:
                chain.work += 1
                if _estimate(table, lanes, chain, at, target, other, size) < 0:
                    return exchange(lanes, machine, (at, at + 1), target, (other, other + size)), option + 1
    return 0, 0


@inlined
def _estimate(table: JobTable, lanes: Lanes, chain: Record, at: int, target: int, other: int, size: int) -> float:
    """At most what it adds to exchange a slot's job for `size` jobs, 0 or 1, from the slot `other` on."""
    slots, machine = lanes.slots, lanes.slots[at].machine
    own, last = slots[lanes.lane[machine].stop - 1], slots[lanes.lane[target].stop - 1]
    cost, shift = _replaced(table, lanes, machine, at, 1, other if size else -1, 0)
    slope = (slots[other - 1] if target == machine else own).slope - slots[at].slope
    carried = shift if target == machine else 0
    more, later = _replaced(table, lanes, target, other, size, at, carried)
    rise: float = float(cost + more + shift * slope + later * (last.slope - slots[other + size - 1].slope))
    rise += chain.guide * (shift + later - carried)
    if table.makespan_price:
        rise += table.makespan_price * (max(last.end + later, chain.target) - max(last.end, chain.target))
        rise += table.makespan_price * (max(own.end + shift - carried, chain.target) - max(own.end, chain.target))
    return rise  # type: ignore[no-any-return]


@inlined
def _replaced(
    table: JobTable, lanes: Lanes, machine: int, at: int, size: int, new: int, shift: int
) -> tuple[int, int]:
    """Put the job of the slot `new`, or none if that is -1, in the place of `size` jobs, which come `shift` later.

    It returns what that adds to the cost of the new job and of the setups, and the shift of the jobs that follow.
    """
    slots, before = lanes.slots, lanes.slots[at - 1]
    end, family, cost, lost = before.end + shift, before.family, 0, -slots[at].setup if size else 0
    if new >= 0:
        length, setup = (
            table.processing[table.timing[slots[new].lot], machine],
            setup_of(table, family, slots[new].family),
        )
        end, family, lost = end + setup + length, slots[new].family, lost + setup
        cost = shifted(slots[new], end - slots[new].end)[0] if length >= 0 else NEVER // 4
    shift = end - slots[at + size - 1].end
    if at + size < lanes.lane[machine].stop:
        mended = setup_of(table, family, slots[at + size].family) - slots[at + size].setup
        shift, lost = shift + mended, lost + mended
    return cost + table.lost_price * lost, shift
