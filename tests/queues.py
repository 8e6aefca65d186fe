"""The search over batch counts against exhaustive search. `make soak` runs these checks on many more seeds."""

import random
from itertools import product

import numpy as np
from exhaustive import can_run_out
from subsets import ending, random_candidates

from qualrun import Family, Instance
from qualrun.engine.run import Run
from qualrun.heuristics.one_machine.counts.choosing import Choosing
from qualrun.heuristics.one_machine.counts.options import OPTION, relaxation_of
from qualrun.heuristics.one_machine.counts.ordering import Suspects, order
from qualrun.heuristics.one_machine.counts.pricing import priced
from qualrun.heuristics.one_machine.counts.solver import BatchCounts
from qualrun.heuristics.one_machine.prefix.candidates import prefix_problem
from qualrun.heuristics.one_machine.prefix.incumbent import Incumbent
from qualrun.instances.problem.instance import time_of

ROOMY = 10**7


def small_queue(seed, families, sizes=(1, 1, 1, 2, 2, 3, 3, 4, 5)):
    """Families of few jobs that crowd each other, with ties, zero setups, and expired and set-up families."""
    rng = random.Random(seed)
    setups, gains = rng.choice([(0, 2), (5, 15), (5, 6)]), rng.choice([(35, 85), (20, 21), (8, 20)])
    aged, low = rng.random() < 0.5, rng.randint(1, families)
    rows = []
    for number in range(families):
        jobs, threshold = rng.choice(sizes), rng.randint(low, low + families // 2)
        times = 1, rng.randint(*setups), rng.randint(*gains)
        rows.append(Family(f"F{number}", jobs, *times, threshold, aged * rng.randint(0, threshold + 1)))
    set_up_for = rng.choice([None, rng.choice(rows).name])
    return Instance(rows, set_up_for=set_up_for, threshold_rule=rng.choice(["exceeds", "reaches"]))


def proved_by_counts(instance, most_bytes=ROOMY):
    """The overhead that the search over batch counts ends with, on its own, and its bounds on the way."""
    problem, run = prefix_problem(instance), Run(instance)
    incumbent, savings = Incumbent(problem, run), [0]
    if len(problem.rows):
        counts = BatchCounts(incumbent, most_bytes)
        savings = [counts.saving for _ in counts.steps()] + [counts.saving]
    incumbent.publish()
    return run.best.overhead, [time_of(instance, max(0, problem.overhead(saving))) for saving in savings]


def latest_positions(jobs, slack, threshold, returns):
    """By walking: a member starts as late as it may, and waits as long as it may while it has returns left."""
    positions = [slack]
    for job in range(1, jobs):
        positions.append(positions[-1] + 1 + (threshold if job <= returns else 0))
    return positions[:jobs]


def is_relaxed_choice(members):
    latest = sorted(position for member in members for position in latest_positions(*member))
    return all(position >= place for place, position in enumerate(latest))


def tight_members(seed, most_jobs):
    """Rows of (jobs, slack, threshold, returns) that pass the relaxation, and would not with one less of any."""
    rng = random.Random(seed)
    members = []
    for _ in range(rng.randint(2, 7)):
        if (jobs := rng.choice([1, 2, 2, 3, 3, 4, 5, 7])) + sum(member[0] for member in members) <= most_jobs:
            members.append([jobs, most_jobs, rng.randint(1, most_jobs), rng.randint(0, min(3, jobs - 1))])
    for _ in range(rng.choice([60, 150, 400])):
        member, field = rng.choice(members), rng.choice([1, 1, 2])
        member[field] -= 1
        if member[field] < 0 or not is_relaxed_choice(members):
            member[field] += 1
    return members


def check_ordering(seed, most_jobs=16):
    """A prefix is found exactly if there is one, and it keeps to the choice. Returns whether there is."""
    members = tight_members(seed, most_jobs)
    chosen = np.zeros(len(members), OPTION)
    chosen["candidate"] = range(len(members))
    chosen["jobs"], chosen["slack"], chosen["threshold"], chosen["returns"] = zip(*members, strict=True)
    possible = can_run_out(tuple((jobs, slack, threshold, 1 + r) for jobs, slack, threshold, r in members))
    suspects = Suspects()
    if seed % 3 == 0:
        ending(order(chosen, ROOMY, suspects, 0))
    runs = ending(order(chosen, ROOMY, suspects, seed))
    assert (runs is not None) == possible, f"seed {seed}"
    for row, (jobs, slack, threshold, returns) in enumerate(members if possible else ()):
        positions = np.flatnonzero(np.repeat(runs[:, 0], runs[:, 1]) == row)
        gaps = np.diff(positions) - 1
        assert len(positions) == jobs, f"seed {seed}"
        assert positions[0] <= slack, f"seed {seed}"
        assert gaps.max(initial=0) <= threshold, f"seed {seed}"
        assert np.count_nonzero(gaps) <= returns, f"seed {seed}"
    return possible


def relaxed_choices(c):
    """Every choice that passes the relaxation and leaves out no dominating family, with its saving."""
    families = list(zip(*(column.tolist() for column in c[:5]), strict=True))
    ways = []
    for row, (jobs, setup, gain, threshold, slack) in enumerate(families):
        starts = [(slack, gain), *[(0, gain + setup)] * (row == c.set_up)]
        counts = range(jobs) if setup else [jobs - 1]
        own = [(row, r, worth - r * setup, (jobs, d, threshold, r)) for d, worth in starts for r in counts]
        ways.append([None, *(way for way in own if way[2] > 0)])

    def beats(f, g):
        a, b = families[f], families[g]
        return c.set_up not in (f, g) and a[0] <= b[0] and a[1] <= b[1] and a[3] >= b[3] and a[4] >= b[4]

    for choice in product(*ways):
        members = [way for way in choice if way]
        if is_relaxed_choice([way[3] for way in members]):
            closed = all(choice[f] or not beats(f, way[0]) for way in members for f in range(way[0]))
            yield tuple(sorted(way[:3] for way in members)), closed


def check_choosing(seed, most_bytes=ROOMY):
    """Every choice that reaches a target is listed once, and no choice beats the linear program's bound."""
    candidates = random_candidates(seed, 5, 4)
    candidates = candidates._replace(gain=np.sort(candidates.gain // (1 + seed % 3))[::-1].copy())
    if not candidates.setup[candidates.set_up]:
        candidates = candidates._replace(set_up=-1)  # as in a real instance, since there is no setup to save
    closed = dict(relaxed_choices(candidates))
    saving = {choice: sum(member[2] for member in choice) for choice in closed}
    root = ending(priced(ending(relaxation_of(candidates, ROOMY)), most_bytes))
    assert root.saving >= max(saving.values()), f"seed {seed}"
    target = max(1, max(saving.values()) - random.Random(seed).choice([0, 0, 1, 3, 10, 40]))
    choosing, listed = Choosing(root.core(target), candidates, most_bytes), []
    while (chosen := ending(choosing.next_choice(target))) is not None:
        listed.append(tuple(sorted(chosen[["candidate", "returns", "saving"]].tolist())))
    reaching = {choice for choice in closed if saving[choice] >= target}
    assert len(set(listed)) == len(listed), f"seed {seed}"
    assert {choice for choice in reaching if closed[choice]} <= set(listed) <= reaching, f"seed {seed}"
