"""JSON objects and dicts: the versioned instance JSON, and the other ways in which one holds a table."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from qualrun.instances.files.cells.json_text import check_format
from qualrun.instances.files.cells.records import sheet_of
from qualrun.instances.files.cells.source import Source
from qualrun.instances.files.faults import listed, shown
from qualrun.instances.problem.errors import InputError, unknown_name
from qualrun.instances.problem.instance import MOST_FAMILIES, Family, Instance, format_of
from qualrun.instances.problem.machine import MOST_MACHINES, Machine

INSTANCE_FORMAT = 2
FAMILY_KEYS = ("family", "jobs", "processing", "setup", "qual_run", "threshold", "since")
TIME_LIMIT_KEYS = ("valid_for", "age")

_OPTIONS = ("name", "set_up_for", "threshold_rule", "time_unit", "lots")
_MACHINE_KEYS = ("machine", "free_at", "set_up_for", "cannot_run", "since", "age")


def family_row(family: Family) -> tuple[str | int | float, ...]:
    """The values under FAMILY_KEYS."""
    threshold = "none" if family.threshold is None else family.threshold
    return family.name, family.jobs, family.processing, family.setup, family.qual_run, threshold, family.since


def instance_to_dict(instance: Instance) -> dict[str, Any]:
    """The instance JSON as plain Python values. It holds everything, in format 1 if that can."""
    document = {
        "format": format_of(instance),
        **{key: getattr(instance, key) for key in _OPTIONS},
        "lots": None if instance.lots is None else {name: list(lots) for name, lots in instance.lots.items()},
        "families": [dict(zip(FAMILY_KEYS, family_row(f), strict=True)) for f in instance.families],
    }
    if document["format"] > 1:
        for record, family in zip(document["families"], instance.families, strict=True):
            record.update(threshold=family.threshold, valid_for=family.valid_for, age=family.age)
    if instance.machines:
        document["machines"] = list(map(_machine_record, instance.machines))
    return document


def _machine_record(machine: Machine) -> dict[str, Any]:
    state = (machine.set_up_for, list(machine.cannot_run), dict(machine.since), dict(machine.age))
    return dict(zip(_MACHINE_KEYS, (machine.name, machine.free_at, *state), strict=True))


def instance_options(source: Source) -> dict[str, Any]:
    """What an instance JSON says beside its families."""
    document, name = source.document or {}, source.name
    if "batches" in document and "families" not in document:
        raise InputError(f"{name} is a result or a schedule, not a table of families")
    if "families" not in document:
        return {}
    check_format(document, INSTANCE_FORMAT, name)
    _check_keys(document, ("format", "families", "machines", *_OPTIONS), name)
    options = {key: document[key] for key in _OPTIONS if document.get(key) is not None}
    for key, value in options.items():
        if key != "lots" and not isinstance(value, str):
            raise InputError(f"{name}: {key!r} must be text, not {shown(value)}")
    if document.get("machines") is not None:
        options["machines"] = _machines(document["machines"], name)
    return options


def _check_keys(record: Mapping[str, Any], valid: tuple[str, ...], place: str) -> None:
    for key in record:
        if key not in valid:  # passed over, a misspelt key would change the answer
            raise InputError(f"{place}: {unknown_name('key', key, valid)}")


def _machines(records: Any, name: str) -> int | list[Machine]:
    if type(records) is int:
        return records
    if not isinstance(records, list):
        raise InputError(f"{name}: 'machines' must be a number or a list of records, not {shown(records)}")
    machines = []
    for number, record in enumerate(records[: MOST_MACHINES + 1], 1):
        place = f"{name}, machine {number}"
        if not isinstance(record, Mapping) or "machine" not in record:
            raise InputError(f'{place}: expected a record such as {{"machine": "T1"}}, found {shown(record)}')
        _check_keys(record, _MACHINE_KEYS, place)
        state = {key: value for key, value in record.items() if key != "machine" and value is not None}
        try:
            machines.append(Machine(record["machine"], **state))
            machines[-1].name.encode()
        except ValueError as error:
            raise InputError(f"{place}: {error}") from None
    return machines


def exact_families(source: Source) -> list[Family] | None:
    """The families of a faultless instance JSON, with their names untouched. Any other is read as a table."""
    document = source.document or {}
    records = document.get("families")
    if "format" not in document or not isinstance(records, list) or not 0 < len(records) <= MOST_FAMILIES:
        return None
    if document["format"] > 1:
        for number, record in enumerate(records, 1):
            if isinstance(record, Mapping):
                _check_keys(record, FAMILY_KEYS + TIME_LIMIT_KEYS, f"{source.name}, family {number}")
    families = [family for record in records if (family := _exact_family(record, document["format"]))]
    return families if len({family.name for family in families}) == len(records) else None


def _exact_family(record: Any, version: float) -> Family | None:
    if not isinstance(record, dict) or (version == 1 and tuple(record) != FAMILY_KEYS):
        return None
    if version == 1 and record["threshold"] is None:  # only format 2 spells "never" as null
        return None
    fields = {key: None if value == "none" else value for key, value in record.items() if key != "family"}
    if "valid_for" in fields:
        fields.setdefault("threshold", None)
    if any(n is not None and (type(n) not in (int, float) or round(n, 9) != n) for n in fields.values()):
        return None
    try:
        record["family"].encode()
        return Family(record["family"], **fields)  # type: ignore[arg-type]
    except (ValueError, AttributeError, KeyError, TypeError):
        return None


def with_table(source: Source, key: str) -> Source:
    """The source with its document, if it is one, turned into a sheet. `key` is where the table belongs."""
    if source.document is None:
        return source
    table = _table_in(source.document, key, source.name)
    if key == "families" and source.document.get("format") == INSTANCE_FORMAT and isinstance(table, list):
        table = [
            r | {"threshold": "none"} if isinstance(r, dict) and r.get("threshold", 0) is None else r for r in table
        ]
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
