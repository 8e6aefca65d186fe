"""The `bnb` method: the search, the Lagrangian, the proof and its ladder take turns until the gap is closed."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

from qualrun.engine.activity import Activity
from qualrun.engine.arithmetic import NEVER
from qualrun.engine.compiled import announcing_compilation
from qualrun.engine.counts import solver as counts
from qualrun.engine.prefix.candidates import prefix_problem
from qualrun.engine.prefix.finishing import TRACKED
from qualrun.engine.prefix.incumbent import Incumbent
from qualrun.engine.prefix.sequencing import Sequencer
from qualrun.engine.run import Run
from qualrun.heuristics.search import solver as search
from qualrun.instances.problem.instance import Instance
from qualrun.instances.sets.generator import generate
from qualrun.models.bnb.parameters import RESERVED_MB, BnbParameters
from qualrun.models.bnb.proof import Ladder, Proof
from qualrun.models.bnb.shapes import Shapes
from qualrun.models.bnb.shapes import warm_up as warm_up_shapes
from qualrun.models.bounds.lagrangian import Lagrangian

_FIRST_ROUND = 40_000  # units of work
_LONGEST_ROUND = 3_000_000
_LADDER_FROM = 3_000_000  # most small instances are proved sooner than this
_PATIENCE = 200_000_000  # once subsets take this long a proof is unlikely, and a better schedule is worth more
_CLOSE = 0.999  # of the overhead; above this only a proof is news, and a higher bound is not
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
    counts_bytes = table_bytes // 5 if counts.pays(problem.candidates) else 0
    table_bytes -= counts_bytes
    batch_counts = counts.BatchCounts(incumbent, counts.LEAST_BYTES + counts_bytes // threads)
    lagrangian = Lagrangian(problem.candidates)
    shapes = Shapes(problem.candidates, table_bytes // 8)
    proof, ladder = Proof(incumbent, lagrangian, shapes), Ladder(incumbent, lagrangian, shapes)
    searching = Activity(search.search_steps(incumbent, run.seed), run)
    pricing = Activity(lagrangian.steps(), run)
    climbing = Activity(ladder.steps(table_bytes // 4), run)
    proving = [Activity(_lane(proof, incumbent, 5 * table_bytes // 8 // threads), run) for _ in range(threads)]
    counting = [Activity(batch_counts.steps(), run) for _ in range(threads)]

    done, stuck, length = 0, 0, _FIRST_ROUND
    with ThreadPoolExecutor(threads - 1) if threads > 1 else nullcontext() as pool:
        while True:
            incumbent.publish()
            most = incumbent.saving if proof.complete else min(ladder.saving, batch_counts.saving)
            run.raise_bound(problem.overhead(most))
            if run.proved or run.should_stop():
                return
            to_count = _share_of_counts(batch_counts, ladder, incumbent, done) if counts_bytes else 0.0
            lanes = counting if to_count > 0.4 else proving
            helping = [pool.submit(lane.work, length) for lane in lanes[1:]] if pool and done else []
            counting[0].work(to_count * length)
            rest, decided = (1 - to_count) * length * (batch_counts.saving > incumbent.saving), proof.decided
            shares = _shares(incumbent, done, stuck, run)
            for activity, share in zip((searching, pricing, proving[0], climbing), shares, strict=True):
                activity.work(share * rest)
            for lane in helping:
                lane.result()
            stuck = stuck + length if proof.decided == decided else max(0, stuck - length)
            done, length = done + length, min(_LONGEST_ROUND, length + length // 2)


def _share_of_counts(batch_counts: counts.BatchCounts, ladder: Ladder, incumbent: Incumbent, done: int) -> float:
    if batch_counts.saving == NEVER:
        return 0.5
    if batch_counts.saving > ladder.saving:
        return 0.02
    if batch_counts.saving - incumbent.saving > 0.4 * incumbent.problem.candidates.gain.mean() and done > 3e7:
        return 0.15
    return 0.8


def _lane(proof: Proof, incumbent: Incumbent, most_bytes: int) -> Iterator[int]:
    yield from proof.steps(Sequencer(incumbent.problem.candidates, most_bytes))


def _shares(incumbent: Incumbent, done: int, stuck: int, run: Run) -> tuple[float, float, float, float]:
    """How a round is divided between the search, the Lagrangian, the proof and the ladder."""
    if len(incumbent.subset) > TRACKED + 4:  # the finishing-order bound sees too little of such a prefix
        return 0.7, 0.2, 0.05, 0.05
    if len(incumbent.subset) > TRACKED:
        return 0.45, 0.15, 0.35, 0.05
    if done < _LADDER_FROM:
        return 0.35, 0.15, 0.5, 0.0
    if stuck > _PATIENCE:
        return 0.55, 0.02, 0.23, 0.2
    if (run.bound or 0) > _CLOSE * (run.overhead or 0):
        return 0.12, 0.02, 0.83, 0.03
    return 0.2, 0.03, 0.57, 0.2


def warm_up_for(instance: Instance) -> None:
    """Compile or load the kernels that only some instances need."""
    counts.warm_up_for(instance)


def warm_up() -> None:
    """Compile or load every kernel."""
    with announcing_compilation():
        search.warm_up()
        solve(Run(instance := generate("paper", 10)), BnbParameters())
        warm_up_shapes(prefix_problem(instance).candidates)
