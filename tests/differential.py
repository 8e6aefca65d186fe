"""The branch and bound and its parts against exhaustive search. `make soak` runs this file.

python tests/differential.py [COUNT [FIRST_SEED]]
"""

import math
import random
import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import islice
from multiprocessing import get_context

from exhaustive import can_run_out, cheapest_run_out, optimum_of, overhead_of
from queues import check_choosing, check_ordering, proved_by_counts, small_queue
from samples import awkward_instance
from subsets import ending, random_candidates, subsets_of, true_saving

from qualrun import solve
from qualrun.engine.run import Run
from qualrun.heuristics.one_machine.prefix.candidates import prefix_problem
from qualrun.heuristics.one_machine.prefix.incumbent import Incumbent
from qualrun.heuristics.one_machine.prefix.sequencing import Sequencer
from qualrun.instances.problem.instance import time_of
from qualrun.models.one_machine.lagrangian import Lagrangian
from qualrun.models.one_machine.proof import Proof, Tightening
from qualrun.models.one_machine.shapes import Shapes

SIZES = [(3, 4), (4, 3), (4, 4), (5, 2), (5, 3), (3, 7), (6, 2), (2, 10)]  # the most families and jobs of each
ONE_BUCKET, ROOMY = 0, 10**7  # in one bucket all states collide, and most are forgotten


def proved_without_search(instance, table_bytes=ROOMY, pricing_steps=1):
    """The optimum by the proof alone. It has to find each better prefix itself, so a wrong cut shows."""
    problem, run = prefix_problem(instance), Run(instance)
    incumbent = Incumbent(problem, run)
    if len(problem.rows):
        lagrangian = Lagrangian(problem.candidates)
        list(islice(lagrangian.steps(), pricing_steps))
        proof = Proof(incumbent, lagrangian, Shapes(problem.candidates, max(table_bytes, 10**5)))
        list(proof.steps(Sequencer(problem.candidates, table_bytes)))
        assert proof.complete
    incumbent.publish()
    return run.best.overhead


def bounds_on_the_way(instance, pricing_steps):
    """The bound after each step of the Lagrangian, and then of the tightening."""
    problem = prefix_problem(instance)
    if len(problem.rows):
        lagrangian, shapes = Lagrangian(problem.candidates), Shapes(problem.candidates, ROOMY)
        tightening = Tightening(Incumbent(problem, Run(instance)), lagrangian, shapes)
        for steps in ([0], islice(lagrangian.steps(), pricing_steps), tightening.steps(ROOMY), [0]):
            for _ in steps:
                yield time_of(instance, problem.overhead(tightening.saving))


def check_instance(seed):
    """The whole method, the proof alone and every bound on the way, against every order of the jobs."""
    rng = random.Random(seed)
    instance = awkward_instance(rng, *rng.choice(SIZES))
    optimum = optimum_of(instance)
    start = [family.name for family in instance.families for _ in range(family.jobs)]
    rng.shuffle(start)
    result = solve(instance, time_limit=math.inf, seed=seed, start=rng.choice([None, start]))
    assert (result.status, result.overhead) == ("optimal", optimum), f"seed {seed}"
    assert overhead_of(instance, result.schedule.sequence) == optimum, f"seed {seed}"
    alone = proved_without_search(instance, rng.choice([ONE_BUCKET, ROOMY]), rng.choice([0, 1, 3]))
    assert alone == optimum, f"seed {seed}"
    assert max(bounds_on_the_way(instance, rng.choice([0, 1, 3])), default=0) <= optimum, f"seed {seed}"
    overhead, bounds = proved_by_counts(instance)
    assert overhead == max(bounds) == optimum, f"seed {seed}"


def check_sequencing(seed, most=5, most_jobs=4):
    """Each subset is refuted just above its true saving and found at it, with one memory for them all."""
    candidates = random_candidates(seed, most, most_jobs)
    sequencer = Sequencer(candidates, ONE_BUCKET if seed % 3 == 0 else ROOMY)
    for subset in subsets_of(candidates):
        saving = true_saving(candidates, subset)
        assert ending(sequencer.sequence(subset, max(1, (saving or 0) + 1))) is None, f"seed {seed}"
        if saving is not None and saving > 0:
            found = ending(sequencer.sequence(subset, saving))
            assert found is not None, f"seed {seed}"
            assert found[0] == saving, f"seed {seed}"


def check_queue(seed):
    """The search over batch counts against exhaustive search, and on larger queues against the subset search."""
    check_ordering(seed, 20)
    check_choosing(seed)
    instance = small_queue(seed, 6 + seed % 7) if seed % 7 else small_queue(seed, 6, (1, 1, 2, 2, 3))
    overhead, bounds = proved_by_counts(instance)
    other = optimum_of(instance) if seed % 7 == 0 else proved_without_search(instance, pricing_steps=3)
    assert overhead == max(bounds) == other, f"seed {seed}"
    can_run_out.cache_clear()


def check(seed):
    check_instance(seed)
    if seed % 2:
        check_queue(seed // 2)
    if seed % 5 == 0:
        check_sequencing(seed // 5, *[(4, 7), (5, 4), (6, 3), (3, 14)][seed // 5 % 4])
        cheapest_run_out.cache_clear()


if __name__ == "__main__":
    count, first = [*map(int, sys.argv[1:]), *(20_000, 0)[len(sys.argv) - 1 :]]
    solve(awkward_instance(0))  # compile once, for all the workers
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for done, _ in enumerate(pool.map(check, range(first, first + count), chunksize=50), 1):
            if done % 1000 == 0 or done == count:
                print(f"{done:,} instances agree with exhaustive search", flush=True)
