"""No kernel is compiled, or loaded from the cache, on a run's clock."""

import subprocess
import sys

from numba.core.dispatcher import Dispatcher

from qualrun import Family, Instance, Lot, Operation, generate, solve
from qualrun.compare.planning.methods import METHODS
from qualrun.models.groups.crowded.solver import is_crowded


def signatures():
    modules = [module for name, module in list(sys.modules.items()) if name.startswith("qualrun.")]
    kernels = [value for module in modules for value in vars(module).values() if isinstance(value, Dispatcher)]
    return {f"{kernel.py_func.__module__}.{kernel.__name__}": len(kernel.signatures) for kernel in kernels}


def solve_with_each_engine():
    """The methods with fewer kernels come first, so that they cannot rely on another's."""
    paper, crowded = generate("paper", 40), generate("paper", 15, machines=2)
    assert is_crowded(crowded)
    lots = [Lot(f"{f.name}.{k}", f.name, release=9 * k, due=300) for f in paper.families[:4] for k in range(f.jobs)]
    shift = Instance(paper.families[:4], lots=lots, machines=2, objective="balanced")
    instances = (shift, generate("timed", 8, machines=2), crowded, paper, generate("queue", 50))
    instances += (generate("area", 3, machines=3), generate("flow-shop", 3, machines=2, objective="makespan"))
    plain = [Family(name, None, 5, 0, 0, None) for name in "AB"]
    routed = [Lot(name, route=[Operation(family) for family in name]) for name in ("AB", "BA", "AA")]
    instances += (
        Instance(plain, lots=routed, machines=2),
        Instance(plain, lots=[Lot("a", "A")], objective="flow_time"),
    )
    for name in ("atcs", "csh", "macde", "one-batch", "search", "bnb"):
        for instance in filter(METHODS[name].takes, instances):
            METHODS[name].load(instance)
            before = signatures()
            solve(instance, name, time_limit=0.05)
            assert [key for key, count in signatures().items() if count != before.get(key, 0)] == [], name
    # A short run does not reach every kernel.
    unused = [key for key, count in signatures().items() if not count]
    assert unused == [], unused


def test_every_kernel_is_ready_before_the_clock_starts():
    """It takes a fresh process, as other tests have called the kernels in this one."""
    child = subprocess.run([sys.executable, __file__], capture_output=True, text=True, check=False)
    assert child.returncode == 0, child.stderr


if __name__ == "__main__":
    solve_with_each_engine()
