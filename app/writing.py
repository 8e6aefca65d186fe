"""One `write` for instances, results and plans."""

import os
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

from qualrun.compare.replay.outcomes import Replay
from qualrun.instances.files.writing.atomic import check_not_an_input, checked_suffix, replacing
from qualrun.instances.files.writing.capacity import check_capacity
from qualrun.instances.files.writing.dispatch import write_dispatch_csv
from qualrun.instances.files.writing.formats import write_instance, write_json
from qualrun.instances.files.writing.suffixes import REPLAY_SUFFIXES, RESULT_SUFFIXES
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.instance import Instance, sources_of
from qualrun.instances.problem.result import Result
from qualrun.plan.plan import Plan, jobs_of, reading_of
from qualrun.plan.wording import figures_of


def write(
    item: Instance | Result | Plan | Replay, path: str | os.PathLike[str], *, start_at: datetime | str | None = None
) -> None:
    """Write a file, whole or not at all, and never over one that the item came from.

    Args:
        item: an instance, a result, a plan or a replay.
        path: its suffix chooses the form. An instance becomes .csv or .json, and a replay a page (.html) or .json.
            A result or a plan becomes a dispatch list (.csv, .xlsx), a page to print (.html) or its `to_dict()`
            (.json).
        start_at: the clock time of time zero, for the list and the page.
    """
    if isinstance(item, Instance):
        write_instance(item, path)
        return
    if isinstance(item, Replay):
        _write_replay(item, path)
        return
    if not isinstance(item, Result | Plan):
        raise InputError(f"only an Instance, a Result or a Plan can be written, not {type(item).__name__}")
    plan = item if isinstance(item, Plan) else Plan(item)
    plan = plan if start_at is None else Plan(plan.result, start_at=start_at)
    suffix = checked_suffix(path, RESULT_SUFFIXES)
    check_not_an_input(path, sources_of(plan.result.instance))
    check_capacity(plan.result.instance, path)
    with replacing(path) as temporary:
        if suffix == ".json":
            write_json((plan if isinstance(item, Plan) else item).to_dict(), temporary)
        else:
            _write_list(plan, suffix, temporary)


def _write_replay(replay: Replay, path: str | os.PathLike[str]) -> None:
    suffix = checked_suffix(path, REPLAY_SUFFIXES)
    check_not_an_input(path, sources_of(replay.instance))
    with replacing(path) as temporary:
        if suffix == ".json":
            write_json(replay.to_dict(jobs=True), temporary)
        else:
            from qualrun.charts.replay import page_of

            temporary.write_text(page_of(replay), encoding="utf-8")


def _write_list(plan: Plan, suffix: str, path: Path) -> None:
    if suffix == ".csv":
        write_dispatch_csv(jobs_of(plan), path)
    elif suffix == ".xlsx":
        from qualrun.instances.files.writing.dispatch_workbook import write_dispatch_workbook

        write_dispatch_workbook(jobs_of(plan), _summary_rows(plan), path)
    else:
        from qualrun.charts.page import page_of

        path.write_text(page_of(plan), encoding="utf-8")


def _summary_rows(plan: Plan) -> Iterator[tuple[str, object]]:
    yield from figures_of(plan)
    yield from (("Note", note) for note in plan.notes)
    yield from (("Not planned", f"{x.lot} ({x.family}): {x.reason}") for x in reading_of(plan).unplanned)
    yield from (("Left out", f"{held.lot} ({held.family}): {held.reason}") for held in reading_of(plan).held)
