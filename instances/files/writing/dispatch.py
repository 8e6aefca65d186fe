"""The dispatch list: a row for each job, machine after machine, in the order in which they run."""

import csv
from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import chain, repeat
from pathlib import Path
from typing import NamedTuple

from qualrun.instances.files.text import for_spreadsheet
from qualrun.instances.files.writing.clock import Clock
from qualrun.instances.problem.instance import group_of, origin_of, scale_of
from qualrun.instances.problem.origin import Origin
from qualrun.instances.problem.quantities import Time, from_ticks
from qualrun.instances.problem.schedule import Schedule, lanes_of, ledger_of

KEYS = ("position", "lot", "family", "setup", "qual_run", "start", "end")
_TAKEN = {*KEYS, "qual-run", "machine", "tool", "note", "due"}  # headings that a column of the lots must not repeat


class Job(NamedTuple):
    """One row, from the start of the job's setup, if it has one, to its end. None is no setup or no qual-run."""

    position: int  # on its machine, from 1
    lot: str
    family: str
    setup: Time | None
    qual_run: Time | None
    start: Time | datetime
    end: Time | datetime
    machine: str | None
    hot: bool
    late: bool
    due: datetime | None
    others: tuple[object, ...]  # its cells in the other columns of the table of lots

    @property
    def note(self) -> str:
        """Whether the lot is hot or late, in words."""
        return ", ".join(["hot"] * self.hot + ["late"] * self.late)


class DispatchList:
    """The rows of a schedule. `first` names the hot lots, or their families if the instance names no lots."""

    def __init__(self, schedule: Schedule, clock: Clock | None, first: Sequence[str] = ()) -> None:
        origin = origin_of(schedule.instance) or Origin()
        self.schedule, self.clock = schedule, clock
        self._hot = set(first) if schedule.instance.lots else set()
        self._due = {lot: clock.shown(due) for lot, due in origin.due.items()} if clock else origin.due
        self._others = dict(zip(origin.lots, zip(*origin.lot_columns.values(), strict=True), strict=False))
        self.other_headings = [_distinct(heading) for heading in origin.lot_columns]
        self.has_due_times = bool(self._due)
        self.has_notes = bool(self._hot or (self._due and clock))

    def __iter__(self) -> Iterator[Job]:
        instance, clock = self.schedule.instance, self.clock
        group, scale = group_of(instance), scale_of(instance)
        processing, blank = group.processing.tolist(), ("",) * len(self.other_headings)
        lots = iter(self.schedule.lots or repeat(""))
        names: list[str | None] = [machine.name for machine in instance.machines] or [None]
        for machine, ticks, lane in zip(names, group.free_at.tolist(), lanes_of(self.schedule), strict=True):
            position, start = 0, clock.at(ticks / scale) if clock else from_ticks(ticks, scale)
            ledger = ledger_of(self.schedule)
            batches = zip(*(column[lane].tolist() for column in ledger[:6]), strict=True)
            for row, jobs, has_setup, has_qual_run, setup, qual_run in batches:
                family = instance.families[row].name
                paid = (
                    from_ticks(setup, scale) if has_setup else None,
                    from_ticks(qual_run, scale) if has_qual_run else None,
                )
                ticks += setup + qual_run
                for _ in range(jobs):
                    position, ticks, lot = position + 1, ticks + processing[row], next(lots)
                    end = clock.at(ticks / scale) if clock else from_ticks(ticks, scale)
                    hot, due, others = lot in self._hot, self._due.get(lot), self._others.get(lot, blank)
                    late = clock is not None and due is not None and clock.is_after(ticks / scale, due)
                    yield Job(position, lot, family, *paid, start, end, machine, hot, late, due, others)
                    start, paid = end, (None, None)

    def headings(self, own: Sequence[str], machine: str, note: str, due: str) -> list[str]:
        """The headings of `cells`, given a format's words for KEYS, the machine, the note and the due time."""
        before = [machine] if self.schedule.instance.machines else []
        return [*before, *own, *[note] * self.has_notes, *[due] * self.has_due_times, *self.other_headings]

    def cells(self, job: Job) -> tuple[object, ...]:
        """The row, without the columns that this list has no use for."""
        machine = () if job.machine is None else (job.machine,)
        note, due = (job.note,) if self.has_notes else (), (job.due or "",) if self.has_due_times else ()
        return (*machine, *job[: len(KEYS)], *note, *due, *job.others)


def write_dispatch_csv(jobs: DispatchList, path: Path) -> None:
    """The list as CSV."""
    instance, headings = jobs.schedule.instance, jobs.headings(KEYS, "machine", "note", "due")
    carried = (origin_of(instance) or Origin()).lot_columns.values()
    texts = [*headings, *(f.name for f in instance.families), *(m.name for m in instance.machines)]
    texts += map("".join, (instance.lots or {}).values())
    texts += (cell for cell in chain(*carried) if isinstance(cell, str))
    with path.open("w", encoding=csv_encoding(texts), newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(for_spreadsheet, headings))
        writer.writerows(map(_csv_cell, jobs.cells(job)) for job in jobs)


def csv_encoding(names: list[str]) -> str:
    """UTF-8, with the byte-order mark that Excel needs if any name goes beyond ASCII."""
    return "utf-8" if all(map(str.isascii, names)) else "utf-8-sig"


def plain_cell(cell: object) -> object:
    """A whole number without the `.0` that it has in a workbook."""
    return int(cell) if isinstance(cell, float) and cell.is_integer() else cell


def _csv_cell(cell: object) -> object:
    if isinstance(cell, str):
        return for_spreadsheet(cell)
    return 0 if cell is None else plain_cell(cell)


def _distinct(heading: str) -> str:
    return f"{heading} (lots)" if heading.partition("(")[0].strip().lower() in _TAKEN else heading
