"""The one rule: every column that holds anything is used, or ignored by name, or named in one warning."""

from collections.abc import Collection

from qualrun.instances.files.cells.sheet import letters, sample_of, text_of
from qualrun.instances.files.faults import listed, note, shown, spans, warn
from qualrun.instances.files.meaning.tables.choices import flag, plain
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.problem.origin import TableUse

_NAMES = ("lot", "machine", "family")
_MOST_LABELS = 8  # so few values may be statuses, and a warning shows them all
_MOST_DESCRIBED = 12  # of the columns in a warning; the others are only named


def account_for(table: Table, used_elsewhere: Collection[int] = ()) -> TableUse:
    """Warn of the unused columns, and note the rows that were left out."""
    _warn_of_struck_rows(table)
    spare = [column for column in table.spare() if column not in used_elsewhere]
    # Ignored with its only value, a column stays quiet just while it holds nothing else.
    values = {column: f"={text_of(table[column][0])}" * (len(set(table[column])) == 1) for column in spare}
    names = {column: ignore_name(table, column) + value for column, value in values.items()}
    if unused := [column for column in spare if not table.choices.ignores(names[column])]:
        parts = [_described(table, column) for column in unused[:_MOST_DESCRIBED]]
        parts += [shown(table.heading(column)) for column in unused[_MOST_DESCRIBED:]]
        warn(
            f"{table.place}: the plan does not use {'; '.join(parts)}. If {'one' if unused[1:] else 'it'} matters, "
            f"choose rows with --where or give it a role with --column; if not, give "
            f"{' '.join(flag('--ignore', names[column]) for column in unused[:2])}"
            f"{' and so on' * (len(unused) > 2)}, or let check --save write that",
            "unused-columns",
            *(("--ignore", names[column]) for column in unused),
        )
    if parts := [f"{spans(rows)} ({reason})" for reason, rows in table.left_out.items()]:
        note(f"{table.place}: left out {'; '.join(parts)}")
    keys = {column: key for key, column in table.columns.items()}
    is_carried = table.layout.what == "lots" and "lot" in table
    roles = (
        dict.fromkeys(spare, "carried into the dispatch list" if is_carried else "not used") | table.roles | keys
    )
    uses = tuple((table.header.column(column), roles[column]) for column in sorted(roles) if column < table.width)
    pins = tuple((key, table.header.texts[column]) for column, key in keys.items() if table.header.texts[column])
    return TableUse(table.layout.what, table.place, len(table.numbers), uses, pins)


def ignore_name(table: Table, column: int) -> str:
    """What --ignore calls this column and no other."""
    heading = table.header.texts[column]
    is_unique = heading and list(map(plain, table.header.texts)).count(plain(heading)) == 1
    return f"{table.layout.name}.{heading if is_unique else f'column {letters(column)}'}"


def _described(table: Table, column: int) -> str:
    values = sample_of(table[column], _MOST_LABELS + 1)
    cells = listed(values) if len(values) <= _MOST_LABELS else f"{listed(values[:2])} and more"
    hint = f" ({table.hints[column]})" if column in table.hints else ""
    return f"{table.header.column(column)}, which holds {cells}{hint}"


def _warn_of_struck_rows(table: Table) -> None:
    """Planners strike out a row that no longer counts, but also one that is merely done."""
    struck = {
        row for key in _NAMES if key in table for row in table.header.sheet.struck.get(table.columns[key], ())
    }
    if struck and (rows := struck.intersection(table.numbers)):
        remedy = "--hold leaves lots out" if table.layout.what == "lots" else "delete such rows to leave them out"
        warn(f"{table.place}: struck through, and still read: {spans(sorted(rows))}; {remedy}", "struck-rows")
