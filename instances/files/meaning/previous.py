"""The loads of an earlier plan on their tools, whatever has become of their lots since."""

import math
from collections import defaultdict, deque
from collections.abc import Mapping
from typing import Any, TypeGuard

from qualrun.instances.files.cells.json_text import check_format
from qualrun.instances.files.cells.source import SourceLike, open_source
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.formats import NEWEST_FORMAT
from qualrun.instances.problem.load import Load


def read_previous(source: SourceLike) -> list[Load]:
    """The loads of a result JSON or its dict, in each tool's order. Only format 4 gives families and starts."""
    opened = open_source(source, None)
    document = opened.document or {}
    batches, loads = document.get("batches"), document.get("loads")
    if not _are_records(batches) or not (loads is None or _are_records(loads)):
        raise InputError(
            f"{opened.name} is no result, so it cannot be the previous plan; --out plan.json writes one"
        )
    check_format(document, NEWEST_FORMAT, opened.name)
    alone = []
    families: dict[tuple[str | None, str], deque[Any]] = defaultdict(deque)  # of a lot's visits to a tool
    for number, batch in enumerate(batches, 1):
        where = f"{opened.name}, batch {number}"
        lots, machine = batch.get("lots"), _machine_of(batch, where)
        if not isinstance(lots, list) or not lots or not all(isinstance(lot, str) for lot in lots):
            raise InputError(f"{where}: a previous plan must name its lots, as text")
        for lot in lots:
            alone.append(Load(machine, [(lot, 1)]))
            families[machine, lot].append(batch.get("family"))
    if loads is None:
        return alone
    return [_load(record, families, f"{opened.name}, load {number}") for number, record in enumerate(loads, 1)]


def _are_records(given: object) -> TypeGuard[list[Mapping[str, Any]]]:
    return isinstance(given, list) and all(isinstance(record, Mapping) for record in given)


def _machine_of(record: Mapping[str, Any], where: str) -> str | None:
    if not isinstance(machine := record.get("machine"), str | None):
        raise InputError(f"{where}: a machine's name must be text, not {machine!r:.60}")
    return machine


def _load(record: Mapping[str, Any], families: Mapping[tuple[str | None, str], deque[Any]], where: str) -> Load:
    machine, listed, start = _machine_of(record, where), record.get("jobs"), record.get("start")
    jobs: list[Any] = [(job.get("lot"), job.get("operation")) for job in listed] if _are_records(listed) else []
    if not jobs or not all(isinstance(lot, str) and type(number) is int and number > 0 for lot, number in jobs):
        raise InputError(f'{where}: its jobs must be a list such as [{{"lot": "L1", "operation": 2}}]')
    if start is not None and (type(start) not in (int, float) or not abs(start) < math.inf):
        raise InputError(f"{where}: its start must be a number, not {start!r:.60}")
    named = [visits.popleft() for lot, _ in jobs if (visits := families.get((machine, lot)))]
    return Load(machine, jobs, start, family=named[0] if named and isinstance(named[0], str) else None)
