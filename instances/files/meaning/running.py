"""The jobs of a history that have not ended when the plan starts."""

from collections.abc import Collection, Mapping
from datetime import datetime, timedelta
from itertools import takewhile
from typing import NamedTuple

from qualrun.instances.files.cells.sheet import text_of
from qualrun.instances.files.faults import spans, warn
from qualrun.instances.files.meaning.chronology import Chronology
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.files.meaning.topics import says
from qualrun.instances.files.values.zones import time_from

_NOW, _LONGEST_JOB = timedelta(0), timedelta(days=2)
_GRACE = timedelta(minutes=30)  # by which an export may be newer than the start


class Running(NamedTuple):
    """A job that may still run. Its times count from the start of the plan."""

    lot: str
    family: str
    began: timedelta
    ends: timedelta | None  # where a stamp says so; otherwise it takes its usual time
    is_sure: bool  # whether it runs even if that time is up
    joins: bool  # whether it is in one load with the job before it


def running_jobs(
    table: Table, chronology: Chronology, rows: Mapping[str, list[int]], names: list[str], joining: Collection[int]
) -> dict[str, list[Running]]:
    """The last of each tool's `rows`, as far as they have no end or one after the start. The oldest comes first.

    The rows that are `joining` are in one load with the row before.
    """
    start, moments, starts = table.choices.start_at, chronology.moments, chronology.starts
    if not moments or chronology.column is None:
        return {}
    if start is None:
        for index in [own[-1] for own in rows.values() if own and starts and not moments[own[-1]]][:1]:
            warn(
                f"{table.where(chronology.column, index)}: this job has not ended, but without --start-at its "
                "tool is taken to be free, and its lot to be waiting if it is listed",
                "unread-column",
            )
        return {}

    has_ends = chronology.ends is not None
    # Where every job of a short history still runs, its column of ends is empty.
    is_sure = has_ends or (
        all(index in joining for own in rows.values() for index in own[1:])
        and any(says(text, "end") and not any(table[c]) for c, text in enumerate(table.header.texts))
    )

    def job(index: int, began: datetime | None, ends: datetime | None) -> Running:
        lot = text_of(table["lot"][index]) if "lot" in table else ""
        times = (time_from(start, began or start), time_from(start, ends) if ends else None)
        return Running(lot, names[index], *times, is_sure, index in joining)

    def is_open(index: int) -> bool:
        return (moment := moments[index]) is None or time_from(start, moment) > _NOW

    running, to_come = dict[str, list[Running]](), list[int]()
    for tool, own in rows.items():
        last = list(takewhile(is_open, reversed(own)))[::-1]
        before = moments[own[-len(last) - 1]] if len(last) < len(own) else None
        if not has_ends:
            load = own[max((place for place, index in enumerate(own) if index not in joining), default=0) :]
            jobs = [job(index, moments[index], None) for index in load]
        else:
            jobs = [job(index, starts[index] if starts else before, moments[index]) for index in last]
        # Jobs that lie well after the start show that the start is wrong, and keep no tool busy.
        is_future = any(job.began > _GRACE or (job.ends or _NOW) > _LONGEST_JOB for job in jobs)
        if is_future or (sum(index not in joining for index in last) > 1 and not starts):
            to_come += last
        else:
            running[tool] = jobs
    if to_come:
        warn(
            f"{table.where(chronology.column)}: after the start of the plan, and still counted as past: "
            f"{spans(table.numbers[index] for index in to_come)}; check --start-at",
            "odd-time",
        )
    return running
