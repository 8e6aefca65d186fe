"""The figures that the README quotes: one yardstick, and one budget in each table. About 3 minutes of one core.

python benchmarks/headlines.py [--jobs N] [--write] [--scale 5]
"""

from statistics import geometric_mean, mean, median

from measuring import Size, duration, options, publish, tasks, timed, workers

GUESSING_TIME, PROVING_TIME = 0.1, 3
HEURISTICS = {
    "search": "`search`",
    "macde": "`macde`, `slack=actual`",
    "de": "`de`",
    "csh": "`csh`, our reconstruction",
}
RANGES, FAMILIES, GUESSED_SEEDS = [(3, 8), (2, 3)], (15, 20, 25, 30, 35, 40), 10
RACE, RACE_SEEDS = Size("paper", 8), 30
PROOFS = [  # with seeds; those that may use all their time have fewer
    (Size("paper", 15), 50),
    (Size("paper", 40), 50),
    (Size("queue", 100), 50),
    (Size("queue", 1000), 30),
    (Size("queue", 10_000), 5),
    (Size("wide", 15), 3),
    (Size("fab", 20, machines=3), 15),
    (Size("paper", 8, machines=2), 5),
    (Size("fab", 400, machines=40), 3),
]


def heuristic_rows(run):
    for threshold in RANGES:
        sizes = [Size("paper", families, threshold) for families in FAMILIES]

        def all_sizes(method, limit, sizes=sizes):
            # Each size has seeds of its own: with one seed, a smaller instance is the head of a larger one.
            return [one for size in sizes for one in run(size, GUESSED_SEEDS, method, limit, 100 * size.families)]

        optima = all_sizes("bnb", 600)
        if not all(one.proved for one in optima):
            raise SystemExit("an optimum is not proved, so the headings would be wrong")
        for method, label in HEURISTICS.items():
            pairs = list(zip(all_sizes(method, GUESSING_TIME), optima, strict=True))
            yield (
                "{}..{}".format(*threshold),
                label,
                f"{sum(one.overhead == best.overhead for one, best in pairs)}/{len(pairs)}",
                f"{mean(1 - best.overhead / one.overhead for one, best in pairs):.2%}",
                f"{mean(1 - best.makespan / one.makespan for one, best in pairs):.3%}",
                duration(median(one.seconds for one, _ in pairs)),
            )


def proof_row(runs):
    return (
        runs[0].task.size,
        f"`{runs[0].task.method}`",
        f"{sum(one.proved for one in runs)}/{len(runs)}",
        duration(median(one.seconds for one in runs)),
        f"{mean(one.gap for one in runs):.2%}",
        f"{max(one.gap for one in runs):.2%}",
        f"{mean(1 - one.makespan_bound / one.makespan for one in runs):.3%}",
    )


def race_row(ours, theirs):
    """A run without a proof counts with its limit, which favours `cpsat`."""
    ratios = [other.seconds / one.seconds for one, other in zip(ours, theirs, strict=True)]
    return RACE, len(ratios), *(f"{summary(ratios):,.0f}" for summary in (geometric_mean, min, max))


def main():
    args = options(__doc__, scaled=True)
    with workers(args.jobs) as pool:

        def run(size, seeds, method, limit, offset=0):
            listed = tasks(size, max(1, round(seeds * args.scale)), method, limit)
            return list(pool.map(timed, [task._replace(seed=task.seed + offset) for task in listed]))

        headings = ("Thresholds", "Method", "At the optimum", "Distance", "On the makespan", "Median time")
        publish(args, "headline heuristics", headings, list(heuristic_rows(run)))
        race = [run(RACE, RACE_SEEDS, method, PROVING_TIME) for method in ("bnb", "cpsat")]
        runs = [*race, *(run(size, seeds, "bnb", PROVING_TIME) for size, seeds in PROOFS)]
    headings = ("Instances", "Method", "Proved", "Median time", "Mean gap", "Worst gap", "Mean gap on the makespan")
    publish(args, "headline proofs", headings, map(proof_row, runs))
    publish(args, "headline race", ("Instances", "Count", "Geometric mean", "Least", "Most"), [race_row(*race)])


if __name__ == "__main__":
    main()
