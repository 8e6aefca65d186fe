"""The dispatch list: a row for each job, machine after machine, in the order in which they run."""

import csv
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import datetime
from functools import cached_property
from itertools import chain, repeat
from pathlib import Path
from typing import NamedTuple

from qualrun.instances.files.meaning.headings import fit
from qualrun.instances.files.meaning.listed_jobs import route_keys
from qualrun.instances.files.text import for_spreadsheet
from qualrun.instances.files.writing.clock import Clock, comes_twice, with_offset
from qualrun.instances.files.writing.reasons import (
    Cause,
    Delays,
    causes_of,
    delays_of,
    duration,
    has_due_times,
)
from qualrun.instances.files.writing.steps import Step, steps_of
from qualrun.instances.problem.instance import group_of, has_lot_features, origin_of, scale_of, time_of
from qualrun.instances.problem.origin import Origin
from qualrun.instances.problem.quantities import Time, from_ticks
from qualrun.instances.problem.schedule import Schedule, ledger_of, timeline_of

KEYS = ("position", "lot", "family", "setup", "qual_run", "start", "end")
_TAKEN = {*KEYS, "qual-run", "machine", "tool", "note", "due", "reason"}  # no column of the lots may repeat them
_PLAIN = Step()


class DispatchRow(NamedTuple):
    """One row, from the start of the job's setup, if it has one, to its end. None is no setup or no qual-run."""

    position: int  # of its load on its machine, from 1
    lot: str
    family: str
    setup: Time | None
    qual_run: Time | None
    start: Time | datetime
    end: Time | datetime
    machine: str | None
    opens_batch: bool
    mark: str  # such as "hot" or "frozen"
    due: Time | datetime | None
    late_by: Time | None
    over_by: Time | None  # its queue-time limit
    reason: str  # for its qual-run, and by how much it misses its times
    pause: str  # why its machine stands still before it
    others: tuple[object, ...]  # its cells in the other columns of the table of lots
    step: Step
    hold_until: Time | datetime | None

    @property
    def note(self) -> str:
        """What is special about the lot, in a word for each thing."""
        return ", ".join(filter(None, (self.mark, "late" * bool(self.late_by), "queue time" * bool(self.over_by))))


class DispatchList:
    """The rows of a schedule. `marks` has a word such as "hot" for some of them, by their numbers."""

    def __init__(self, schedule: Schedule, clock: Clock | None, marks: Mapping[int, str]) -> None:
        instance = schedule.instance
        origin = origin_of(instance) or Origin()
        self.schedule, self.clock, self._marks = schedule, clock, marks
        self._due: dict[str, Time | datetime | None] = {}
        if instance.lots is not None and has_due_times(instance):
            self._due = {lot.name: self.moment(lot.due) for lot in instance.lots.listed if lot.due is not None}
        self._due |= {lot: clock.shown(due) if clock else due for lot, due in origin.due.items()}
        self._others = dict(zip(origin.lots, zip(*origin.lot_columns.values(), strict=True), strict=False))
        self.keys = (*KEYS, *route_keys(instance))
        self.other_headings = [self._distinct(heading) for heading in origin.lot_columns]
        self.knows_lateness = has_due_times(instance) or bool(origin.due and clock)
        self.has_due_times = bool(self._due)
        self.has_notes = bool(marks or self.knows_lateness or self.delays.over)
        self.has_reasons = bool(schedule.qual_runs or any(self.delays) or has_lot_features(instance))

    @cached_property
    def causes(self) -> dict[int, Cause]:
        """The cause of each qual-run, by its batch."""
        return causes_of(self.schedule)

    @cached_property
    def delays(self) -> Delays:
        """The jobs that miss their times, by their rows."""
        return delays_of(self.schedule, self.clock)

    @cached_property
    def steps(self) -> list[Step]:
        """Each job's step, unless the lots are alike."""
        return steps_of(self.schedule)

    @cached_property
    def holds(self) -> dict[int, str]:
        """By the first row of each load that is held: until when, and why. The hold that ends first comes first."""
        rows = [row for row, step in enumerate(self.steps) if step.held and not step.joins]
        return {row: self._hold(row) for row in sorted(rows, key=lambda row: self.schedule.timetable[row].start)}

    def moment(self, time: Time) -> Time | datetime | None:
        """A time as the list gives it: on the clock if there is one, and None if that lies beyond the calendar."""
        return time if self.clock is None else self.clock.at_if_any(time)

    def brief(self, moment: Time | datetime | None) -> str:
        """A moment of the list for people to read."""
        if isinstance(moment, datetime):
            return self.clock.brief(moment) if self.clock else f"{moment:%Y-%m-%d %H:%M}"
        return "" if moment is None else str(moment)

    def at(self, time: Time) -> str:
        """A time of the plan for people to read."""
        return self.brief(self.moment(time)) or "further notice"

    def down_time(self, start: Time, end: Time) -> str:
        """A window of a machine for people to read."""
        return f"down from {self.at(max(start, 0))} until {self.at(end)}"

    def __iter__(self) -> Iterator[DispatchRow]:
        schedule, clock, instance = self.schedule, self.clock, self.schedule.instance
        ledger, scale, blank = ledger_of(schedule), scale_of(instance), ("",) * len(self.other_headings)
        lots, free_at = iter(schedule.lots or repeat("")), group_of(instance).free_at.tolist()
        columns = (ledger.machine, ledger.has_setup, ledger.has_qual_run, ledger.start)
        positions, row, steps = [0] * len(free_at), 0, self.steps
        for number, (batch, tool, has_setup, has_qual_run, ticks) in enumerate(
            zip(schedule.batches, *(column.tolist() for column in columns), strict=True)
        ):
            paid = (batch.setup if has_setup else None, batch.qual_run if has_qual_run else None)
            cause = f"qual-run {self.causes[number].words(instance)}" if has_qual_run else ""
            pause, first = self._pause(row, ticks - free_at[tool]), row
            start = end = clock.at(batch.start) if clock else batch.start
            for free_at[tool] in self._ends(number, row):
                step, lot = steps[row] if steps else _PLAIN, next(lots)
                if not step.joins:
                    positions[tool], start = positions[tool] + 1, end
                    end = clock.at(free_at[tool] / scale) if clock else from_ticks(free_at[tool], scale)
                missed = self.delays.late.get(row), self.delays.over.get(row)
                about = (self._marks.get(row, ""), self._due.get(lot), *missed, self._reason(cause, *missed), pause)
                place = (positions[tool], lot, batch.family, *paid, start, end, batch.machine, row == first)
                yield DispatchRow(*place, *about, self._others.get(lot, blank), step, start if step.held else None)
                row, paid, cause, pause = row + 1, (None, None), "", ""

    def headings(self, words: Callable[[str], str] = str) -> list[str]:
        """The headings of `cells`, given a format's word for each key."""
        before = ["machine"] if self.schedule.instance.machines else []
        after = ["note"] * self.has_notes + ["due"] * self.has_due_times + ["reason"] * self.has_reasons
        return [*map(words, (*before, *self.keys, *after)), *self.other_headings]

    def cells(self, job: DispatchRow) -> tuple[object, ...]:
        """The row, without the columns that this list has no use for."""
        machine = () if job.machine is None else (job.machine,)
        of_route = {"operation": job.step.operation, "load": job.step.load, "hold_until": job.hold_until}
        route = ("" if of_route[key] is None else of_route[key] for key in self.keys[len(KEYS) :])
        note = (job.note,) if self.has_notes else ()
        due = ("" if job.due is None else job.due,) if self.has_due_times else ()
        reason = ("; ".join(filter(None, (job.pause, job.reason))),) if self.has_reasons else ()
        return (*machine, *job[: len(KEYS)], *route, *note, *due, *reason, *job.others)

    def _distinct(self, heading: str) -> str:
        key = heading.partition("(")[0].strip().lower()
        is_taken = key in _TAKEN or any(fit(heading, own) for own in self.keys[len(KEYS) :])
        return f"{heading} (lots)" if is_taken else heading

    def _ends(self, batch: int, row: int) -> Iterable[int]:
        """When each job of a batch ends, in ticks. Lots that are alike, which may be millions, need no timeline."""
        ledger, instance = ledger_of(self.schedule), self.schedule.instance
        jobs, end = int(ledger.jobs[batch]), int(ledger.end[batch])
        if has_lot_features(instance):
            return map(int, timeline_of(self.schedule).end[row : row + jobs])
        processing = int(group_of(instance).processing[ledger.family[batch]])
        return (end - left * processing for left in reversed(range(jobs)))

    def _hold(self, row: int) -> str:
        jobs, step, beyond = self.schedule.timetable, self.steps[row], row + 1
        while beyond < len(jobs) and self.steps[beyond].joins:
            beyond += 1
        text = f"hold {', '.join(job.lot or '' for job in jobs[row:beyond])} until {self.at(jobs[row].start)}"
        if step.held_for is None:
            return text
        closer, left = jobs[step.held_for], self.steps[step.held_for].left or 0
        who, tool = closer.lot if beyond > row + 1 else "it", closer.machine or closer.family
        if step.needs_hold:
            return f"{text}, or {who} waits too long for {tool}"
        return text + f"; {who} then has {duration(left, self.schedule.instance)} to spare at {tool}" * (left > 0)

    def _pause(self, row: int, ticks: int) -> str:
        if not ticks or row in self.holds:
            return self.holds.get(row, "")
        instance = self.schedule.instance
        why = (
            "until its down time is over"
            if self.steps and self.steps[row].is_down
            else "for the next lot to arrive"
        )
        return f"the tool waits {duration(time_of(instance, ticks), instance)} {why}"

    def _reason(self, cause: str, late_by: Time | None, over_by: Time | None) -> str:
        if not late_by and not over_by:
            return cause
        instance = self.schedule.instance
        late = late_by and f"{duration(late_by, instance)} late"
        over = over_by and f"{duration(over_by, instance)} over its queue-time limit"
        return "; ".join(part for part in (late, over, cause) if isinstance(part, str) and part)


def write_dispatch_csv(jobs: DispatchList, path: Path) -> None:
    """The list as CSV."""
    instance, headings = jobs.schedule.instance, jobs.headings()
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
    if isinstance(cell, datetime) and comes_twice(cell):
        return with_offset(cell)
    return 0 if cell is None else plain_cell(cell)
