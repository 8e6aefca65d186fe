"""The `bnb` method for lots with times of their own: the search takes turns with the bounds and the proof."""

from collections.abc import Iterator

from qualrun.engine.activity import Activity
from qualrun.engine.compiled import announcing_compilation
from qualrun.engine.run import Run
from qualrun.heuristics.general import search
from qualrun.instances.problem.family import Family
from qualrun.instances.problem.instance import Instance
from qualrun.models.general.one_stage.bounding import Bounding
from qualrun.models.parameters import RESERVED_MB, BnbParameters

_FIRST_ROUND, _LONGEST_ROUND = 100_000, 2_000_000  # units of work, each about 10 ns
# From so much work on, the bounds have this share of it where a proof is likely, and this where it is not. With up
# to so many lots it is likely whatever the gap.
_SHARES = ((0, 0.45, 0.2, 20), (200_000_000, 0.85, 0.3, 40), (1_000_000_000, 0.85, 0.45, 40))
_FIRST_WORK_A_LOT = 600  # enough to try about 15 sets of prices on time
_LEAST_BYTES = 8_000_000
_TABLE_BYTES_PER_MB = 850_000  # the rest is for a large instance
_NEAR_GAP = 0.03  # with this gap a proof is likely for more lots


def solve(run: Run, parameters: BnbParameters) -> None:
    """Search and prove until the bound meets the best schedule or the run must stop."""
    bounding = Bounding(run, _LEAST_BYTES + (parameters.memory - RESERVED_MB) * _TABLE_BYTES_PER_MB)
    if run.best is not None:  # on a large instance, the rules that start the search may take all the time
        first_prices = Activity(_until_proved(run, bounding.first_steps()), run)
        first_prices.work(_FIRST_WORK_A_LOT * run.instance.jobs)
    searching = search.Search(run)
    proving = Activity(_until_proved(run, bounding.steps()), run)
    done, length = 0, _FIRST_ROUND
    while not run.proved and not run.should_stop():
        share = _share_of_bounds(run, bounding, done)
        searching.advance(int((1 - share) * length))
        proving.work(share * length)
        done, length = done + length, min(_LONGEST_ROUND, length + length // 2)
    run.offer(searching.best)


def _until_proved(run: Run, steps: Iterator[int]) -> Iterator[int]:
    while not run.proved and (work := next(steps, None)) is not None:
        yield work


def _share_of_bounds(run: Run, bounding: Bounding, done: int) -> float:
    is_near = run.value_bound >= (1 - _NEAR_GAP) * (run.value or 0)
    _, likely, usual, few_lots = max(row for row in _SHARES if done >= row[0])
    return likely if bounding.may_prove and (is_near or run.instance.jobs <= few_lots) else usual


warm_up_for = search.warm_up_for


def warm_up() -> None:
    """Compile or load the kernels that every instance needs."""
    with announcing_compilation():
        search.warm_up()
        run = Run(Instance([Family("A", 2, 3, 1, 0, None), Family("B", 1, 2, 1, 0, None)], objective="flow_time"))
        run.offer(search.Search(run).best)
        Bounding(run, _LEAST_BYTES).warm_up()
