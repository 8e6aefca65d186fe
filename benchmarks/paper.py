"""The bundled studies of the paper's section 4, as the tables of docs/measurements/paper.md. It takes 6 minutes.

python benchmarks/paper.py [--jobs N] [--write]

The studies' folders go into the folder that STUDIES names in the environment, if any, and are then resumed.
"""

import os
import tempfile
from functools import partial
from pathlib import Path

import pandas as pd
from measuring import options, publish

import qualrun
from qualrun.compare.report.statistics import holm, paired

CASES = Path(__file__).parents[1] / "tests" / "cases"
ACTUAL = {"method": "macde", "parameters": {"slack": "actual"}}
KINDEST, CSH = "macde slack=actual", "csh (reconstruction)"


def distance(runs):
    return f"{runs['distance'].mean():.2%}"


def with_saving(runs):
    return f"{distance(runs)}, {runs['saving_share'].mean():.0%}"


def ratio_and_distance(runs):
    return f"{runs['ratio'].mean():.3f}, {distance(runs)}"


def crossed(runs, down, across, cell):
    """The headings and rows of a table with a cell for each pair of values."""
    columns = list(dict.fromkeys(runs[across]))
    rows = [
        (label, *(cell(group[group[across] == column]) for column in columns))
        for label, group in runs.groupby(down, sort=False)
    ]
    return (down.capitalize(), *columns), rows


def tests(runs):
    """MACDE against each baseline, on each range: over all sizes, at the smallest, and at the largest two."""
    rows, p_values = [], []
    for name, of_range in runs.groupby("thresholds", sort=False):
        for low, high in ((15, 40), (15, 15), (35, 40)):
            means = of_range[of_range["families"].between(low, high)].pivot_table("rpd", "unit", "method")
            for rival in ("de", CSH):
                pair = paired(means[KINDEST].to_numpy(), means[rival].to_numpy())
                sizes = f"{low} to {high}" if low < high else low
                rows.append(
                    (name, sizes, rival, f"{pair.wins} / {pair.ties} / {pair.losses}", f"{pair.effect:.2f}")
                )
                p_values.append(pair.p)
    rows = [(*row, "< 0.001" if p < 0.001 else f"{p:.2g}") for row, p in zip(rows, holm(p_values), strict=True)]
    return ("Thresholds", "Families", "Against", "Wins / ties / losses", "Effect", "p"), rows


def main():
    args = options(__doc__)
    show = partial(publish, args, page="paper.md")

    def study(name, **keys):
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(os.environ.get("STUDIES", scratch), name)
            runs = qualrun.run_study(None if keys else name, out=folder, jobs=args.jobs, report=False, **keys)
        if not runs["proved"].all() or (runs["status"] == "failed").any():
            raise SystemExit(f"{name}: a run failed or an optimum is not proved, so the headings would be wrong")
        thresholds = runs["series"].str.extract(r"threshold=(\S+)")[0]
        sizes = runs["families"].map("{:,} families".format)
        method = runs["method"].replace("csh", CSH)
        return runs.assign(method=method, thresholds=thresholds, instances=thresholds + ", " + sizes)

    runs = study("paper-methods")
    show("methods", *crossed(runs, "instances", "method", with_saving))
    show("hits", *crossed(runs, "thresholds", "method", lambda r: f"{distance(r)}, {r.at_optimum.mean():.1%}"))
    show("pairs", *tests(runs))
    show("convergence", *crossed(study("paper-convergence"), "method", "instances", distance))
    show("parameters", *crossed(study("paper-parameters"), "method", "instances", distance))
    runs = study("paper-qual-runs").query("method == @KINDEST")
    runs = runs.assign(range=runs["series"].str.partition("qual_run=")[2])
    show("qual-runs", *crossed(runs, "range", "instances", ratio_and_distance))
    show("large", *crossed(study("large").query("method != 'search'"), "instances", "method", with_saving))

    values = pd.read_csv(CASES / "values.csv").query("proved == 'yes'").set_index("instance")["overhead"]
    files = [CASES / f"{name}.csv" for name in values.index]
    runs = study("cases", instances=files, methods=["macde", ACTUAL, "de", "csh"], seeds=5)
    if (runs["best"] != runs["instance"].map(values)).any():
        raise SystemExit("an optimum differs from the stored one")
    small = runs["instance"].str.startswith("paper") & (runs["families"] <= 8)
    kind = runs["instance"].str.partition("-")[0]
    runs = runs.assign(cases=kind.replace("paper", "paper, 15 to 100").mask(small, "paper, 3 to 8"))
    show("cases", *crossed(runs, "cases", "method", distance))


if __name__ == "__main__":
    main()
