"""Start-up, large instances and limits. It takes about 4 minutes.

python benchmarks/costs.py [--write]
"""

import tempfile
from pathlib import Path
from statistics import median

from measuring import FIRST_SEED, REFUSED, Size, command, duration, options, publish, tasks, timed

import qualrun
from qualrun.compare.planning.methods import METHODS

LIMITED = [Size("wide", 15), Size("loose", 30), Size("paper", 40), Size("queue-fresh", 1000, (50, 200))]
LARGEST = [Size(kind, 100_000) for kind in ("paper", "wide", "loose", "queue", "queue-fresh")]


def saved(folder, size):
    instance = qualrun.generate(size.kind, size.families, FIRST_SEED, threshold=size.threshold)
    qualrun.write(instance, path := folder / f"{instance.name}.csv")
    return path


def both(measured):
    return f"{duration(measured[0])}, {measured[1]:.0f} MB"


def start_up(folder):
    """Python may keep its byte code, as it does for an installed package."""
    usual = {"NUMBA_CACHE_DIR": str(folder / "cache"), "PYTHONDONTWRITEBYTECODE": ""}
    yield "`qualrun --help`", duration(median(command("--help", **usual)[0] for _ in range(5)))
    for method, size in (("bnb", Size("paper", 15)), ("bnb", Size("queue", 50)), ("macde", Size("paper", 15))):
        first, *later = (command("solve", saved(folder, size), "--method", method, **usual)[0] for _ in range(6))
        yield f"the first `solve` with `{method}` on {size}, which compiles what it lacks", duration(first)
        yield "a later one", duration(median(later))


def scale(folder):
    for families, seeds in ((40, 20), (1000, 5), (10_000, 5)):
        seconds = median(timed(task).seconds for task in tasks(Size("paper", families), seeds, "macde", None))
        yield f"`macde` at the paper's settings, {families:,} families, the run alone", duration(seconds)
    yield "the same as a process", both(command("solve", saved(folder, Size("paper", 10_000)), "--method", "macde"))
    yield f"`bnb` on {LIMITED[-1]}, to the proof", both(command("solve", saved(folder, LIMITED[-1])))
    slow = timed(tasks(Size("paper", 1000), 1, "bnb", 60)[0]._replace(seed=5017))
    yield "`bnb` on paper 1,000 with the seed 5017, a hard one, the run alone", duration(slow.seconds)
    runs = [command("solve", saved(folder, size), "--time-limit", 5) for size in LARGEST]
    most = [max(values) for values in zip(*runs, strict=True)]
    yield "`bnb` on 100,000 families for 5 s, with reading and printing, the most of five kinds", both(most)
    for memory in (1000, 300):
        peak = command("solve", saved(folder, LIMITED[0]), "--time-limit", 20, "--memory", memory)[1]
        yield f"`bnb` on {LIMITED[0]} for 20 s with `--memory {memory}`", f"{peak:.0f} MB"


def limits(folder):
    wanted = [task for method in METHODS for size in LIMITED for task in tasks(size, 1, method, 0.2)]
    wanted += [task for method in ("bnb", "search") for size in LARGEST for task in tasks(size, 1, method, 0.2)]
    runs = [run for run in map(timed, wanted) if run.overhead != REFUSED]
    yield f"the most by which {len(runs)} runs overran 0.2 s", duration(max(run.seconds for run in runs) - 0.2)
    lines = "".join(f"F{row},1,1,1,1,1\n" for row in range(1_000_000))
    (folder / "many.csv").write_text(f"family,jobs,processing,setup,qual_run,threshold\n{lines}")
    (folder / "large.csv").write_bytes(b"x" * 101_000_000)
    seconds = max(command("solve", folder / name, exit_code=2)[0] for name in ("many.csv", "large.csv"))
    yield "refuse 1,000,000 families, or 101 MB", duration(seconds)


def main():
    args = options(__doc__)
    METHODS["bnb"].load(qualrun.generate("queue", 50))
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        rows = [*start_up(folder), *scale(folder), *limits(folder)]
    publish(args, "costs", ("What", "Measured"), rows)


if __name__ == "__main__":
    main()
