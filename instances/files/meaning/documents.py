"""JSON objects and dicts: the versioned instance JSON, and the other ways in which one holds a table."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from qualrun.instances.files.cells.json_text import check_format
from qualrun.instances.files.cells.records import sheet_of
from qualrun.instances.files.cells.source import Source
from qualrun.instances.files.faults import listed, shown
from qualrun.instances.problem.errors import InputError, unknown_name
from qualrun.instances.problem.instance import MOST_FAMILIES, Family, Instance

INSTANCE_FORMAT = 1
FAMILY_KEYS = ("family", "jobs", "processing", "setup", "qual_run", "threshold", "since")

_OPTIONS = ("name", "set_up_for", "threshold_rule", "time_unit", "lots")


def family_row(family: Family) -> tuple[str | int | float, ...]:
    """The values under FAMILY_KEYS."""
    threshold = "none" if family.threshold is None else family.threshold
    return family.name, family.jobs, family.processing, family.setup, family.qual_run, threshold, family.since


def instance_to_dict(instance: Instance) -> dict[str, Any]:
    """The instance JSON as plain Python values. It holds everything."""
    return {
        "format": INSTANCE_FORMAT,
        **{key: getattr(instance, key) for key in _OPTIONS},
        "lots": None if instance.lots is None else {name: list(lots) for name, lots in instance.lots.items()},
        "families": [dict(zip(FAMILY_KEYS, family_row(f), strict=True)) for f in instance.families],
    }


def instance_options(source: Source) -> dict[str, Any]:
    """What an instance JSON says beside its families."""
    document, name = source.document or {}, source.name
    if "batches" in document and "families" not in document:
        raise InputError(f"{name} is a result or a schedule, not a table of families")
    if "families" not in document:
        return {}
    check_format(document, INSTANCE_FORMAT, name)
    valid = ("format", "families", *_OPTIONS)
    for key in document:
        if key not in valid:  # passed over, a misspelt key would change the answer
            raise InputError(f"{name}: {unknown_name('key', key, valid)}")
    options = {key: document[key] for key in _OPTIONS if document.get(key) is not None}
    for key, value in options.items():
        if key != "lots" and not isinstance(value, str):
            raise InputError(f"{name}: {key!r} must be text, not {shown(value)}")
    return options


def exact_families(source: Source) -> list[Family] | None:
    """The families of a faultless instance JSON, with their names untouched. Any other is read as a table."""
    document = source.document or {}
    records = document.get("families")
    if "format" not in document or not isinstance(records, list) or not 0 < len(records) <= MOST_FAMILIES:
        return None
    families = []
    for record in records:
        if not isinstance(record, dict) or tuple(record) != FAMILY_KEYS:
            return None
        name, jobs, processing, setup, qual_run, threshold, since = record.values()
        numbers = (jobs, processing, setup, qual_run, 0 if threshold == "none" else threshold, since)
        if any(type(n) not in (int, float) or round(n, 9) != n for n in numbers):
            return None
        try:
            name.encode()
            limit = None if threshold == "none" else threshold
            families.append(Family(name, jobs, processing, setup, qual_run, limit, since))
        except (ValueError, AttributeError):
            return None
    return families if len({family.name for family in families}) == len(families) else None


def with_table(source: Source, key: str) -> Source:
    """The source with its document, if it is one, turned into a sheet. `key` is where the table belongs."""
    if source.document is None:
        return source
    table = _table_in(source.document, key, source.name)
    if isinstance(table, Mapping) and table and all(isinstance(v, Mapping) for v in table.values()):
        return replace(source, sheets=_nested(table, source.name))
    if isinstance(table, str) or not hasattr(table, "__iter__"):
        raise InputError(f"{source.name}: {key!r} must be a list of records, not {shown(table)}")
    return replace(source, sheets=[sheet_of(table, source.name)])


def _table_in(document: Mapping[str, Any], key: str, name: str) -> Any:
    lists = [k for k, value in document.items() if isinstance(value, list) and value]
    tables = [k for k in lists if isinstance(document[k][0], Mapping)]
    if key in document and (key in tables or key != "lots"):
        return document[key]
    if "columns" in lists and "data" in lists and not tables:  # pandas' orient="split"
        return [document["columns"], *document["data"]]
    if len(tables) > 1:
        raise InputError(f"{name}: {listed(tables)} could each be the table; call the right one {key!r}")
    return document[tables[0]] if tables else document


def _nested(table: Mapping[Any, Mapping[Any, Any]], name: str) -> list[Any]:
    """A dict of dicts holds a record for each family, or a column for each heading. The headings decide."""
    by_family = [{"name": key, **record} if "name" not in record else record for key, record in table.items()]
    labels = dict.fromkeys(label for column in table.values() for label in column)
    sheets = [sheet_of(by_family, name)] if len(labels) < 1000 else []
    if len(table) < 1000:
        columns = {key: list(map(column.get, labels)) for key, column in table.items()}
        sheets.append(sheet_of(columns, name))
    return sheets
