"""The operators of differential evolution, (13) to (16) in the paper."""

import numpy as np

from qualrun.engine.compiled import kernel, subroutine
from qualrun.heuristics.paper.blocks import NO_FITNESS, Blocks
from qualrun.heuristics.paper.encoding import Keys, Population, decode, sort_keys
from qualrun.instances.problem.instance import Ints


@subroutine
def mutate(target: Keys, second: Keys, third: Keys, delta: float, mutant: Keys) -> None:
    """(13): the target, moved along the difference of two other individuals."""
    for gene in range(len(target)):
        mutant[gene] = target[gene] + delta * (second[gene] - third[gene])


def adaptive_delta(delta: float, countdown: int, full_countdown: int) -> float:
    """(14): the steps grow in the last third of the countdown to a catastrophe."""
    return delta if 3 * countdown > full_countdown else min(4 / countdown, 2.0)


@subroutine
def cross_over(target: Keys, mutant: Keys, rate: float, rng: np.random.Generator) -> None:
    """(15): turn the mutant into the trial. Each of its keys stays at the given rate, and one for certain."""
    certain = int(rng.random() * len(target))
    for gene in range(len(target)):
        stays = (rng.random() < rate) | (gene == certain)
        mutant[gene] = mutant[gene] if stays else target[gene]


def select(targets: Population, trials: Population, count: int) -> None:
    """(16): each of the first `count` trials replaces its target if it is strictly fitter."""
    for winner in np.flatnonzero(trials.decoded["fitness"][:count] < targets.decoded["fitness"][:count]):
        for kept, tried in zip(targets, trials, strict=True):
            kept[winner] = tried[winner]


@subroutine
def two_others(size: int, first: int, rng: np.random.Generator) -> tuple[int, int]:
    """Two individuals that differ from `first` and from each other, uniformly."""
    one = 1 + int(rng.random() * (size - 1))
    other = 1 + int(rng.random() * (size - 2))
    return (first + one) % size, (first + other + (other >= one)) % size


@kernel
def make_trials(
    blocks: Blocks,
    eligible: Ints,
    targets: Population,
    trials: Population,
    span: tuple[int, int],
    rates: tuple[float, float],
    search: int,
    rng: np.random.Generator,
) -> None:
    """Make and decode the trials of the individuals in `span`, at the `rates` (delta, crossover).

    A target of the fitness NO_FITNESS is a vacancy, and its trial is drawn at random (section 3.2).
    """
    delta, crossover = rates
    for first in range(span[0], span[1]):
        keys, to_beat = trials.keys[first], targets.decoded[first].fitness
        if to_beat == NO_FITNESS:
            for gene in range(len(keys)):
                keys[gene] = rng.random()
        else:
            second, third = two_others(len(targets.keys), first, rng)
            mutate(targets.keys[first], targets.keys[second], targets.keys[third], delta, keys)
            cross_over(targets.keys[first], keys, crossover, rng)
        sort_keys(keys, eligible, trials.order[first])
        trial = trials.decoded[first]
        trial.fitness, trial.members, trial.spread = decode(blocks, trials.order[first], search, to_beat)
