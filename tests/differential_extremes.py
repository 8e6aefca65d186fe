"""Every method against exhaustive search, with numbers at the limits. `make soak` runs this file.

python tests/differential_extremes.py COUNT [FIRST_SEED]

A tiny instance is stretched until it is only just accepted, and its times then move by a tick. So sums come near
2**62, and the best schedule leads by less than a float can tell.
"""

import json
import random
import sys
import warnings
from fractions import Fraction

import exhaustive_lots
from lot_samples import tiny_document

from qualrun import InputError, read, solve
from qualrun.compare.planning.methods import METHODS

LARGEST, BILLION = 2**62, 10**9
SHAPES = ("one machine", "group", "lots")
GENERAL = ("cpsat", "highs", "highs-flow")  # they round such numbers, and so may end without a proof
OWN = tuple(method for method in METHODS if method not in GENERAL)

_TIMES = {"processing", "setup", "qual_run", "valid_for", "age", "free_at", "down", "release", "due", "start_by"}
_MOMENTS = {"free_at", "down", "release", "due", "start_by"}
_STEP = Fraction(7, 8)  # by which a stretch shrinks when the instance is refused


def with_times(value, change, key=None):
    """A copy of a document in which each time has become `change(key, time)`."""
    if isinstance(value, dict):
        return {name: with_times(item, change, key if key in _TIMES else name) for name, item in value.items()}
    if isinstance(value, list):
        return [with_times(item, change, key) for item in value]
    return change(key, value) if key in _TIMES and value is not None else value


def plain_document(rng, shape):
    """A tiny instance of the shape, in whole numbers. Its counts may be as large as counts can be."""
    document = tiny_document(rng.getrandbits(32), 6, 1 if shape == "one machine" else 3)
    document = with_times(document, lambda _, time: int(4 * time))
    for lot in document["lots"]:
        lot["weight"] = int(4 * lot.get("weight", 1))
    if isinstance(document["objective"], dict):
        document["objective"] = {measure: int(4 * weight) for measure, weight in document["objective"].items()}
    if shape != "lots":
        document |= {"objective": "makespan", "setups": []}
        document["lots"] = [{"lot": lot["lot"], "family": lot["family"]} for lot in document["lots"]]
        for machine in document["machines"]:
            machine |= {"processing": {}, "down": []}
    for family in document["families"]:
        family.setdefault("since", 0)
        family.setdefault("age", 0)
        if shape == "one machine":
            family |= {"valid_for": None, "threshold": rng.randint(1, 3)}
        if family["threshold"] is not None and rng.random() < 0.15:
            family |= {"threshold": LARGEST, "since": LARGEST - rng.randint(0, 3)}
        if shape != "one machine" and rng.random() < 0.3:
            family.setdefault("valid_for", rng.randint(0, 200))
    return document


def stretched(document, seed, factor):
    """The document with large times: all of them, or the moments alone, or a few. They may get nine decimals."""
    rng = random.Random(seed)
    way, decimals = rng.choice(["all", "all", "moments", "some", "some"]), rng.random() < 0.4
    factor = factor // BILLION if decimals else factor

    def change(key, time):
        large = way == "all" or (way == "some" and rng.random() < 0.25)
        nudge = rng.choice([0, 0, 1, 2]) * (key != "down")
        if large or (way == "moments" and key in _MOMENTS):
            time = time * factor if large else time + factor
            time = max(-LARGEST, min(LARGEST - 2, time)) if key in ("valid_for", "age", "due", "start_by") else time
        if decimals and abs(time) < 10**6:  # a float holds 15 digits
            return float(time + Fraction(nudge, BILLION))
        return time + nudge

    document = with_times(json.loads(json.dumps(document)), change)
    for machine in document["machines"]:
        machine["down"] = [sorted(window) for window in machine.get("down", ()) if len(set(window)) == 2]
    return document


def extreme_case(seed, shape):
    """A document that would be refused if it were stretched a little more, and its instance."""
    document, factor = plain_document(random.Random(f"{shape} {seed}"), shape), LARGEST
    for step in (Fraction(1, 8), _STEP):
        while True:
            try:
                instance = read(extreme := stretched(document, seed, factor))
                break
            except InputError as error:
                if "too large" not in str(error):
                    raise
                factor = int(factor * step)
        factor = min(LARGEST, 8 * factor)
    return extreme, instance


def plan_of(schedule):
    """The names of each machine's lots, for the oracle."""
    plan = {}
    for job in schedule.timetable:
        plan.setdefault(job.machine, []).append(job.lot)
    return plan


def check(seed, shape, methods=OWN):
    """None is refused, each value is the oracle's, no bound is above the optimum, and `optimal` is true."""
    document, instance = extreme_case(seed, shape)
    whole = with_times(document, lambda _, time: int(Fraction(str(time)) * BILLION))
    optimum = exhaustive_lots.optimum(whole)
    for method in (METHODS[name] for name in methods if METHODS[name].takes(instance)):
        case = f"{method.name} on extreme_case({seed}, {shape!r})"
        count = {method.iteration_parameter: 2} if method.iteration_parameter else {}
        try:
            with warnings.catch_warnings(action="error"):  # or a solver's fault would pass
                result = solve(instance, method.name, time_limit=3 if method.name in GENERAL else None, **count)
        except Exception as error:
            error.add_note(case)
            raise
        value = exhaustive_lots.price(whole, plan_of(result.schedule))["value"]
        assert result.value == as_given(value), case
        assert value >= optimum, case
        assert (result.value_bound or 0) <= as_given(optimum), case
        assert result.status != "optimal" or value == optimum, case
        assert result.status == "optimal" or method.name != "bnb", case


def as_given(billionths):
    """As a result gives it: an int if it is whole, and else the nearest float."""
    return billionths / BILLION if billionths % BILLION else billionths // BILLION


if __name__ == "__main__":
    count, first = int(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0
    for seed in range(first, first + count):
        check(seed, SHAPES[seed % 3], METHODS if seed % 20 == 0 else OWN)
    print(f"{count:,} instances with numbers at the limits agree with exhaustive search")
