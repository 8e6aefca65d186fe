"""The public sets that we measure on, with their published values.

Clone these repositories from github.com into one folder, under any names:

    fjsp, jsp, jsp-twt   ScheduleOpt/benchmarks
    hfsp, nwfsp          PyJobShop/Experiments
    knopp                sebastian-knopp/cjs-instances
    wtsds, wt40, wt100   cicirello/scheduling-benchmarks
    the optima of wtsds  fontanf/parallelschedulingsolver

For pwt, add a folder `pwt` with files from DanielKowalczyk1984/PM, and a `values.csv` with the columns `name`,
`machines`, `value` and `proved`.

A part of a set follows a colon: `fjsp:Brandimarte`, `fjsp:rdata` (the start of a folder's name), `hfsp:50` and
`nwfsp:20` (the number of jobs), `knopp:random` or `knopp:industry`.
"""

import csv
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import qualrun

# Bierwirth and Kuhpfahl's, at second hand. We found no table of the others that we could open.
LAWRENCE_TARDINESS = {"la01": 2299, "la16": 1169}


class Published(NamedTuple):
    name: str
    instance: qualrun.Instance
    value: int | None  # the best known, if we have one
    proved: bool


def instances(folder: str | Path, name: str, every: int = 1) -> Iterator[Published]:
    """Each instance of a set or of its part, or every so many of them. Each is read only when it is reached."""
    kind, _, part = name.partition(":")
    if kind not in SETS:
        raise SystemExit(f"the set must be one of {', '.join(SETS)}, not {kind}")
    entries = list(SETS[kind](Path(folder), kind, part))
    if not entries:
        raise SystemExit(f"{folder} has no instance of {name}")
    for label, file, options, value, proved in entries[::every]:
        yield Published(label, qualrun.read(file, **options), value, proved)


def _found(folder, path):
    for match in folder.glob(f"*/{path}"):
        return match
    raise SystemExit(f"no repository in {folder} has {path}; benchmarks/published.py says which to clone")


def _rows(file):
    with file.open(encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def _in_order(files):
    return sorted(files, key=lambda file: re.sub(r"\d+", lambda digits: digits[0].zfill(6), str(file)))


def _bounds(file):
    rows = json.loads(file.read_text(encoding="utf-8"))
    return {row["instance"]: (row["upper_bound"], row["lower_bound"] == row["upper_bound"]) for row in rows}


def _flexible(folder, _, part):
    home = _found(folder, "flexible-jobshop")
    known = _bounds(home / "solutions/bks.json")
    for file in _in_order((home / "instances/fjsp").rglob("*.txt")):
        if any(name.lower().startswith(part.lower()) for name in file.relative_to(home).parts[2:-1]):
            name = f"{file.stem}_{file.parent.name}" if file.parent.name.endswith("data") else file.stem
            name = f"dpp{name}" if file.parent.name.startswith("Dauzere") else name
            yield name, file, {"read_as": "fjsp"}, *known[name]


def _job_shops(folder, kind, _):
    home = _found(folder, "jobshop")
    if kind == "jsp":
        known = _bounds(home / "solutions/bks.json")
    else:
        known = {name: (value, False) for name, value in LAWRENCE_TARDINESS.items()}
    for file in _in_order((home / "instances/text/Lawrence1984").glob("*.txt")):
        yield file.stem, file, {"read_as": kind}, *known.get(file.stem, (None, False))


def _flow_shops(folder, kind, part):
    """A value is proved if a solver's bound meets it. One below such a bound cannot be right, and is left out."""
    problem, category = ("HFSP", "Ruben") if kind == "hfsp" else ("NW-PFSP", "Taillard")
    home, bounds = _found(folder, f"data/instances/{problem}"), {}
    for row in _rows(home.parents[1] / "results.csv"):
        if row["problem"] == problem and row["lower_bound"]:
            bounds[row["instance"]] = max(bounds.get(row["instance"], 0), float(row["lower_bound"]))
    for row in _rows(home.parents[1] / "bks.csv"):
        if (row["problem"], row["category"]) == (problem, category):
            file, value, bound = home / row["instance"], int(row["bks"]), bounds.get(row["instance"], 0)
            if part in ("", file.read_text(encoding="utf-8").split(maxsplit=1)[0]):
                yield (
                    f"{kind}{file.stem}",
                    file,
                    {"read_as": kind},
                    None if value < bound else value,
                    value == bound,
                )


def _knopp(folder, _, part):
    home = _found(folder, "instances/random-results.csv").parent
    for table in sorted(home.glob(f"{part}*-results.csv")):
        for name, value in (row.values() for row in _rows(table)):
            yield name, home / f"{name}.cjs.input", {"read_as": "cjs"}, int(value), False


def _with_setups(folder, *_):
    home = _found(folder, "wtsds")
    for row in _rows(_found(folder, "data/data_single_twt_setup_times.csv")):
        file, value = home / Path(row["Path"]).name, row["Best known solution value"]
        yield file.stem, file, {"read_as": "wtsds"}, int(value), value == row["Best known bound"]


def _or_library(folder, kind, _):
    """A value counts as proved only if it is 0: the files do not say which of the others are."""
    file = _found(folder, f"wt/{kind}.txt")
    values = file.with_name("wtbest100b.txt" if kind == "wt100" else "wtopt40.txt").read_text(encoding="utf-8")
    for number, value in enumerate(map(int, values.split()), 1):
        yield f"{kind}_{number}", file, {"read_as": f"wt:{number}"}, value, value == 0


def _parallel(folder, *_):
    for row in _rows(folder / "pwt/values.csv"):
        name, options = f"{row['name']}x{row['machines']}", {"read_as": "pwt", "machines": int(row["machines"])}
        yield name, folder / f"pwt/{row['name']}.dat", options, int(row["value"]), row["proved"] == "1"


SETS = {
    "fjsp": _flexible,
    "hfsp": _flow_shops,
    "nwfsp": _flow_shops,
    "jsp": _job_shops,
    "jsp-twt": _job_shops,
    "knopp": _knopp,
    "wtsds": _with_setups,
    "wt40": _or_library,
    "wt100": _or_library,
    "pwt": _parallel,
}
