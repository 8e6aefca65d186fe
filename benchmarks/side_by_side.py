"""Every method on the same instances with the same time: `make bench`. It takes about 15 minutes with 2 jobs.

python benchmarks/side_by_side.py [--jobs N] [--write]
"""

import sys
from pathlib import Path
from statistics import mean, median

from matplotlib.figure import Figure
from measuring import DOCS, REFUSED, SEARCHES, Size, duration, options, publish, tasks, timed, workers

TIME_LIMIT = 10
EIGHT = "cpsat, 8 workers"
EXACT = ("bnb", "cpsat", EIGHT, "highs-flow", "highs", "didppy")
HEURISTICS = ("search", "macde")
GUESSING_TIME = 0.1  # for the heuristics, where the question is the time to proof
TO_PROVE, PROOF_SEEDS = [Size("paper", families) for families in (3, 5, 8, 15, 40)], 5
TO_COMPARE = [
    Size("queue", 50),
    Size("queue-fresh", 50),
    Size("queue-fresh", 100, (50, 200)),
    Size("wide", 6),
    Size("wide", 15),
    Size("loose", 30),
]
COMPARED_TIME = 5
COMPARED, COMPARED_SEEDS = [method for method in (*EXACT, *HEURISTICS) if method != "highs"], 3
STYLES = [
    ("#0072B2", "o"),
    ("#D55E00", "s"),
    ("#E69F00", "P"),
    ("#009E73", "^"),
    ("#000000", "v"),
    ("#CC79A7", "D"),
]


def runs_of(pool, size, seeds, limits):
    """Each method at its best: didppy gets a run of each search, and 8 workers have the machine to themselves."""
    names = [
        name for method in limits if method != EIGHT for name in (SEARCHES if method == "didppy" else [method])
    ]
    waiting = {
        name: pool.map(timed, tasks(size, seeds, name, limits.get(name) or limits["didppy"])) for name in names
    }
    runs = {name: list(results) for name, results in waiting.items()}
    if "didppy" in limits:
        runs["didppy"] = list(map(better, *(runs[name] for name in SEARCHES)))
    if EIGHT in limits:
        runs[EIGHT] = [pool.submit(timed, task).result() for task in tasks(size, seeds, "cpsat", limits[EIGHT], 8)]
    return {method: runs[method] for method in limits}


def better(*runs):
    """The quicker proof, or else the better schedule with the better bound."""
    best = min(runs, key=lambda run: (run.seconds if run.proved else float("inf"), run.overhead))
    return best._replace(bound=max(run.bound for run in runs))


def row_of(pool, size, seeds, limits):
    """The runs by method. No bound may lie above any schedule of its instance."""
    row = runs_of(pool, size, seeds, limits)
    for method, runs in row.items():
        print(size, method, [run[1:] for run in runs], file=sys.stderr, flush=True)
    for runs in zip(*row.values(), strict=True):
        if max(run.bound or 0 for run in runs) > min(run.overhead for run in runs):
            raise SystemExit(f"a bound lies above a schedule: {runs}")
    return row


def time_to_proof(runs):
    """The median, or None if most runs ended without a proof."""
    seconds = median(run.seconds if run.proved else float("inf") for run in runs)
    return seconds if seconds < float("inf") else None


def proof_cell(runs):
    if runs is None:
        return "not run"
    seconds, proved = time_to_proof(runs), f"{sum(run.proved for run in runs)}/{len(runs)}"
    return f"{duration(seconds)} ({proved})" if seconds else f"gap {mean(run.gap for run in runs):.1%} ({proved})"


def distance_cell(runs, best):
    return f"{mean(1 - other.overhead / run.overhead for run, other in zip(runs, best, strict=True)):.2%}"


def overhead_cell(runs):
    if refused := sum(run.overhead == REFUSED for run in runs):
        return f"refuses {refused}"
    overhead = f"{mean(run.overhead for run in runs):.1f}"
    if all(run.proved for run in runs):
        return f"{overhead} ({duration(time_to_proof(runs))})"
    return overhead if runs[0].gap is None else f"{overhead} ({mean(run.gap for run in runs):.1%})"


def heading(method):
    name, comma, setting = method.partition(",")
    return f"`{name}`{comma}{setting}"


def plot(rows, path):
    figure = Figure(figsize=(7.5, 4), layout="constrained")
    axes, sizes = figure.subplots(), [size.families for size in TO_PROVE]
    for place, (method, (colour, marker)) in enumerate(zip(EXACT, STYLES, strict=True)):
        medians = {size: time_to_proof(row[method]) for size, row in zip(sizes, rows, strict=True) if method in row}
        heights = [seconds or float("nan") for seconds in medians.values()]
        axes.plot(list(medians), heights, color=colour, marker=marker, label=method)
        failed = [size * 1.04 ** (place - 2.5) for size, seconds in medians.items() if not seconds]
        axes.plot(failed, [1.7 * TIME_LIMIT] * len(failed), color=colour, marker=marker, ls="", mfc="none")
    axes.axhline(TIME_LIMIT, color="grey", ls=":", label="time limit; above it, no proof")
    axes.set(xscale="log", yscale="log", xlabel="families, paper kind", ylabel="median seconds to proof")
    axes.set_xticks(sizes, map(str, sizes))
    axes.minorticks_off()
    figure.legend(loc="outside lower center", ncols=4, frameon=False, columnspacing=1, fontsize="small")
    figure.savefig(path, dpi=130)


def times_to_proof(args, pool):
    """An exact method that proves nothing of one size is not run on the larger ones."""
    limits, rows, cells = dict.fromkeys(EXACT, TIME_LIMIT) | dict.fromkeys(HEURISTICS, GUESSING_TIME), [], []
    for size in TO_PROVE:
        rows.append(row := row_of(pool, size, PROOF_SEEDS, limits))
        distances = (distance_cell(row[method], row["bnb"]) for method in HEURISTICS)
        cells.append((size.families, *(proof_cell(row.get(method)) for method in EXACT), *distances))
        limits = {m: limit for m, limit in limits.items() if m in HEURISTICS or any(run.proved for run in row[m])}
    publish(args, "time to proof", ("Families", *map(heading, (*EXACT, *HEURISTICS))), cells)
    folder = DOCS if args.write else Path("build")
    folder.mkdir(exist_ok=True)
    plot(rows, folder / "time-to-proof.png")


def other_kinds(args, pool):
    cells = []
    for size in TO_COMPARE:
        row = row_of(pool, size, COMPARED_SEEDS, dict.fromkeys(COMPARED, COMPARED_TIME))
        beaten = sum(
            any(run.overhead < ours.overhead for run in runs) for ours, *runs in zip(*row.values(), strict=True)
        )
        cells.append((size, *map(overhead_cell, row.values()), f"{beaten}/{COMPARED_SEEDS}"))
    publish(args, "other kinds", ("Instances", *map(heading, COMPARED), "`bnb` beaten"), cells)


def main():
    args = options(__doc__)
    with workers(args.jobs) as pool:
        other_kinds(args, pool)
        times_to_proof(args, pool)


if __name__ == "__main__":
    main()
