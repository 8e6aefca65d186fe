"""The population that DE and MACDE evolve, within a run's time."""

import math
from collections.abc import Iterator
from itertools import count

import numpy as np

from qualrun.engine.compiled import announcing_compilation
from qualrun.engine.run import Run
from qualrun.heuristics.paper.blocks import NO_FITNESS, blocks_of, decodings_a_slice, eligible, schedule_of
from qualrun.heuristics.paper.encoding import empty_population
from qualrun.heuristics.paper.operators import make_trials, select
from qualrun.heuristics.paper.parameters import DeParameters
from qualrun.heuristics.paper.periods import PATTERN_SLACK
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.grouped import grouped_schedule
from qualrun.instances.sets.generator import generate

_MOST_KEYS = 25_000_000  # 400 MB with their trials
_MOST_INDIVIDUALS = 100_000
_GENERATIONS_ALL_TRACED = 10_000  # later ones are traced only if they improve


class Evolution:
    """A population. `search` says how each decoding hands out slack; with NO_SLACK there is no depth search."""

    def __init__(self, run: Run, parameters: DeParameters, *, search: int) -> None:
        if parameters.generations is None and math.isinf(run.time_limit):
            raise InputError("with generations=None only a time limit ends the run; give one")
        self._run, self._parameters, self._search = run, parameters, search
        self._blocks = blocks_of(run.instance)
        self._eligible = eligible(self._blocks.families)
        size, keys = parameters.population, len(self._eligible)
        if size > (most := min(_MOST_INDIVIDUALS, _MOST_KEYS // max(keys, 1))):
            raise InputError(f"population must be at most {most:,} for this instance, not {size:,}")
        self._targets = empty_population(size, keys, self._blocks.most_members)
        self._trials = empty_population(size, keys, self._blocks.most_members)
        self._fitness = self._targets.decoded["fitness"]
        self._fitness[:] = NO_FITNESS
        self._slice = decodings_a_slice(self._blocks, search)
        self._rng = np.random.default_rng(run.seed)
        self._pricing_seconds = 0.0

    @property
    def best(self) -> int:
        """The least fitness in the population."""
        return int(self._fitness.min())

    def generations(self) -> Iterator[int]:
        """Draw the population, yield once for each generation to breed, and leave the best with the run."""
        if not len(self._eligible):
            self._run.offer(grouped_schedule(self._run.instance), 0)
            return
        self._advance(0)
        self._leave_best()
        traced = NO_FITNESS
        for done in count():
            last = done == self._parameters.generations or self._out_of_time()
            if last or done <= _GENERATIONS_ALL_TRACED or self.best < traced:
                self._run.record(traced := self.best, done)
            if last:
                break
            yield done + 1
        if self.best != self._run.overhead:
            self._leave_best()

    def breed(self, delta: float) -> None:
        """One generation: mutation, crossover and selection."""
        self._advance(0, delta)

    def catastrophe(self) -> None:
        """Section 3.7: keep the best individual and draw the rest anew."""
        best = self._fitness.argmin()
        for array in self._targets:
            array[0] = array[best]
        self._fitness[1:] = self._trials.decoded["fitness"][0] = NO_FITNESS
        self._advance(1)

    def _advance(self, first: int, delta: float = 0.0) -> None:
        """Make trials, a slice at a time and one slice at least, and select among those made."""
        end, rates = self._parameters.population, (float(delta), float(self._parameters.crossover))
        while True:
            span = (first, first := min(first + self._slice, end))
            make_trials(
                self._blocks, self._eligible, self._targets, self._trials, span, rates, self._search, self._rng
            )
            if first == end or self._out_of_time():
                break
        select(self._targets, self._trials, first)

    def _leave_best(self) -> None:
        """Build the best schedule. With millions of batches that is slow, so the time is kept back."""
        began, best = self._run.seconds, self._fitness.argmin()
        decoded = self._targets.decoded[best]
        block = self._targets.order[best, : decoded.members]
        self._run.best = schedule_of(self._run.instance, self._blocks, block, int(decoded.spread))
        self._pricing_seconds = self._run.seconds - began

    def _out_of_time(self) -> bool:
        return self._run.should_stop() or self._run.remaining < self._pricing_seconds


def warm_up() -> None:
    """Load the kernels, or compile them."""
    with announcing_compilation():
        for _ in Evolution(
            Run(generate(families=8)), DeParameters(generations=0), search=PATTERN_SLACK
        ).generations():
            pass
