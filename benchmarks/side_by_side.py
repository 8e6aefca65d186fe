"""Every method on the same instances with the same time: `make bench`. It takes about 45 minutes with 2 jobs.

python benchmarks/side_by_side.py [--jobs N] [--write]
"""

import sys
from pathlib import Path
from statistics import mean, median

from matplotlib.figure import Figure
from measuring import DOCS, REFUSED, duration, options, publish, tasks, timed, workers

TIME_LIMIT = 30
EXACT = ("bnb", "cpsat", "highs-flow", "highs", "didppy")
HEURISTICS = ("search", "macde")
GUESSING_TIME = 0.1  # for the heuristics, where the question is the time to proof
TO_PROVE = [("paper", 3, 20), ("paper", 5, 5), ("paper", 8, 20), ("paper", 15, 5), ("paper", 40, 5)]
TO_BOUND = [("wide", 6, 5), ("wide", 15, 5), ("loose", 30, 5)]
SLOW_SEEDS = 5  # of a method that has failed to prove one of a row's first five
STYLES = [("#0072B2", "o"), ("#D55E00", "s"), ("#009E73", "^"), ("#000000", "v"), ("#CC79A7", "D")]


def row_of(pool, kind, families, seeds, heuristic_time):
    """The runs by method. No bound may lie above any schedule of its instance."""
    row = {}
    for method in (*EXACT, *HEURISTICS):
        wanted = tasks(kind, families, seeds, method, TIME_LIMIT if method in EXACT else heuristic_time)
        row[method] = list(pool.map(timed, wanted[:SLOW_SEEDS]))
        if method in HEURISTICS or all(run.proved for run in row[method]):
            row[method] += pool.map(timed, wanted[SLOW_SEEDS:])
        print(kind, families, method, [run[1:3] for run in row[method]], file=sys.stderr, flush=True)
    for seed in range(seeds):
        runs = [runs[seed] for runs in row.values() if seed < len(runs)]
        if max(run.bound or 0 for run in runs) > min(run.overhead for run in runs):
            raise SystemExit(f"a bound lies above a schedule: {runs}")
    return row


def time_to_proof(runs):
    """The median, or None if most runs ended without a proof."""
    seconds = median(run.seconds if run.proved else float("inf") for run in runs)
    return seconds if seconds < float("inf") else None


def proof_cell(runs):
    seconds, proved = time_to_proof(runs), f"{sum(run.proved for run in runs)}/{len(runs)}"
    return f"{duration(seconds)} ({proved})" if seconds else f"gap {mean(run.gap for run in runs):.1%} ({proved})"


def distance_cell(runs, best):
    return f"{mean(1 - other.overhead / run.overhead for run, other in zip(runs, best, strict=True)):.2%}"


def overhead_cell(runs):
    if refused := sum(run.overhead == REFUSED for run in runs):
        return f"refuses {refused}"
    gap = "" if runs[0].gap is None else f" ({mean(run.gap for run in runs):.1%})"
    return f"{mean(run.overhead for run in runs):.1f}{gap}"


def plot(rows, path):
    figure = Figure(figsize=(7.5, 4), layout="constrained")
    axes, sizes = figure.subplots(), [families for _, families, _ in TO_PROVE]
    for place, (method, (colour, marker)) in enumerate(zip(EXACT, STYLES, strict=True)):
        medians = [time_to_proof(row[method]) or float("nan") for row in rows]
        axes.plot(sizes, medians, color=colour, marker=marker, label=method)
        failed = [
            size * 1.04 ** (place - 2)
            for size, row in zip(sizes, rows, strict=True)
            if not time_to_proof(row[method])
        ]
        axes.plot(failed, [1.7 * TIME_LIMIT] * len(failed), color=colour, marker=marker, ls="", mfc="none")
    axes.axhline(TIME_LIMIT, color="grey", ls=":", label="time limit; above it, no proof")
    axes.set(xscale="log", yscale="log", xlabel="families, paper kind", ylabel="median seconds to proof")
    axes.set_xticks(sizes, map(str, sizes))
    axes.minorticks_off()
    figure.legend(loc="outside lower center", ncols=6, frameon=False, columnspacing=1, fontsize="small")
    figure.savefig(path, dpi=130)


def main():
    args = options(__doc__)
    with workers(args.jobs) as pool:
        rows = [row_of(pool, *size, GUESSING_TIME) for size in TO_PROVE]
        cells = [
            (
                families,
                *(proof_cell(row[m]) for m in EXACT),
                *(distance_cell(row[m], row["bnb"]) for m in HEURISTICS),
            )
            for (_, families, _), row in zip(TO_PROVE, rows, strict=True)
        ]
        publish(args, "time to proof", ("Families", *(f"`{m}`" for m in (*EXACT, *HEURISTICS))), cells)
        folder = DOCS if args.write else Path("build")
        folder.mkdir(exist_ok=True)
        plot(rows, folder / "time-to-proof.png")
        cells = []
        for kind, families, seeds in TO_BOUND:
            row = row_of(pool, kind, families, seeds, TIME_LIMIT)
            beaten = sum(
                any(runs[s].overhead < row["bnb"][s].overhead for runs in row.values()) for s in range(seeds)
            )
            worst = max(run.gap for run in row["bnb"])
            cells.append(
                (f"{kind} {families}", *map(overhead_cell, row.values()), f"{worst:.1%}", f"{beaten}/{seeds}")
            )
    headings = ("Instances", *(f"`{m}`" for m in row), "Worst gap of `bnb`", "`bnb` beaten")
    publish(args, "open kinds", headings, cells)


if __name__ == "__main__":
    main()
