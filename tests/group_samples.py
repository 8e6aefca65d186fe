"""Groups that many tests share."""

import csv
import json
import random
from pathlib import Path

from qualrun import Family, Instance
from qualrun.instances.problem.instance import table_of
from qualrun.instances.problem.machine import Machine
from qualrun.instances.problem.state import MachineState

CASES = Path(__file__).parent / "cases" / "groups"


def group_case(name):
    """An instance from tests/cases/groups, built without the product's reader."""
    data = json.loads((CASES / f"{name}.json").read_text(encoding="utf-8"))
    families = [Family(row.pop("family"), **row) for row in data["families"]]
    return Instance(families, name=name, machines=[Machine(row.pop("machine"), **row) for row in data["machines"]])


def group_values():
    """The (makespan, overhead) of each tiny case at its optimum, as an independent program found it."""
    with (CASES / "values.csv").open() as file:
        return {row["instance"]: (int(row["makespan"]), int(row["overhead"])) for row in csv.DictReader(file)}


def awkward_group(seed, most_jobs=7, most_machines=3):
    """A tiny instance with several machines, limits in time or both, rich in edge cases.

    It has zeros, ties, decimals, twin and barred machines, machines that are free too late to be of use, and set-up
    families that have expired.
    """
    rng = random.Random(seed)
    count = rng.randint(1, most_machines)
    timed, counted = count == 1 or rng.random() < 0.6, rng.random() < 0.7
    rule = rng.choice(["exceeds", "exceeds", "reaches"])
    divisor = rng.choice([1, 1, 1, 10])
    longest = rng.choice([2, 4, 20])
    setups = rng.choice([(0, 0), (0, 2), (1, 2), (1, 6), (5, 30)])
    qual_runs = rng.choice([(0, 4), (10, 30), (20, 22), (50, 80)])

    def time(low, high):
        return rng.randint(low, high) / divisor

    jobs = [0] * rng.randint(2, 4)
    for _ in range(max(rng.randint(1, most_jobs), rng.randint(1, most_jobs))):
        jobs[rng.randrange(len(jobs))] += 1
    families = [
        Family(
            f"F{row}",
            jobs[row],
            time(0 if rng.random() < 0.1 else longest // 2, longest),
            time(*setups),
            time(*qual_runs),
            rng.randint(int(rule == "reaches"), 3) if counted and rng.random() < 0.8 else None,
            rng.choice([0, 0, 0, 1]),
            time(0, 8 * longest) / 2 if timed and (row == 0 or rng.random() < 0.8) else None,
            rng.choice([0, 0, time(0, longest)]),
        )
        for row in range(len(jobs))
    ]
    names = [family.name for family in families]
    if count == 1 and rng.random() < 0.5:
        return Instance(families, threshold_rule=rule, set_up_for=rng.choice([None, *names]))
    states = []
    for _ in range(count):
        state = {
            "free_at": rng.choice([0, 0, 0, time(0, longest), time(0, 6 * longest), time(0, 40 * longest)]),
            "set_up_for": rng.choice([None, *names]),
            "cannot_run": [name for name in names if states and rng.random() < 0.15],
            "since": {name: rng.randint(0, 4) for name in names if rng.random() < 0.4},
            "age": {name: time(0, 4 * longest) for name in names if rng.random() < 0.4},
        }
        states.append(states[-1] if states and rng.random() < 0.25 else state)
    rng.shuffle(states)
    machines = [Machine(f"T{row}", **state) for row, state in enumerate(states)]
    return Instance(families, threshold_rule=rule, machines=machines)


def tight_group(seed):
    """One or two machines whose families can only just take turns, so that the order of the batches decides."""
    rng = random.Random(seed)
    count, families = rng.choice([1, 1, 2]), []
    for row in range(rng.randint(3, 4) if count == 1 else 3):
        threshold, valid_for = rng.randint(1, 4 - count), rng.randint(4, 24 // count)
        limits = rng.choice([(threshold, None), (None, valid_for), (None, valid_for), (threshold + 1, valid_for)])
        jobs, times = rng.randint(1, 3), (rng.randint(1, 6), rng.randint(0, 2), rng.randint(8, 14))
        jobs = max(1, min(jobs, 8 - sum(family.jobs for family in families)))
        families.append(Family(f"F{row}", jobs, *times, limits[0], 0, limits[1], rng.choice([0, 0, 3])))
    names = [None, *(family.name for family in families)]
    return Instance(families, machines=[Machine(f"T{row}", set_up_for=rng.choice(names)) for row in range(count)])


def crowded_group(seed):
    """Two to four machines with low limits in counts, so that families return; some are alike, late or barred."""
    rng = random.Random(seed)
    count, longest = rng.choice([2, 2, 2, 3, 3, 4]), rng.choice([1, 3, 12])
    jobs = [1] * rng.randint(2, 4)
    for _ in range(rng.randint(1, 10 - count) - len(jobs) + 1):
        jobs[rng.randrange(len(jobs))] += 1
    families = [
        Family(
            f"F{row}",
            jobs[row],
            rng.randint(rng.random() < 0.9, longest),
            rng.randint(0, 4),
            rng.choice([rng.randint(0, 4), rng.randint(8, 30), rng.randint(8, 30)]),
            rng.choice([0, 1, 1, 1, 2, 2, 3, None]),
        )
        for row in range(len(jobs))
    ]
    names, states = [family.name for family in families], [{}]
    while len(states) < count:
        state = {
            "free_at": rng.choice([0, rng.randint(0, 3 * longest), rng.randint(0, 20 + 8 * longest)]),
            "set_up_for": rng.choice([None, *names]),
            "cannot_run": [name for name in names if rng.random() < 0.15],
            "since": {name: rng.randint(0, 3) for name in names if rng.random() < 0.4},
        }
        states.append(rng.choice([state, state, states[-1]]))
    states[0] = rng.choice([{}, states[-1] | {"cannot_run": []}])
    return Instance(families, machines=[Machine(f"T{row}", **state) for row, state in enumerate(states)])


def drained(steps):
    """Run a generator of work to its end, and return what it returns."""
    try:
        while True:
            next(steps)
    except StopIteration as end:
        return end.value


def paid_by(instance, machine, families, jobs):
    """The ticks of setups and qual-runs of runs on one machine, which may leave jobs out."""
    state, kinds = MachineState(instance, machine), table_of(instance).family.tolist()
    turns = [state.run(kinds.index(row)) for row, size in zip(families, jobs, strict=True) for _ in range(size)]
    return sum(turn.setup + turn.qual_run for turn in turns)
