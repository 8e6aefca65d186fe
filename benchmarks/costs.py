"""Start-up, large instances, time limits and reading. It takes about 4 minutes.

python benchmarks/costs.py [--write]
"""

import tempfile
from pathlib import Path
from statistics import median

import xlsxwriter
from measuring import FIRST_SEED, REFUSED, command, duration, options, process, publish, tasks, timed

import qualrun
from qualrun.compare.methods import METHODS
from qualrun.instances.sets.generator import KINDS

LIMITED = [("wide", 15), ("loose", 30), ("paper", 40)]
READ = "import sys, qualrun; qualrun.read(sys.argv[1], lots=sys.argv[2])"


def saved(folder, kind, families):
    qualrun.write(qualrun.generate(kind, families, FIRST_SEED), path := folder / f"{kind}-{families}.csv")
    return path


def both(measured):
    return f"{duration(measured[0])}, {measured[1]:.0f} MB"


def start_up(folder):
    file, cache = saved(folder, "paper", 15), {"NUMBA_CACHE_DIR": str(folder / "cache")}
    yield "`qualrun --help`", duration(median(command("--help")[0] for _ in range(5))), "0.4 s"
    for method in ("bnb", "macde"):
        first, *later = (command("solve", file, "--method", method, **cache)[0] for _ in range(6))
        yield f"the first `solve` with `{method}`, which compiles", duration(first), "30 s"
        yield f"a later one, 15 families, with `{method}`", duration(median(later)), "2 s"


def scale(folder):
    for families, seeds, target in ((40, 20, "25 ms"), (1000, 5, ""), (10_000, 5, "5 s")):
        seconds = median(timed(task).seconds for task in tasks("paper", families, seeds, "macde", None))
        yield f"`macde` at the paper's settings, {families:,} families, the run alone", duration(seconds), target
    yield (
        "the same as a process",
        both(command("solve", saved(folder, "paper", 10_000), "--method", "macde")),
        "500 MB",
    )
    runs = [command("solve", saved(folder, kind, 100_000), "--time-limit", 10) for kind in KINDS]
    most = [max(values) for values in zip(*runs, strict=True)]
    yield (
        "`bnb` on 100,000 families for 10 s, with reading and printing, the most of the five kinds",
        both(most),
        "1,000 MB",
    )
    hard = saved(folder, "wide", 15)
    for memory in (1000, 400):
        peak = command("solve", hard, "--time-limit", 30, "--memory", memory)[1]
        yield f"`bnb` on wide 15 for 30 s with `--memory {memory}`", f"{peak:.0f} MB", f"{memory:,} MB"


def limits():
    for limit in (0.2, 2):
        wanted = [task for method in METHODS for size in LIMITED for task in tasks(*size, 1, method, limit)]
        wanted += [task for m in ("bnb", "search") for kind in KINDS for task in tasks(kind, 100_000, 1, m, limit)]
        runs = [run for run in map(timed, wanted) if run.overhead != REFUSED]
        late = max(run.seconds for run in runs) - limit
        yield f"the most by which {len(runs)} runs overran {limit} s", duration(late), duration(0.2 + limit / 20)


def reading(folder):
    families = saved(folder, "paper", 1000)
    for count in (100_000, 1_000_000):
        rows = [("Lot", "Recipe"), *((f"L{lot:07}", f"F{1 + lot * 7 % 1000}") for lot in range(count))]
        (folder / "lots.csv").write_text("".join(f"{lot},{family}\n" for lot, family in rows))
        with xlsxwriter.Workbook(folder / "lots.xlsx") as book:
            sheet = book.add_worksheet()
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
        for suffix in ("csv", "xlsx"):
            measured = process("-c", READ, families, folder / f"lots.{suffix}")
            yield f"read {count:,} lots from {suffix}", both(measured), "10 s, 1,000 MB"
    lines = "".join(f"F{row},1,1,1,1,1\n" for row in range(1_000_000))
    (folder / "many.csv").write_text(f"family,jobs,processing,setup,qual_run,threshold\n{lines}")
    (folder / "large.csv").write_bytes(b"x" * 101_000_000)
    seconds = max(command("solve", folder / name, exit_code=2)[0] for name in ("many.csv", "large.csv"))
    yield "refuse 1,000,000 families, or 101 MB", duration(seconds), "2 s"


def main():
    args = options(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        rows = [*start_up(folder), *scale(folder), *reading(folder), *limits()]
    publish(args, "costs", ("What", "Measured", "Target"), rows)


if __name__ == "__main__":
    main()
