"""The sheets of a workbook that were not read."""

from collections.abc import Collection
from itertools import islice

from qualrun.instances.files.cells.sheet import Sheet, filled
from qualrun.instances.files.cells.source import Source
from qualrun.instances.files.faults import listed, note, warn
from qualrun.instances.files.meaning.families import FAMILIES_BESIDE_LOTS
from qualrun.instances.files.meaning.history import HISTORY
from qualrun.instances.files.meaning.lots import LOTS
from qualrun.instances.files.meaning.machines import MACHINES
from qualrun.instances.files.meaning.tables.choices import Choices, flag
from qualrun.instances.files.meaning.tables.header import Layout, best_row
from qualrun.instances.files.meaning.tables.leftovers import says_hold
from qualrun.instances.files.meaning.tables.listings import header_by_values
from qualrun.instances.files.meaning.tables.names import KnownNames
from qualrun.instances.files.meaning.topics import says
from qualrun.instances.files.meaning.values.stamps import stamp_in

_ROWS_SAMPLED = 20
_MOST_LOOKED_AT = 50


def account_for_sheets(
    source: Source, taken: Collection[Sheet], given: Collection[Layout], known: KnownNames, choices: Choices
) -> None:
    """Warn of a sheet that looks like a kind of table which was not `given`, and note the others."""
    unread = [
        s for s in source.sheets if s not in taken and not choices.ignores(s.name) and any(True for _ in s.rows())
    ]
    others = unread[_MOST_LOOKED_AT:]
    for sheet in unread[:_MOST_LOOKED_AT]:
        kinds = [kind for kind in _kinds(sheet, known, choices) if kind not in given]
        if kinds:
            flags = " or ".join(flag(kind.sheet_option, sheet.name) for kind in kinds)
            warn(
                f"{sheet.place} looks like a list of {' or of '.join(kind.what for kind in kinds)}, "
                f"and is not read; {flags} reads it, and {flag('--ignore', sheet.name)} says it does not matter"
            )
        elif LOTS in given and says_hold(sheet.name):
            warn(
                f"{sheet.place} may list lots on hold, and is not read; --hold leaves lots out, "
                f"and {flag('--ignore', sheet.name)} says it does not matter"
            )
        else:
            others.append(sheet)
    if others:
        note(f"{source.name}: left out sheet{'s' * (len(others) > 1)} {listed(sheet.name for sheet in others)}")


def _kinds(sheet: Sheet, known: KnownNames, choices: Choices) -> list[Layout]:
    """What the sheet may hold, by its values, its headings and its name."""
    if best_row(sheet, FAMILIES_BESIDE_LOTS, choices).score[0] >= len(FAMILIES_BESIDE_LOTS.required) - 1:
        return []
    tools, jobs = best_row(sheet, MACHINES, choices), best_row(sheet, HISTORY, choices)
    is_named = says(sheet.name, "tool") and not says(sheet.name, "history")
    if (
        "machine" in tools.candidates
        and ("family" not in jobs.candidates or is_named)
        and (is_named or len(tools.candidates) > 1)
    ):
        return [MACHINES]
    header = header_by_values(sheet, HISTORY, choices, known)
    if header is None and "family" not in jobs.candidates:
        return []
    if says(sheet.name, "history") or says(sheet.name, "lots"):
        return [HISTORY if says(sheet.name, "history") else LOTS]
    if header is None:
        return []
    rows = [filled(cells) for number, cells in islice(sheet.rows(), _ROWS_SAMPLED) if number > header.number]
    has_stamps = any(stamp_in(cell) for cells in rows for cell in cells[:_MOST_LOOKED_AT])
    is_waiting = any(says(text, "due") or says(text, "priority") for text in header.texts)
    if has_stamps or max(map(len, rows), default=1) == 1:
        return [LOTS] if is_waiting else [HISTORY]
    return [LOTS] if is_waiting or "lot" in jobs.candidates else [HISTORY, LOTS]
