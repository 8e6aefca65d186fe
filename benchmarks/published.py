"""Readers for the published instances of docs/measurements/lots.md, in their own forms.

Each job is a family of its own, with no qual-run. A set's folder also holds `values.csv`, with the columns `name`
and `value`, and `machines` for `pwt`.
"""

import csv
import re
from collections.abc import Iterator
from pathlib import Path

from qualrun import Family, Instance, Lot, Machine


def instances(folder: str | Path, name: str) -> Iterator[tuple[str, Instance, int]]:
    """Each instance of a set (wtsds, wt40, wt100 or pwt) that has a value, with its name and that value."""
    home = Path(folder) / ("wt" if name in ("wt40", "wt100") else name)
    with (home / "values.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        label, value = row["name"], int(row["value"])
        if name == "wtsds":
            yield label, _with_setups(home / f"{label}.instance"), value
        elif name == "pwt":
            machines = int(row["machines"])
            numbers = _numbers(home / f"{label}.dat")[1:]
            due = [time // machines for time in numbers[1::3]]
            yield f"{label}x{machines}", _instance(numbers[::3], numbers[2::3], due, machines), value
        elif label.startswith(f"{name}_"):
            jobs, number = int(name[2:]), int(label.partition("_")[2])
            numbers = _numbers(home / f"{name}.txt")[3 * jobs * (number - 1) : 3 * jobs * number]
            yield label, _instance(numbers[:jobs], numbers[jobs:-jobs], numbers[-jobs:], 1), value


def _numbers(path: Path) -> list[int]:
    return [int(word) for word in path.read_text(encoding="utf-8").split()]


def _with_setups(path: Path) -> Instance:
    parts = re.split(
        r"Process Times:|Weights:|Duedates:|Setup Times:|End Problem", path.read_text(encoding="utf-8")
    )
    times, weights, due, triples = ([int(word) for word in part.split()] for part in parts[1:5])
    setups = {(a, b): time for a, b, time in zip(triples[::3], triples[1::3], triples[2::3], strict=True)}
    return _instance(times, weights, due, 1, setups)


def _instance(
    times: list[int],
    weights: list[int],
    due: list[int],
    machines: int,
    setups: dict[tuple[int, int], int] | None = None,
) -> Instance:
    setups = setups or {}
    return Instance(
        [Family(f"F{job}", 1, time, setups.get((-1, job), 0), 0, None) for job, time in enumerate(times)],
        lots=[Lot(f"J{job}", f"F{job}", due=due[job], weight=weight) for job, weight in enumerate(weights)],
        machines=[Machine(f"M{number}") for number in range(machines)],
        setups={(f"F{a}", f"F{b}"): time for (a, b), time in setups.items() if a >= 0},
        objective="tardiness",
    )
