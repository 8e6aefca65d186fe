"""The dispatch list: a row for each job, in the order in which they run."""

import csv
from collections.abc import Iterator
from datetime import datetime
from itertools import repeat
from pathlib import Path
from typing import NamedTuple

from qualrun.instances.files.text import for_spreadsheet
from qualrun.instances.files.writing.clock import Clock
from qualrun.instances.problem.instance import columns_of, scale_of
from qualrun.instances.problem.quantities import Time, from_ticks
from qualrun.instances.problem.schedule import Schedule, ledger_of


class Dispatch(NamedTuple):
    """One job, from the start of its setup, if it has one, to its end. None is no setup or no qual-run."""

    position: int
    lot: str
    family: str
    setup: Time | None
    qual_run: Time | None
    start: Time | datetime
    end: Time | datetime


def dispatch_rows(schedule: Schedule, clock: Clock | None) -> Iterator[Dispatch]:
    """The jobs in order. Each family's lots keep theirs."""
    instance, ledger = schedule.instance, ledger_of(schedule)
    scale, processing = scale_of(instance), columns_of(instance).processing.tolist()
    queues = {name: iter(lots) for name, lots in (instance.lots or {}).items()}
    position = ticks = 0
    start: Time | datetime = clock.at(0) if clock else 0
    for row, jobs, has_setup, has_qual_run, setup, qual_run in zip(*(c.tolist() for c in ledger[:6]), strict=True):
        name = instance.families[row].name
        lots = queues.get(name, repeat(""))
        paid = (
            from_ticks(setup, scale) if has_setup else None,
            from_ticks(qual_run, scale) if has_qual_run else None,
        )
        ticks += setup + qual_run
        for _ in range(jobs):
            position += 1
            ticks += processing[row]
            end = clock.at(ticks / scale) if clock else from_ticks(ticks, scale)
            yield Dispatch(position, next(lots), name, *paid, start, end)
            start, paid = end, (None, None)


def write_dispatch_csv(schedule: Schedule, path: Path, clock: Clock | None) -> None:
    """The list as CSV."""
    instance = schedule.instance
    names = [*(f.name for f in instance.families), *map("".join, (instance.lots or {}).values())]
    with path.open("w", encoding=csv_encoding(names), newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(Dispatch._fields)
        writer.writerows(
            (position, for_spreadsheet(lot), for_spreadsheet(family), setup or 0, qual_run or 0, start, end)
            for position, lot, family, setup, qual_run, start, end in dispatch_rows(schedule, clock)
        )


def csv_encoding(names: list[str]) -> str:
    """UTF-8, with the byte-order mark that Excel needs if any name goes beyond ASCII."""
    return "utf-8" if all(map(str.isascii, names)) else "utf-8-sig"
