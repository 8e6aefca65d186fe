"""The bundled studies of the paper's section 4, as the tables of docs/paper.md. It takes about 3 minutes.

python benchmarks/paper.py [--jobs N] [--write]
"""

import tempfile
from functools import partial
from pathlib import Path

import pandas as pd
from measuring import duration, options, publish

import qualrun

CASES = Path(__file__).parents[1] / "tests" / "cases"


def distance(runs):
    return f"{runs['distance'].mean():.2%}"


def distance_and_time(runs):
    return f"{distance(runs)}, {duration(runs['seconds'].mean())}"


def with_saving(runs):
    return f"{distance(runs)}, {runs['saving_share'].mean():.0%}, {duration(runs['seconds'].mean())}"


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


def main():
    args = options(__doc__)
    show = partial(publish, args, page="paper.md")

    def study(*source, **keys):
        with tempfile.TemporaryDirectory() as folder:
            runs = qualrun.run_study(*source, out=folder, jobs=args.jobs, report=False, **keys)
            if source == ("paper-methods",):
                pairs = pd.read_csv(qualrun.write_report(folder).with_name("tables") / "pairs.csv")
                rows = [
                    (f"{p.first} and {p.second}", f"{p.wins} / {p.ties} / {p.losses}", f"{p.p_holm:.1g}")
                    for p in pairs.itertuples()
                ]
                show("pairs", ("Pair", "Wins / ties / losses", "Wilcoxon's p, with Holm's correction"), rows)
        if not runs["proved"].all() or (runs["status"] == "failed").any():
            raise SystemExit(f"{source}: a run failed or an optimum is not proved, so the headings would be wrong")
        return runs.assign(size=runs["families"].map("{:,} families".format))

    runs = study("paper-methods")
    show("methods", *crossed(runs, "size", "method", with_saving))
    show(
        "hits",
        *crossed(runs.assign(runs="At the optimum"), "runs", "method", lambda r: f"{r.at_optimum.mean():.1%}"),
    )
    runs = study("paper-convergence")
    parts = runs["method"].str.split(" generations=", expand=True)
    runs = runs.assign(generations=parts[1], column=parts[0] + ", " + runs["size"])
    show("convergence", *crossed(runs, "generations", "column", distance_and_time))
    show("parameters", *crossed(study("paper-parameters"), "method", "size", distance_and_time))
    runs = study("paper-qual-runs").query("method == 'macde'")
    runs = runs.assign(range=runs["series"].str.partition("=")[2])
    show("qual-runs", *crossed(runs, "range", "size", ratio_and_distance))
    show("large", *crossed(study("large"), "size", "method", with_saving))

    values = pd.read_csv(CASES / "values.csv").query("proved == 'yes'").set_index("instance")["overhead"]
    runs = study(
        instances=[CASES / f"{name}.csv" for name in values.index], methods=["macde", "de", "csh"], seeds=5
    )
    if (runs["best"] != runs["instance"].map(values)).any():
        raise SystemExit("an optimum differs from the stored one")
    small = runs["instance"].str.startswith("paper") & (runs["families"] <= 8)
    kind = runs["instance"].str.partition("-")[0]
    runs = runs.assign(cases=kind.replace("paper", "paper, 15 to 100").mask(small, "paper, 3 to 8"))
    show("cases", *crossed(runs, "cases", "method", distance))


if __name__ == "__main__":
    main()
