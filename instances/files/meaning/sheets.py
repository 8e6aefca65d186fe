"""The sheets of a workbook that were not read."""

from collections.abc import Collection, Sequence
from itertools import islice

from qualrun.instances.files.cells.sheet import Sheet, filled
from qualrun.instances.files.cells.source import Source
from qualrun.instances.files.faults import listed, note, warn
from qualrun.instances.files.meaning.schema import FAMILIES, MACHINES, TABLES
from qualrun.instances.files.meaning.tables.choices import Choices, flag
from qualrun.instances.files.meaning.tables.header import best_row
from qualrun.instances.files.meaning.tables.names import KnownNames

_ROWS_SAMPLED = _CELLS_SAMPLED = _MOST_LOOKED_AT = 50


def account_for_sheets(source: Source, taken: Collection[Sheet], known: KnownNames, choices: Choices) -> None:
    """Name in one warning the sheets that list tools or hold a `known` name, and in a note the others."""
    unread = [
        s for s in source.sheets if s not in taken and not choices.ignores(s.name) and any(True for _ in s.rows())
    ]
    named = [sheet.name for sheet in unread[:_MOST_LOOKED_AT] if _bears_on_the_plan(sheet, known, choices)]
    if named:
        warn(
            f"{source.name}: not read, though families, lots or tools are named there: {_sheets(named)}. "
            f"Each of {', '.join(layout.sheet_option for layout in TABLES)} "
            f"reads a sheet, and {flag('--ignore', named[0])} says that it does not matter",
            "unread-sheet",
            *(("--ignore", name) for name in named),
        )
    if others := [sheet.name for sheet in unread if sheet.name not in named]:
        note(f"{source.name}: left out {_sheets(others)}", *(("--ignore", name) for name in others))


def _sheets(names: Sequence[str]) -> str:
    return f"sheet{'s' * (len(names) > 1)} {listed(names, _MOST_LOOKED_AT)}"


def _bears_on_the_plan(sheet: Sheet, known: KnownNames, choices: Choices) -> bool:
    """Another table of families does not: the user has chosen among those."""
    layout = FAMILIES.without("jobs")
    if best_row(sheet, layout, choices).score[0] >= len(layout.required) - 1:
        return False
    rows = (filled(cells)[:_CELLS_SAMPLED] for _, cells in islice(sheet.rows(), _ROWS_SAMPLED))
    return "machine" in best_row(sheet, MACHINES, choices).candidates or any(
        known.find(c) for row in rows for c in row
    )
