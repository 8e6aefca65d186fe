"""The kernels of MACDE, DE and CSH in fresh processes, under the conditions that hide faults."""

import os
import subprocess
import sys
from pathlib import Path

from samples import worked_example

from qualrun import solve

AWKWARD = """
from samples import awkward_instance
from qualrun import generate, solve
for instance in [generate("loose", 30), *(awkward_instance(seed, 9, 12) for seed in range(200))]:
    few = {"population": 3, "generations": 4}
    print(solve(instance, "macde", countdown=2, **few), solve(instance, "de", **few), solve(instance, "csh"))
    print(solve(instance, "macde", slack="actual", **few))
"""


def run(code, **environment):
    environment = {**os.environ, "PYTHONPATH": str(Path(__file__).parents[2]), **environment}
    done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


def test_no_index_is_out_of_bounds_and_a_warm_cache_gives_the_same_without_compiling(tmp_path):
    cold, warm = (run(AWKWARD, NUMBA_BOUNDSCHECK="1", NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2))
    assert "compiling" in cold.stderr
    assert (warm.stdout, warm.stderr) == (cold.stdout, "")


READ_ONLY = """
import tempfile, unittest.mock
tempfile.TemporaryFile = unittest.mock.Mock(side_effect=PermissionError)  # file modes do not stop root
import qualrun, samples
print(qualrun.solve(samples.worked_example(), "csh").overhead)
"""


def test_it_runs_with_no_writable_cache_folder():
    done = run(READ_ONLY)
    assert "compiling" in done.stderr
    assert int(done.stdout) == solve(worked_example(), "csh").overhead
