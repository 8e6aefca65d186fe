"""The bound and the proof for crowded groups, part by part, against exhaustive search."""

import math
import random
from collections import Counter
from functools import cache

import numpy as np
import pytest
from differential_groups import crowded_alone, proof_alone
from exhaustive_groups import earliest_ends, optimum_of_group, value_of
from group_samples import crowded_group, drained, paid_by

from qualrun import generate, solve
from qualrun.engine.activity import within
from qualrun.engine.run import Run
from qualrun.heuristics.groups.costs import time_step
from qualrun.instances.problem.grouped import grouped_schedule
from qualrun.instances.problem.instance import group_of
from qualrun.models.groups.crowded.listing import Wanted, listed
from qualrun.models.groups.crowded.pricing import GroupPrices
from qualrun.models.groups.crowded.solver import is_crowded, pairing, proving
from qualrun.models.groups.crowded.stages import best_profit, stages_of, valued
from qualrun.models.groups.crowded.tool import Tool

AMPLE = 10**7


@cache
def machines():
    """Instances, each with its last machine and the least time that each load takes there, in steps."""
    found = []
    for instance in map(crowded_group, range(500, 540)):
        group, last = group_of(instance), len(instance.machines) - 1
        ends = earliest_ends(instance)[last].items()
        lengths = {load: int(end - group.free_at[last]) // time_step(group) for load, end in ends}
        found.append((instance, Tool(group, [last], AMPLE), lengths))
    return found


def test_a_load_is_ordered_in_its_least_time_and_in_no_less():
    for instance, tool, lengths in machines():
        group = group_of(instance)
        for load, length in sorted(lengths.items())[-12:]:
            assert length == 0 or drained(tool.order(np.array(load), length - 1)) is None
            assert drained(tool.may_fit(np.array([load]), length)).tolist() == [0]
            best = drained(tool.shortened(np.array(load), drained(tool.order(np.array(load), 2 * length))))
            family, jobs = best.runs.T
            paid = paid_by(instance, tool.machines[0], family, jobs)
            assert np.bincount(family, jobs, len(load)).tolist() == list(load)
            assert paid + group.processing @ load == length * time_step(group) == best.length * time_step(group)


def test_no_load_has_more_than_the_best_profit_and_every_wanted_one_is_listed():
    rng, excess, left_out = random.Random(0), Counter(), 0
    for instance, tool, lengths in machines():
        stages = drained(stages_of(tool, instance.jobs, AMPLE))
        for _ in range(5):
            price = rng.choice([0, 1, 3, 3])
            worth = np.array([price * time + rng.randint(0, rng.choice([8, 40])) for time in tool.processing])
            drained(valued(stages, worth, price))
            profits = {load: int(worth @ load) - price * length for load, length in lengths.items()}
            excess[best_profit(stages) - max(profits.values())] += 1
            prices = GroupPrices(worth, [price], [best_profit(stages)])
            assert all(worth @ load <= prices.ceiling([tool], 0, tool.free_at + n) for load, n in lengths.items())

            edge = rng.choice(sorted(lengths))  # this load only just meets all three demands
            wanted = Wanted(profits[edge], int(worth @ edge), lengths[edge])
            found = {tuple(row[:-1]) for _, rows in listed(stages, price, wanted, 3) for row in rows.tolist()}
            needed = {
                load
                for load, length in lengths.items()
                if profits[load] >= wanted.least_profit
                and worth @ load >= wanted.least_worth
                and length <= wanted.room
            }
            assert needed <= found <= set(lengths)
            left_out += len(lengths) - len(found)
    assert min(excess) == 0
    assert excess[0] > 150
    assert left_out > 2000


def test_the_search_alone_ends_at_the_optimum():
    improved = 0
    for instance in map(crowded_group, range(60)):
        run, optimum = crowded_alone(instance), optimum_of_group(instance)
        assert (run.proved, value_of(run.best).makespan) == (True, optimum.makespan)
        improved += grouped_schedule(instance).makespan > optimum.makespan
    assert improved > 30


@pytest.mark.parametrize("seed", range(2))
def test_it_agrees_with_the_proof_by_shares_beyond_exhaustive_search(seed):
    instance = generate("fab", 7, seed, machines=3, jobs=(1, 4), threshold=(2, 5))
    assert crowded_alone(instance).bound == proof_alone(instance).bound


@pytest.mark.parametrize("most_bytes", [1, 8000])
def test_without_the_memory_it_stops_and_claims_nothing_false(most_bytes):
    instance = generate("paper", 6, 1, machines=3)
    run = Run(instance)
    run.offer(grouped_schedule(instance))
    drained(proving(run, most_bytes))
    assert (run.bound or 0) < crowded_alone(instance).overhead


def test_bnb_proves_two_tools_of_the_papers_kind():
    instance = generate("paper", 8, 5, machines=2)
    result = solve(instance, time_limit=math.inf)
    assert is_crowded(instance)
    assert (result.status, value_of(result.schedule).overhead) == ("optimal", result.bound)


def test_the_kinds_that_shares_prove_sooner_are_not_crowded():
    kinds = ("fab", "queue", "fab-timed")
    assert not any(is_crowded(generate(kind, 20, seed, machines=2)) for kind in kinds for seed in range(10))


def test_pairs_of_machines_improve_on_the_annealing():
    instance = generate("paper", 20, machines=5)
    run = Run(instance)
    run.offer(annealed := solve(instance, "search", iterations=50).schedule)
    drained(within(pairing(run, AMPLE), 20_000_000))
    assert value_of(run.best).overhead == run.overhead < annealed.overhead
