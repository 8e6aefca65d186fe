"""Check the general models against exhaustive search: `python tests/differential_models.py COUNT [FIRST_SEED]`."""

import random
import sys
from unittest.mock import patch

from exhaustive_lots import optimum
from lot_samples import instance_of, lot_document, lot_values, tiny_document

from qualrun import InputError
from qualrun.engine.parameters import NoParameters
from qualrun.engine.run import Run
from qualrun.instances.problem.grouped import grouped_schedule
from qualrun.instances.problem.scoring import value_of
from qualrun.models.solvers import cpsat_lots, highs_lots, lot_driver

_TIMES = {"processing", "setup", "qual_run", "valid_for", "age", "free_at", "down", "release", "due", "start_by"}


def proved_value(instance, method, from_rule=False):
    """By the general model, even where the instance would go to another.

    A rule often finds a tiny instance's optimum, which would hide a false bound, so by default none is used.
    """
    run, start = (
        Run(instance),
        lot_driver.best_rule if from_rule else lambda *_, **__: ("", grouped_schedule(instance)),
    )
    with patch.object(lot_driver, "best_rule", start):
        {"cpsat": cpsat_lots, "highs": highs_lots}[method].solve(run, NoParameters())
    assert run.proved
    return value_of(instance, run.value)


def stretched(part, rng, is_time=False):
    """A document with times near HiGHS's limit, which differ in their last digit."""
    if isinstance(part, dict):
        return {key: stretched(value, rng, is_time or key in _TIMES) for key, value in part.items()}
    if isinstance(part, list):
        return [stretched(value, rng, is_time) for value in part]
    return round(400 * part) + rng.randint(0, 1) if is_time and part is not None else part


def check(seed):
    for method, lots in (("cpsat", 5), ("highs", 4)):
        document = tiny_document(seed, most_lots=lots)
        assert proved_value(instance_of(document), method, from_rule=seed % 4 == 0) == optimum(document), (
            method,
            seed,
        )
    document = stretched(document, random.Random(seed))
    try:
        assert proved_value(instance_of(document), "highs") == optimum(document), ("stretched", seed)
    except InputError as error:
        if "to be exact" not in str(error):
            raise


if __name__ == "__main__":
    count, first = int(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0
    for name, value in lot_values().items():
        assert proved_value(instance_of(lot_document(name)), "cpsat") == value, name
    for seed in range(first, first + count):
        check(seed)
    print(f"the stored cases and {count} random ones agree with exhaustive search")
