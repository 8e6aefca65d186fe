"""Every method on every kind, at sizes up to the limits. `make soak` runs this file.

python tests/differential_sizes.py [ROUNDS [PATTERN]]

No oracle reaches these sizes, so the methods check each other: none may crash, and no bound may lie above another's
schedule. Each round has new seeds, and takes other kinds to the limits. PATTERN picks cases, as in "queue*".
"""

import sys
import time
from fnmatch import fnmatchcase

from qualrun import InputError, generate, solve
from qualrun.compare.planning.methods import METHODS
from qualrun.instances.problem.arrays import MOST_JOBS
from qualrun.instances.problem.instance import MOST_FAMILIES
from qualrun.instances.problem.machine import MOST_MACHINES, MOST_PAIRS
from qualrun.instances.sets.generator import ALL_KINDS, KINDS, MOST_DRAWN_LOTS

GENERAL = ("cpsat", "highs", "highs-flow")  # they may refuse a model for its size
LOT_KINDS = [kind for kind in ALL_KINDS if kind not in KINDS]
GLANCE, STAY = 0.1, 0.5  # seconds: for each method, and for `bnb`, whose parts come into play one after another
MOST_OVERRUN = 20  # seconds of the processor; it tells a hang from a busy machine


def cases(round_):
    """The arguments of `generate`. Every kind comes small and in the thousands, and some kind meets each limit."""
    for kind in ALL_KINDS:
        yield {"kind": kind, "families": 12, "machines": 1 + (round_ + len(kind)) % 3}
        yield {"kind": kind, "families": 3000} if kind in KINDS else {"kind": kind, "families": 100, "lots": 2000}
    plain, with_lots = list(KINDS)[(5 + round_) % len(KINDS)], LOT_KINDS[(3 + round_) % len(LOT_KINDS)]
    group = ("fab-timed", "fab", "paper")[round_ % 3]
    yield {"kind": plain, "families": MOST_FAMILIES}
    yield {"kind": plain, "families": 100, "jobs": (MOST_JOBS // 100,) * 2}
    yield {"kind": group, "families": 400, "machines": 40}
    yield {"kind": group, "families": MOST_PAIRS // MOST_MACHINES if round_ else 200, "machines": MOST_MACHINES}
    yield {"kind": with_lots, "families": 200, "machines": 20, "lots": MOST_DRAWN_LOTS if round_ else 20_000}


def results_on(instance, seed):
    """The result of each method that takes the instance. The first round spares the general solvers large ones."""
    spared = GENERAL if seed == 0 and instance.jobs > 100 else ()
    for method in (m for m in METHODS.values() if m.takes(instance) and m.name not in spared):
        limit = STAY if method.name == "bnb" else GLANCE
        method.load(instance)
        started = time.process_time()
        try:
            result = solve(instance, method.name, time_limit=limit, seed=seed)
        except InputError as error:
            if method.name not in GENERAL or "too large" not in str(error):
                raise
        else:
            assert time.process_time() - started < limit + MOST_OVERRUN, f"{method.name} overran its limit"
            yield result


def check(arguments, seed):
    """Returns the results that overran."""
    instance = generate(**arguments, seed=seed)
    results = {result.method: result for result in results_on(instance, seed)}
    best = min(result.value for result in results.values())
    for method, result in results.items():
        assert (result.value_bound or 0) <= best, f"the bound of {method} lies above a schedule"
        assert not METHODS[method].exact or result.value <= results["grouped"].value, f"{method} loses to grouped"
    return [result for result in results.values() if result.seconds > 2 * STAY]


if __name__ == "__main__":
    rounds, pattern = int(sys.argv[1]) if sys.argv[1:] else 1, sys.argv[2] if sys.argv[2:] else "*"
    for round_ in range(rounds):
        for arguments in cases(round_):
            name = " ".join(f"{key}={value}" for key, value in arguments.items()).removeprefix("kind=")
            if fnmatchcase(name, pattern):
                print(f"{name} seed={round_}: ", end="", flush=True)
                slow = (f"; {result.method} took {result.seconds:.1f} s" for result in check(arguments, round_))
                print("agree" + "".join(slow))
