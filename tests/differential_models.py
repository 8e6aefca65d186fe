"""Check the general models against exhaustive search: `python tests/differential_models.py COUNT [FIRST_SEED]`."""

import random
import sys
import warnings
from unittest.mock import patch

from exhaustive_lots import optimum
from lot_samples import crowded_document, instance_of, lot_document, lot_values, tiny_document

from qualrun.engine.parameters import NoParameters
from qualrun.engine.run import Run
from qualrun.instances.problem.grouped import grouped_schedule
from qualrun.instances.problem.scoring import value_of
from qualrun.models.solvers import cpsat_lots, highs_lots, lot_driver

_TIMES = {"processing", "setup", "qual_run", "valid_for", "age", "free_at", "down", "release", "due", "start_by"}
_TIMES |= {"min_wait", "max_wait"}


def run_of(instance, method, from_rule=False):
    """A run of the general model, even where the instance would go to another. A solver's fault is an error.

    A rule often finds a tiny instance's optimum, which would hide a false bound, so by default none is used.
    """
    run, start = (
        Run(instance),
        lot_driver.best_rule if from_rule else lambda *_, **__: ("", grouped_schedule(instance)),
    )
    with patch.object(lot_driver, "best_rule", start), warnings.catch_warnings(action="error"):
        {"cpsat": cpsat_lots, "highs": highs_lots}[method].solve(run, NoParameters())
    return run


def proved_value(instance, method, from_rule=False):
    """The optimum by the general model."""
    run = run_of(instance, method, from_rule)
    assert run.proved
    return value_of(instance, run.value)


def stretched(part, change, is_time=False):
    """A document in which each time has become `change(time)`."""
    if isinstance(part, dict):
        return {key: stretched(value, change, is_time or key in _TIMES) for key, value in part.items()}
    if isinstance(part, list):
        return [stretched(value, change, is_time) for value in part]
    return change(part) if is_time and part is not None else part


def magnified(seed, factor, lots):
    """A document with times about `factor` times as long, which often differ only in their last digit."""
    rng = random.Random(seed)
    document = crowded_document(seed, lots) if seed % 2 else tiny_document(seed, most_lots=lots)
    spread = rng.choice([1, factor // 5])
    return stretched(document, lambda time: round(factor * time) + rng.randint(0, spread))


def check_magnified(seed, method, factor):
    """The bound is true. Returns whether the schedule is the best, and whether the bound is within 1% of it."""
    document = magnified(seed, factor, 4)
    run, best = run_of(instance := instance_of(document), method), optimum(document)
    bound, value = value_of(instance, run.value_bound), value_of(instance, run.value)
    assert bound <= best <= value, (seed, method, factor)
    return value == best, bound >= 0.99 * best


def check(seed):
    for method, lots in (("cpsat", 5), ("highs", 4)):
        document = tiny_document(seed, most_lots=lots)
        assert proved_value(instance_of(document), method, from_rule=seed % 4 == 0) == optimum(document), (
            method,
            seed,
        )
        check_magnified(seed, method, 4 * 10 ** (1 + seed // 2 % 12))


if __name__ == "__main__":
    count, first = int(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0
    for name, value in lot_values().items():
        assert proved_value(instance_of(lot_document(name)), "cpsat") == value, name
    for seed in range(first, first + count):
        check(seed)
    print(f"the stored cases and {count} random ones agree with exhaustive search")
