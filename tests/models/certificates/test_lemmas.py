"""Each lemma by itself, where whole certificates seldom reach its edge."""

import math
import random
from dataclasses import replace

from exhaustive import cheapest_run_out, optimum_of
from samples import awkward_instance

import qualrun
from qualrun import Family, Instance, Machine
from qualrun.models.certificates.evidence import problem_of
from qualrun.models.certificates.tree import lost_time_evidence
from qualrun.models.certificates.verify import ONE, Problem, Tree, least_lot_costs, shares_of


def done_before(pieces, point):
    return sum(max(0, min(end, point) - start) for start, end in pieces)


def test_each_family_of_a_schedule_has_a_share_that_is_no_dearer_and_no_earlier():
    for rng in map(random.Random, range(300)):
        families = [
            Family(
                name,
                rng.randint(1, 3),
                rng.randint(0, 2),
                rng.randint(0, 2),
                9,
                rng.randint(1, 4),
                0,
                rng.randint(1, 8),
            )
            for name in "ABC"
        ]
        instance = Instance(families, machines=[Machine("T", free_at=1, set_up_for=rng.choice("ABC"))])
        order = [f.name for f in families for _ in range(f.jobs)]
        rng.shuffle(order)
        jobs, problem = qualrun.evaluate(instance, order).timetable, problem_of(instance)
        for f, family in enumerate(families):
            own = {place: job for place, job in enumerate(jobs) if job.family == family.name}
            places = [(place, place + 1) for place in own]
            times = [(ONE * (job.start - 1), ONE * (job.end - 1)) for job in own.values()]
            assert any(
                share.cost <= ONE * sum(job.processing_start - job.start for job in own.values())
                and all(done_before(share.in_jobs, end) <= done_before(places, end) for _, end in share.in_jobs)
                and all(done_before(share.in_time, end) <= done_before(times, end) for _, end in share.in_time)
                for share in shares_of(problem, 0, f, family.jobs)
            )


def test_the_few_moments_that_are_tried_for_a_lot_hold_its_cheapest():
    objective = {"tardiness": 3, "flow_time": 1, "queue_time_excess": 2}
    for rng in map(random.Random, range(100)):
        time, setup, due, start_by = rng.randint(1, 6), rng.randint(0, 4), rng.randint(0, 30), rng.randint(0, 30)
        lots = [{"lot": str(k), "family": str(k // 2), "due": due, "start_by": start_by} for k in range(20)]
        families = [
            {"family": str(k), "jobs": 2, "processing": time, "setup": setup, "qual_run": 0} for k in range(10)
        ]
        problem = Problem({"format": 3, "objective": objective, "families": families, "lots": lots})
        prices = [[rng.randint(1, 30), rng.choice([2, 4, 8])] for _ in range(3)]
        cheapest = min(
            3 * max(0, begin + time - due)
            + (begin + time)
            + 2 * max(0, begin - start_by)
            + sum(price * done_before([(begin, begin + time)], point) for point, price in prices)
            + sum(price // 2 * done_before([(begin - setup, begin)], point) for point, price in prices)
            for begin in range(setup, 50)
        )
        expected = max(0, 20 * cheapest - sum(point * price for point, price in prices))
        assert least_lot_costs(problem, prices)[2] == ONE**3 * expected


def test_no_tree_is_found_for_a_bound_above_the_optimum():
    for seed in range(60):
        instance = awkward_instance(seed)
        instance = replace(instance, set_up_for=instance.families[0].name) if seed % 2 else instance
        goal = round(ONE * (optimum_of(instance) + 2))
        assert float(lost_time_evidence(problem_of(instance), goal, math.inf)["bound"]) == optimum_of(instance)


def test_the_search_for_an_order_finds_the_least_setups_and_refutes_less():
    family = {"family": "A", "jobs": 0, "processing": 0, "setup": 0, "qual_run": 0}
    tree, outcomes = Tree(Problem({"format": 1, "families": [family]}), 0), set()
    for rng in map(random.Random, range(400)):
        thresholds = [rng.randint(1, 5) for _ in range(rng.randint(1, 4))]
        members = sorted((rng.randint(n // 2, n), rng.randint(1, 4), n, rng.randint(0, 9)) for n in thresholds)
        least = cheapest_run_out(tuple((left, slack, n, setup) for slack, left, n, setup in members))
        assert not tree.can_run(tuple(members), 1000 if least is None else least - 1)
        assert least is None or tree.can_run(tuple(members), least)
        outcomes.add(least is None)
    assert outcomes == {True, False}
