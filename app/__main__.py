"""The start of the process, for `qualrun` and `python -m qualrun`."""

import atexit
import gc
import os
import sys

from qualrun.cli.failures import address_limit
from qualrun.cli.main import main

# Python looks for garbage after every 700 new objects and again at exit. Importing numba makes a few hundred
# thousand that all stay, so looking among them would take a quarter of a small solve.
_OBJECTS_BETWEEN_COLLECTIONS = 300_000


def start() -> int:
    """Run the command line in a process of its own, and return its exit code."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    if address_limit():  # OpenBLAS reserves room for a thread on each core, and tries for ever if it gets none
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    return main()


if __name__ == "__main__":
    sys.exit(start())
