"""The `search` method: the annealing, the subset moves and the batch counts take turns."""

import math
from collections.abc import Generator, Iterator

import numpy as np

from qualrun.engine import tuning
from qualrun.engine.activity import within
from qualrun.engine.compiled import announcing_compilation
from qualrun.engine.run import Run
from qualrun.heuristics.one_machine.annealing import anneal
from qualrun.heuristics.one_machine.beam import beam_search
from qualrun.heuristics.one_machine.counts import solver as counts
from qualrun.heuristics.one_machine.first_prefix import first_prefix
from qualrun.heuristics.one_machine.prefix.candidates import most_members, prefix_problem
from qualrun.heuristics.one_machine.prefix.incumbent import Incumbent
from qualrun.heuristics.one_machine.prefix.subset_bound import new_workspace
from qualrun.heuristics.one_machine.relaxed import relaxed_order
from qualrun.heuristics.one_machine.subsets import SubsetSearch
from qualrun.heuristics.parameters import SearchParameters
from qualrun.instances.problem.instance import Instance
from qualrun.instances.sets.generator import generate

_RELAXED_FROM = 18  # possible members; with fewer the annealing needs no start
_LOWERED_BY = (0.15, 0.3, 0.45)  # the thresholds, for each relaxed start, as shares of a typical batch
_BATCHES_PER_THRESHOLD = 3  # a typical batch is a family's jobs, or this part of a threshold if that is less
_TRIAL = 300  # the work of annealing a relaxed start, times the square of its members
_EARLY = 10_000_000  # units of work; the batch counts solve most queues sooner than this
_COUNTS_EARLY, _COUNTS_LATE = 4, 0.3  # their work for each unit of the rest, before and after
_HEAD_START = 30  # of the annealing, times the cube of the number of families that may be in the prefix
_MOST_CREDIT = 3_000_000  # the work that the subset moves can save up while they must wait
_SUBSETS_LEADING, _SUBSETS_TRAILING = 20, 5  # their work for each unit of the annealing's, by who improved last


def solve(run: Run, parameters: SearchParameters) -> None:
    """Search until the iterations or the time are used up."""
    most = parameters.most_work(run.time_limit)
    incumbent = Incumbent(prefix_problem(run.instance), run)
    done = published = 0
    steps = search_steps(incumbent, run.seed)
    for work in _with_counts(steps, incumbent) if counts.pays(incumbent.problem.candidates) else steps:
        done += work
        if run.should_stop() or done >= most:
            break
        if done - published > tuning.PRICING_A_FAMILY * len(run.instance.families):
            incumbent.publish(math.ceil(done / tuning.ITERATION))
            published = done
    incumbent.publish(math.ceil(min(done, most) / tuning.ITERATION))


def _with_counts(steps: Iterator[int], incumbent: Incumbent) -> Iterator[int]:
    """Take turns with the search over batch counts, and end if that shows that nothing is left to find."""
    batch_counts = counts.BatchCounts(incumbent)
    ordering, done, credit = batch_counts.steps(), 0, 0.0
    while batch_counts.saving > incumbent.saving:
        if credit > 0 and (work := next(ordering, 0)):
            credit -= work
        else:
            work = next(steps)
            credit += work * (_COUNTS_EARLY if done < _EARLY else _COUNTS_LATE)
        done += work
        yield work


def search_steps(incumbent: Incumbent, seed: int) -> Iterator[int]:
    """Improve the incumbent in steps of a few milliseconds at most. Yields the work of each."""
    if not len(incumbent.problem.rows):
        return
    first = yield from first_prefix(incumbent)
    rng = np.random.default_rng(seed)
    annealing = anneal(incumbent, first, rng)
    yield next(annealing)
    subsets = _subset_moves(incumbent, rng)
    if most_members(incumbent.problem.candidates) >= _RELAXED_FROM:
        annealing = yield from _best_start(annealing, incumbent, rng)
    annealed, credit, share = 0, 0, _SUBSETS_TRAILING
    while True:
        before = incumbent.saving
        if annealed > _HEAD_START * len(incumbent.subset) ** 3 and credit > 0 and (work := next(subsets)):
            credit -= work
            share = _SUBSETS_LEADING if incumbent.saving > before else share
        else:
            work = next(annealing)
            annealed, credit = annealed + work, min(credit, _MOST_CREDIT) + share * work
            share = _SUBSETS_TRAILING if incumbent.saving > before else share
        yield work


def _subset_moves(incumbent: Incumbent, rng: np.random.Generator) -> Iterator[int]:
    """Their tables are built at the first step, which a small proof never reaches."""
    yield from SubsetSearch(incumbent, rng).steps()


def _best_start(
    annealing: Iterator[int], incumbent: Incumbent, rng: np.random.Generator
) -> Generator[int, None, Iterator[int]]:
    """Anneal briefly from each relaxed start. Returns the annealing that improved the incumbent last."""
    candidates = incumbent.problem.candidates
    batch = min(candidates.jobs.mean(), candidates.threshold.mean() / _BATCHES_PER_THRESHOLD)
    for lowered_by in sorted({round(share * batch) for share in _LOWERED_BY}):
        if (order := (yield from relaxed_order(candidates, lowered_by))) is not None:
            before, trial = incumbent.saving, anneal(incumbent, order, rng)
            yield from within(trial, _TRIAL * len(order) ** 2)
            annealing = trial if incumbent.saving > before else annealing
    return annealing


def warm_up_for(instance: Instance) -> None:
    """Compile or load the kernels that only some instances need."""
    counts.warm_up_for(instance)


def warm_up() -> None:
    """Compile or load every kernel."""
    with announcing_compilation():
        solve(Run(instance := generate("paper", 8)), SearchParameters(iterations=2))
        # So small an instance never needs the beam by itself.
        incumbent = Incumbent(prefix_problem(instance), Run(instance))
        incumbent.saving = 0
        list(beam_search(new_workspace(incumbent.problem.candidates), np.arange(1), 1, incumbent))
