"""The `bnb` method: the search, the batch counts, the prices, the proof and the tightening take turns."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

from qualrun.engine.activity import Activity
from qualrun.engine.compiled import announcing_compilation
from qualrun.engine.run import Run
from qualrun.heuristics.one_machine import search
from qualrun.heuristics.one_machine.counts import solver as counts
from qualrun.heuristics.one_machine.prefix.candidates import prefix_problem
from qualrun.heuristics.one_machine.prefix.incumbent import Incumbent
from qualrun.heuristics.one_machine.prefix.sequencing import Sequencer
from qualrun.instances.problem.instance import Instance
from qualrun.instances.sets.generator import generate
from qualrun.models.one_machine.allotment import Standing, allotment_of
from qualrun.models.one_machine.lagrangian import Lagrangian
from qualrun.models.one_machine.proof import Proof, Tightening
from qualrun.models.one_machine.shapes import Shapes
from qualrun.models.one_machine.shapes import warm_up as warm_up_shapes
from qualrun.models.parameters import RESERVED_MB, BnbParameters

_FIRST_ROUND = 40_000  # units of work
_UNPUBLISHED = 500_000  # for so long schedules are not priced, which would cost as much as finding them
_LONGEST_ROUND = 3_000_000
_TABLE_BYTES_PER_MB = 850_000  # the rest is for a large instance, and for an old table beside its successor


def solve(run: Run, parameters: BnbParameters) -> None:
    """Search and prove until the bound meets the best schedule or the run must stop."""
    problem = prefix_problem(run.instance)
    incumbent = Incumbent(problem, run)
    if not len(problem.rows):
        run.raise_bound(problem.base)
        return
    threads = run.threads or 1
    table_bytes = (1 + parameters.memory - RESERVED_MB) * _TABLE_BYTES_PER_MB
    takes_counts = counts.pays(problem.candidates)
    counts_bytes = table_bytes // 5 * takes_counts
    table_bytes -= counts_bytes
    batch_counts = counts.BatchCounts(incumbent, counts.LEAST_BYTES + counts_bytes // threads)
    lagrangian = Lagrangian(problem.candidates)
    shapes = Shapes(problem.candidates, table_bytes // 8)
    proof, tightening = Proof(incumbent, lagrangian, shapes), Tightening(incumbent, lagrangian, shapes)
    searching = Activity(search.search_steps(incumbent, run.seed), run)
    pricing = Activity(lagrangian.steps(), run)
    lowering = Activity(tightening.steps(table_bytes // 4), run)
    proving = [Activity(_lane(proof, incumbent, 5 * table_bytes // 8 // threads), run) for _ in range(threads)]
    counting = [Activity(batch_counts.steps(), run) for _ in range(threads)]

    done, stuck, length, typical_gain = 0, 0, _FIRST_ROUND, float(problem.candidates.gain.mean())
    with ThreadPoolExecutor(threads - 1) if threads > 1 else nullcontext() as pool:
        while True:
            most = incumbent.saving if proof.complete else min(tightening.saving, batch_counts.saving)
            stops = most <= incumbent.saving or run.should_stop()
            if stops or done > _UNPUBLISHED:
                incumbent.publish()
            run.raise_bound(problem.overhead(most))
            if run.proved or stops:
                return
            parts = allotment_of(
                Standing(
                    done,
                    stuck,
                    len(problem.rows),
                    len(incumbent.subset),
                    typical_gain,
                    (run.bound or 0) / (run.overhead or 1),
                    incumbent.saving,
                    tightening.saving,
                    batch_counts.saving if takes_counts and not batch_counts.declined else None,
                )
            )
            lanes, decided = counting if parts.counts > parts.proof + parts.tightening else proving, proof.decided
            helping = [pool.submit(lane.work, length) for lane in lanes[1:]] if pool and done else []
            counting[0].work(parts.counts * length)
            if batch_counts.saving > incumbent.saving:
                searching.work(parts.search * length)
                pricing.work(parts.prices * length)
                proving[0].work(parts.proof * length)
                lowering.work(parts.tightening * length)
            for lane in helping:
                lane.result()
            stuck = stuck + length if proof.decided == decided else max(0, stuck - length)
            done, length = done + length, min(_LONGEST_ROUND, length + length // 2)


def _lane(proof: Proof, incumbent: Incumbent, most_bytes: int) -> Iterator[int]:
    yield from proof.steps(Sequencer(incumbent.problem.candidates, most_bytes))


def warm_up_for(instance: Instance) -> None:
    """Compile or load the kernels that only some instances need."""
    counts.warm_up_for(instance)


def warm_up() -> None:
    """Compile or load every kernel."""
    with announcing_compilation():
        search.warm_up()
        solve(Run(instance := generate("paper", 10)), BnbParameters())
        # So small an instance is proved before these two get a turn.
        warm_up_shapes(candidates := prefix_problem(instance).candidates)
        next(Lagrangian(candidates).steps())
