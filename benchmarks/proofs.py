"""`bnb` and `search` by kind and size. It takes about 20 minutes of one core, and the last table needs two.

python benchmarks/proofs.py [--jobs N] [--write]
"""

from statistics import mean, median

from measuring import Size, duration, options, publish, tasks, timed, workers

SEEDS = 20
RANGES = [(10, 30), (20, 60), (50, 200)]
QUEUES = [(20, 5, 20), (50, 5, 20), (100, 5, 20), (300, 10, 10), (1000, 30, 5)]  # families, seconds and seeds
PROOFS = [  # with seconds and seeds
    *((Size("paper", families), 60, SEEDS) for families in (8, 15, 25, 40, 100, 1000, 10_000)),
    (Size("long", 15), 30, SEEDS),
    (Size("mid", 15), 30, SEEDS),
    (Size("wide", 15), 30, SEEDS),
    (Size("loose", 30), 30, 10),
    (Size("loose", 100), 30, 5),
]
DUELS = [
    *(Size(kind, 15) for kind in ("long", "mid", "wide")),
    *(Size("paper", families) for families in (40, 10_000)),
    *(Size("loose", families) for families in (30, 1000)),
    *(Size(kind, 100) for kind in ("queue", "queue-fresh")),
]
DUEL_TIME, DUEL_SEEDS = 0.5, 10
THREADED = [(Size("paper", 40), 20), (Size("paper", 100), 10), (Size("paper", 1000), 5)]


def proof_row(label, limit, runs):
    seconds, gaps = [one.seconds for one in runs], [one.gap for one in runs]
    proved = f"{sum(one.proved for one in runs)}/{len(runs)}"
    times = duration(median(seconds)), duration(max(seconds))
    return label, f"{limit} s", proved, *times, f"{mean(gaps):.2%}", f"{max(gaps):.2%}"


def queue_rows(run):
    """Each row pools the ranges of thresholds."""
    for families, limit, seeds in QUEUES:
        for kind in ("queue", "queue-fresh"):
            runs = [one for ends in RANGES for one in run(Size(kind, families, ends), seeds, "bnb", limit)]
            yield proof_row(Size(kind, families), limit, runs)


def duel_row(run, size):
    ours, theirs = ([one.overhead for one in run(size, DUEL_SEEDS, m, DUEL_TIME)] for m in ("search", "macde"))
    pairs = list(zip(ours, theirs, strict=True))
    score = f"{sum(a < b for a, b in pairs)} / {sum(a == b for a, b in pairs)} / {sum(a > b for a, b in pairs)}"
    return size, f"{mean(ours):,.1f}", f"{mean(theirs):,.1f}", score


def threads_row(size, seeds):
    one, two = (sum(timed(task).seconds for task in tasks(size, seeds, "bnb", 60, n)) for n in (1, 2))
    return size, seeds, duration(one / seeds), duration(two / seeds), f"{one / two:.2f}"


def main():
    args = options(__doc__)
    with workers(args.jobs) as pool:

        def run(*what):
            return list(pool.map(timed, tasks(*what)))

        headings = ("Instances", "Limit", "Proved", "Median", "Longest", "Mean gap", "Worst gap")
        publish(args, "queues", headings, list(queue_rows(run)))
        rows = [proof_row(size, limit, run(size, seeds, "bnb", limit)) for size, limit, seeds in PROOFS]
        publish(args, "proofs", headings, rows)
        headings = ("Instances", "`search`", "`macde`", "Wins / ties / losses")
        publish(args, "search and macde", headings, [duel_row(run, size) for size in DUELS])
    headings = ("Instances", "Seeds", "One thread", "Two threads", "Speed-up")
    publish(args, "threads", headings, [threads_row(*row) for row in THREADED])


if __name__ == "__main__":
    main()
