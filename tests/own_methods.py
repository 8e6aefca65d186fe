"""Users' methods, good and bad, for the tests of studies. Workers import this, so it imports little."""

import ctypes
import os
import random
import subprocess
import sys
import time
from pathlib import Path


def shuffled(instance, seed, time_limit):
    families = random.Random(seed).sample(instance.families, len(instance.families))
    return [family.name for family in families for _ in range(family.jobs)]


def by_set(instance, seed, time_limit):
    return list({(family.name, family.jobs) for family in instance.families})


def logged(instance, seed, time_limit, log, gate=None, open_until=0):
    """Note the call. From seed `open_until` on, wait until the file `gate` exists."""
    with Path(log).open("a") as file:
        print(instance.name, seed, os.getpid(), os.getppid(), file=file)
    while gate and seed >= open_until and not Path(gate).exists():
        time.sleep(0.01)
    return shuffled(instance, seed, time_limit)


def faulty(instance, seed, time_limit):
    """Each of the seeds 0 to 6 fails in a way of its own; later ones work."""
    match seed:
        case 0:
            raise ValueError("no idea")
        case 1:
            os._exit(3)
        case 2:
            ctypes.string_at(0)
        case 3:
            ctypes.PyDLL(None).sleep(600)  # compiled code that keeps the interpreter's lock
        case 4:
            return shuffled(instance, seed, time_limit)[1:]
        case 5:
            return None
        case 6:
            sys.exit(0)
    print("chatter on standard output")
    return shuffled(instance, seed, time_limit)


def stuck_with_a_child(instance, seed, time_limit, log):
    child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
    Path(log).write_text(f"{os.getpid()} {child.pid}\n")
    ctypes.PyDLL(None).sleep(600)
