"""The times of a previous plan, against which a new one says who slips and why. They take no part in solving."""

import os
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from qualrun.instances.files.cells.source import open_source
from qualrun.instances.files.writing.reasons import delays_of
from qualrun.instances.problem.result import Result
from qualrun.instances.problem.schedule import Schedule


class Earlier(NamedTuple):
    """What a previous plan expected, on its own clock. A result that does not say it leaves a field empty."""

    start_at: datetime | None = None
    time_unit: str | None = None
    ends: Mapping[str, float] = {}
    late: frozenset[str] = frozenset()
    over: frozenset[str] = frozenset()  # the lots that broke a queue-time limit
    down: Mapping[str, list[tuple[float, float]]] = {}  # it has every tool


def times_of(schedule: Schedule) -> dict[str, Any]:
    """The keys of a result JSON that the next plan compares itself with: `ends` and `down`."""
    if schedule.instance.lots is None:
        return {}
    ends = {job.lot: job.end for job in sorted(schedule.timetable, key=lambda job: job.end)}
    down = {machine.name: [list(window) for window in machine.down] for machine in schedule.instance.machines}
    return {"ends": ends, "down": down}


def earlier_of(previous: object) -> Earlier:
    """From whatever `solve` has accepted as its previous plan."""
    document = _document(previous)
    try:
        ends = {batch["lots"][-1]: batch["end"] for batch in document.get("batches", ()) if "end" in batch}
        return Earlier(
            datetime.fromisoformat(document["start_at"]) if document.get("start_at") else None,
            document.get("time_unit"),
            {lot: float(end) for lot, end in document.get("ends", ends).items()},
            frozenset(document.get("late", ())),
            frozenset(document.get("queue_time_excess", ())),
            {tool: [(float(a), float(b)) for a, b in own] for tool, own in document.get("down", {}).items()},
        )
    except (AttributeError, LookupError, TypeError, ValueError):  # another program's keys
        return Earlier()


def _document(previous: object) -> Mapping[str, Any]:
    if isinstance(previous, Mapping):
        return previous
    if isinstance(previous, str | os.PathLike):  # a pipe cannot be read again
        return (open_source(previous).document or {}) if Path(previous).is_file() else {}
    start_at, result = getattr(previous, "start_at", None), getattr(previous, "result", previous)  # of a Plan
    schedule = result.schedule if isinstance(result, Result) else result
    assert isinstance(schedule, Schedule)
    lots = schedule.lots or ()
    late, over = ([lots[job] for job in jobs] for jobs in delays_of(schedule, None))
    clock = {"start_at": start_at and start_at.isoformat(), "time_unit": schedule.instance.time_unit}
    return {
        **times_of(schedule),
        **clock,
        "late": getattr(previous, "late", None) or late,
        "queue_time_excess": over,
    }
