"""Exchanges of blocks, each made if it adds less than a random allowance."""

import math

from qualrun.engine.arithmetic import NEVER, Records
from qualrun.engine.compiled import lean_kernel
from qualrun.heuristics.general.chance import chance, draw, exponential
from qualrun.heuristics.general.improver import Problem, cooled, steer
from qualrun.heuristics.general.one_stage.judging import make_move, new_chain, pull_in, rise_of, value_in
from qualrun.heuristics.general.one_stage.lanes import Lanes, best_of, lanes_for, save
from qualrun.heuristics.general.one_stage.moves import Kin, kin_of, propose
from qualrun.heuristics.general.one_stage.sweeping import sweep
from qualrun.instances.problem.job_table import JobTable
from qualrun.instances.problem.schedule import Schedule, timeline_of
from qualrun.instances.problem.timing import Orders

_WORK_A_MOVE = 6
_ROUNDING = 0.25  # a rise below this, in value ticks, is none
_SWEEPS = 10  # in 100 moves
_AUDITED = 8  # in 100 moves are not estimated where qual-runs are paid, as an estimate can miss one that is saved
_HOT, _COLD = 0.07, 0.006  # the rate of uphill moves as a cycle begins, and as it ends
_MELTING_A_PAIR = 1000  # of a job and one of its neighbours: a shorter cycle begins colder, as it could not rebuild
_NEIGHBOURS = 100  # what it melts. A job has all others for neighbours, or so many.
_GUIDE = 2.0  # the price of one job's time of work, in temperatures


class BlockExchanges:
    """The improver for one stage."""

    @staticmethod
    def suits(problem: Problem) -> bool:
        """Whether each machine's times depend on its own order alone."""
        return not problem.is_shop

    def __init__(self, problem: Problem, seed: int) -> None:
        self._problem, self._chains = problem, new_chain(seed)
        jobs, machines = len(problem.table.family), len(problem.table.free_at)
        self.first_cycle, self.longest_cycle = 3000 * jobs, int(3000 * jobs**2 * machines)

    def begin(self, schedule: Schedule, work: float) -> None:
        """Start a cycle of about so much work from the schedule."""
        problem, line, chains = self._problem, timeline_of(schedule), self._chains
        self._lanes = lanes_for(problem.table, line.job, line.machine, problem.home, problem.move_price)
        self._kin, jobs = kin_of(problem.table, line.job, line.start), len(line.job)
        self._job = max(1.0, float((line.end - line.start).mean()))
        self._hot = max(_COLD, _HOT * min(1.0, work / (_MELTING_A_PAIR * jobs * min(jobs, _NEIGHBOURS))))
        chains["best"] = NEVER
        problem.limit_temperature(chains, self._job)

    def improve(self, work: int, progress: float) -> None:
        """Do so much work, at this share of the cycle."""
        table = self._problem.table
        self._chains["rate"] = cooled(self._hot, _COLD, progress)
        pull = pull_in(table)
        _anneal(table, self._lanes, self._kin, self._chains, work, _GUIDE / self._job, pull)

    @property
    def value(self) -> int:
        """The least value that the cycle has met."""
        return int(self._chains["best"][0])

    def orders(self) -> Orders:
        """The orders that have that value."""
        return Orders.of(*best_of(self._lanes))


@lean_kernel
def _anneal(table: JobTable, lanes: Lanes, kin: Kin, chains: Records, work: int, guide: float, pull: float) -> None:
    chain = chains[0]
    goal, value = chain.work + work, value_in(table, lanes, chain)
    while True:
        if (value, chain.busy) < (chain.best, chain.best_busy):
            chain.best, chain.best_busy = value, chain.busy
            save(lanes)
        if chain.work >= goal:
            return
        temperature, chain.guide = chain.temperature * (chain.rate > 0), pull + guide * chain.temperature
        if chance(chain, _SWEEPS):
            first = lanes.slot_of[draw(chain, len(table.family))]
            stop = min(lanes.lane[lanes.slots[first].machine].stop, first + 1 + draw(chain, 1 << draw(chain, 5)))
            sides, allowance, places = sweep(table, lanes, chain, first, stop, temperature)
            chain.work += places // 2
        else:
            sides, allowance = propose(table, lanes, kin, chain), temperature * exponential(chain)
        chain.work += _WORK_A_MOVE
        estimates, busy = not (lanes.expires and chance(chain, _AUDITED)), chain.busy
        rise = rise_of(table, lanes, chain, sides, allowance, estimates) if sides else math.inf
        if rise <= allowance:
            make_move(table, lanes, chain, sides)
            value = value_in(table, lanes, chain)
        steer(chain, rise <= allowance and rise - (chain.guide - pull) * (chain.busy - busy) > _ROUNDING)
