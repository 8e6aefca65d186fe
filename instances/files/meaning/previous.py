"""The lots of an earlier plan on their tools, whatever has become of them since."""

from collections.abc import Mapping
from typing import Any

from qualrun.instances.files.cells.json_text import check_format
from qualrun.instances.files.cells.source import SourceLike, open_source
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.formats import NEWEST_FORMAT


def read_previous(source: SourceLike) -> dict[str | None, list[str]]:
    """Each tool's lots in order, from a result JSON or its dict. A tool without a name is None."""
    opened = open_source(source, None)
    document = opened.document or {}
    batches: Any = document.get("batches")
    if not isinstance(batches, list) or not all(isinstance(batch, Mapping) for batch in batches):
        raise InputError(
            f"{opened.name} is no result, so it cannot be the previous plan; --out plan.json writes one"
        )
    check_format(document, NEWEST_FORMAT, opened.name)
    lanes: dict[str | None, list[str]] = {}
    for number, batch in enumerate(batches, 1):
        lots, machine = batch.get("lots"), batch.get("machine")
        if not isinstance(lots, list) or not lots or not all(isinstance(lot, str) for lot in lots):
            raise InputError(f"{opened.name}, batch {number}: a previous plan must name its lots, as text")
        if not isinstance(machine, str | None):
            raise InputError(f"{opened.name}, batch {number}: a machine's name must be text, not {machine!r:.60}")
        lanes.setdefault(machine, []).extend(lots)
    return lanes
