"""What one call of the public Evaluator takes at 50 lots, beside `evaluate`."""

import timeit
from functools import partial

import numpy as np
from measuring import FIRST_SEED, options, publish

import qualrun

SHOPS = (("shift", 1), ("shift-full", 4), ("flow-shop", 2), ("area", 3))  # kinds, with the machines of a stage


def microseconds(call, number=200):
    """The least of many short timings, which other work on the computer hardly changes."""
    return f"{min(timeit.repeat(call, number=number, repeat=100)) / number * 1e6:,.1f}"


def row(kind, machines):
    instance = qualrun.generate(kind, 12, FIRST_SEED, machines=machines, lots=50)
    evaluator = qualrun.Evaluator(instance)
    schedule = evaluator.schedule(np.arange(instance.jobs))
    arrays = evaluator.order(schedule)
    calls = (partial(evaluator.value, *arrays[:count]) for count in (2, 4, 1))
    slow = microseconds(partial(qualrun.evaluate, instance, schedule.loads), 2)
    return [f"`{kind}`", len(instance.machines), instance.jobs, *map(microseconds, calls), slow]


if __name__ == "__main__":
    headings = [
        "Kind",
        "Machines",
        "Jobs",
        "Machines given",
        "With loads and holds",
        "Machines chosen",
        "`evaluate`",
    ]
    publish(options(__doc__), "evaluator", headings, [row(*shop) for shop in SHOPS])
