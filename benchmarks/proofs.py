"""`bnb` and `search` by kind and size. It takes about 8 minutes of one core, and the last table needs two.

python benchmarks/proofs.py [--jobs N] [--write]
"""

from statistics import mean, median

from measuring import duration, options, publish, tasks, timed, workers

SEEDS = 20
PROOFS = [
    *(("paper", families, 60) for families in (8, 15, 25, 40, 100, 1000, 10_000)),
    ("long", 15, 30),
    ("mid", 15, 30),
]
GUESSED_SIZES, GUESSED_SEEDS, GUESSING_TIME = (8, 15, 20, 25, 30, 35, 40), 50, 0.1
DUELS = [("paper", 40), ("long", 15), ("mid", 15), ("wide", 15), ("loose", 30), ("paper", 10_000), ("loose", 1000)]
DUEL_TIME = 0.5
THREADED = [("paper", 40, 20), ("paper", 100, 10), ("paper", 1000, 5)]


def proof_row(run, kind, families, limit):
    runs = run(kind, families, SEEDS, "bnb", limit)
    seconds = [one.seconds for one in runs]
    proved = f"{sum(one.proved for one in runs)}/{SEEDS}"
    worst_gap = f"{max(one.gap for one in runs):.1%}"
    return (
        f"{kind} {families:,}",
        f"{limit} s",
        proved,
        duration(median(seconds)),
        duration(max(seconds)),
        worst_gap,
    )


def hits(run, families):
    optima = run("paper", families, GUESSED_SEEDS, "bnb", 60)
    guesses = run("paper", families, GUESSED_SEEDS, "search", GUESSING_TIME)
    return sum(guess.overhead == optimum.bound for guess, optimum in zip(guesses, optima, strict=True))


def duel_row(run, kind, families):
    ours, theirs = ([one.overhead for one in run(kind, families, SEEDS, m, DUEL_TIME)] for m in ("search", "macde"))
    pairs = list(zip(ours, theirs, strict=True))
    score = f"{sum(a < b for a, b in pairs)} / {sum(a == b for a, b in pairs)} / {sum(a > b for a, b in pairs)}"
    return f"{kind} {families:,}", f"{mean(ours):,.1f}", f"{mean(theirs):,.1f}", score


def threads_row(kind, families, seeds):
    one, two = (sum(timed(task).seconds for task in tasks(kind, families, seeds, "bnb", 60, n)) for n in (1, 2))
    return f"{kind} {families:,}", seeds, duration(one / seeds), duration(two / seeds), f"{one / two:.2f}"


def main():
    args = options(__doc__)
    with workers(args.jobs) as pool:

        def run(*what):
            return list(pool.map(timed, tasks(*what)))

        headings = ("Instances", "Limit", "Proved", "Median", "Longest", "Worst gap")
        publish(args, "proofs", headings, [proof_row(run, *row) for row in PROOFS])
        counts = [hits(run, families) for families in GUESSED_SIZES]
        shares = (f"{count / GUESSED_SEEDS:.0%}" for count in counts)
        row = ("At the optimum", *shares, f"{mean(counts) / GUESSED_SEEDS:.1%}")
        publish(args, "search", ("Families", *GUESSED_SIZES, "All"), [row])
        headings = ("Instances", "`search`", "`macde`", "Wins / ties / losses")
        publish(args, "search and macde", headings, [duel_row(run, *row) for row in DUELS])
    headings = ("Instances", "Seeds", "One thread", "Two threads", "Speed-up")
    publish(args, "threads", headings, [threads_row(*row) for row in THREADED])


if __name__ == "__main__":
    main()
