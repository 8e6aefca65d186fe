"""Instances that many tests share."""

import csv
import random
from pathlib import Path

from hypothesis import strategies as st

from qualrun import Family, Instance

CASES = Path(__file__).parent / "cases"


def worked_example(**options):
    """Fig. 1's jobs and thresholds. Grouped costs 140, the optimum is 80, and 102 under `reaches`."""
    rows = [("A", 6, 60, 8, 60, 2), ("B", 5, 70, 5, 70, 3), ("C", 4, 55, 12, 55, 3)]
    return Instance([Family(*row) for row in rows], **options)


def case(name):
    """A generated instance from tests/cases."""
    with (CASES / f"{name}.csv").open() as file:
        return Instance([Family(row[0], *map(int, row[1:])) for row in list(csv.reader(file))[1:]], name=name)


def proved_values():
    """The optimum of each case, as an independent program proved it."""
    with (CASES / "values.csv").open() as file:
        return {row["instance"]: int(row["overhead"]) for row in csv.DictReader(file) if row["proved"] == "yes"}


def awkward_instance(rng, most_families=4, most_jobs=4):
    """A small instance rich in edge cases: zeros, ties, twins, decimals, expired and set-up families."""
    rng = random.Random(rng) if isinstance(rng, int) else rng
    rule = rng.choice(["exceeds", "exceeds", "reaches"])
    setups = rng.choice([(0, 0), (0, 3), (1, 6), (1, 16), (5, 40)])
    qual_runs = rng.choice([(0, 4), (10, 30), (20, 22), (50, 80)])
    widest = rng.choice([2, 3, 4, 6, 9])
    with_since, divisor = rng.random() < 0.4, rng.choice([1, 1, 1, 10])
    rows = []
    for _ in range(max(rng.randint(1, most_families), rng.randint(1, most_families))):
        if rows and rng.random() < 0.15:
            rows.append(rng.choice(rows))
            continue
        jobs = 0 if rng.random() < 0.03 else rng.randint(1, most_jobs)
        threshold = None if rng.random() < 0.04 else rng.randint(int(rule == "reaches"), widest)
        since = rng.randint(0, (threshold or 0) + 1) if with_since and rng.random() < 0.6 else 0
        rows.append((jobs, 1, rng.randint(*setups) / divisor, rng.randint(*qual_runs) / divisor, threshold, since))
    families = [Family(f"F{number}", *row) for number, row in enumerate(rows)]
    set_up_for = rng.choice(families).name if rng.random() < 0.35 else None
    return Instance(families, set_up_for=set_up_for, threshold_rule=rule)


def awkward_instances(most_families=4, most_jobs=4):
    """The same as a Hypothesis strategy."""
    return st.integers(0, 2**32).map(lambda seed: awkward_instance(seed, most_families, most_jobs))
