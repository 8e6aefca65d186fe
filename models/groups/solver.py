"""The `bnb` method on groups and limits in time: the annealing and the proof take turns."""

from collections.abc import Iterator

from qualrun.engine.compiled import announcing_compilation
from qualrun.engine.groups.costs import least_paid, simple_bound
from qualrun.engine.run import Run
from qualrun.heuristics.groups import solver as search
from qualrun.heuristics.groups.annealing import Annealing
from qualrun.instances.problem.arrays import overhead_at
from qualrun.instances.problem.grouped import grouped_schedule
from qualrun.instances.problem.instance import group_of
from qualrun.instances.problem.schedule import ledger_of
from qualrun.instances.sets.generator import generate
from qualrun.models.bnb.parameters import BnbParameters
from qualrun.models.groups.proof import Proof

_HEAD_START = 10_000  # units of work for the annealing alone, times the square of the jobs
_LONGEST_HEAD_START = 30_000_000
_ROUND = 2_000_000
_TIE_BREAK = 30_000_000
_MOST_SHARES = 6000


class _Activity:
    """Work in steps, done on credit: a step that overdraws is paid for by waiting."""

    def __init__(self, steps: Iterator[int], run: Run) -> None:
        self._steps, self._run, self._credit = steps, run, 0.0

    def work(self, credit: float) -> None:
        self._credit += credit
        while self._credit > 0 and not self._run.should_stop():
            work = next(self._steps, None)
            self._credit = 0 if work is None else self._credit - work


def solve(run: Run, parameters: BnbParameters) -> None:
    """Search and prove until the bound meets the best schedule or the run must stop."""
    group = group_of(run.instance)
    run.offer(best := run.best or grouped_schedule(run.instance))
    run.raise_bound(overhead_at(group, simple_bound(group)))
    annealing = Annealing(best, run.seed)
    proof = Proof(run, _MOST_SHARES)
    searching, proving = _Activity(annealing.steps(), run), _Activity(proof.steps(), run)
    head_start = min(_LONGEST_HEAD_START, _HEAD_START * run.instance.jobs**2)
    while not run.proved and not run.should_stop():
        searching.work(min(_ROUND, head_start) if head_start > 0 else _ROUND)
        run.offer(annealing.best())
        head_start -= _ROUND
        if head_start <= 0:
            proving.work(_ROUND)
        best = run.best or best
        if ledger_of(best).cost < ledger_of(annealing.best()).cost:
            annealing.adopt(best)
    if len(group.free_at) > 1 and ledger_of(best).paid > least_paid(group):
        _Activity(proof.tie_break(), run).work(_TIE_BREAK)


def warm_up() -> None:
    """Compile or load every kernel."""
    with announcing_compilation():
        search.warm_up()
        solve(Run(generate("timed", 15, 2)), BnbParameters())
