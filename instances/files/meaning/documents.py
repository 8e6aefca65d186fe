"""JSON objects and dicts: the versioned instance JSON, and the other ways in which one holds a table."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from qualrun.instances.files.cells.json_text import check_format
from qualrun.instances.files.cells.records import sheet_of
from qualrun.instances.files.cells.source import Source
from qualrun.instances.files.faults import listed, shown
from qualrun.instances.problem.errors import InputError, unknown_name
from qualrun.instances.problem.formats import NEWEST_FORMAT, format_of
from qualrun.instances.problem.instance import MOST_FAMILIES, Family, Instance
from qualrun.instances.problem.lot import LOT_KEYS, MOST_LOTS, Lot, plain_details
from qualrun.instances.problem.machine import FORMAT_4_DEFAULTS, MOST_MACHINES, Machine
from qualrun.instances.problem.objective import Objective
from qualrun.instances.problem.operation import OPERATION_KEYS, Operation

T = TypeVar("T")

FAMILY_KEYS = ("family", "jobs", "processing", "setup", "qual_run", "threshold", "since")
TIME_LIMIT_KEYS = ("valid_for", "age")

_OPTIONS = ("name", "set_up_for", "threshold_rule", "time_unit", "lots")
_OF_THE_PROBLEM = ("set_up_for", "threshold_rule", "time_unit", "lots", "machines", "objective", "setups")
_MACHINE_KEYS = ("machine", "free_at", "set_up_for", "cannot_run", "since", "age")
_MACHINE_KEYS_OF_FORMAT_3 = ("processing", "down", "last_end")
_SETUP_KEYS = ("from", "to", "setup")


def family_row(family: Family) -> tuple[str | int | float, ...]:
    """The values under FAMILY_KEYS."""
    threshold = "none" if family.threshold is None else family.threshold
    return family.name, family.jobs, family.processing, family.setup, family.qual_run, threshold, family.since


def instance_to_dict(instance: Instance) -> dict[str, Any]:
    """The instance JSON as plain Python values. It holds everything, in the oldest format that can."""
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
    if document["format"] > 2:
        document["objective"] = dict(instance.objective)
        document["setups"] = [
            dict(zip(_SETUP_KEYS, (*pair, t), strict=True)) for pair, t in instance.setups.items()
        ]
        if instance.lots is not None:
            document["lots"] = list(map(_lot_record, instance.lots.listed))
    return document


def _machine_record(machine: Machine) -> dict[str, Any]:
    state = (machine.set_up_for, list(machine.cannot_run), dict(machine.since), dict(machine.age))
    later = (dict(machine.processing), list(map(list, machine.down)), dict(machine.last_end))
    record: dict[str, Any] = dict(zip(_MACHINE_KEYS, (machine.name, machine.free_at, *state), strict=True))
    record |= {key: value for key, value in zip(_MACHINE_KEYS_OF_FORMAT_3, later, strict=True) if value}
    newest = {
        key: getattr(machine, key) for key, default in FORMAT_4_DEFAULTS.items() if getattr(machine, key) != default
    }
    return record | {key: _as_lists(value) for key, value in newest.items()}


def _as_lists(value: Any) -> Any:
    return list(map(_as_lists, value)) if isinstance(value, tuple) else value


def _lot_record(lot: Lot) -> dict[str, Any]:
    return {"lot": lot.name, **({} if lot.route else {"family": lot.family}), **plain_details(lot)}


def format_in(source: Source) -> int:
    """The format of an instance JSON, and 0 for any other source."""
    version: Any = (source.document or {}).get("format")
    return int(version) if version in range(1, NEWEST_FORMAT + 1) else 0


def instance_options(source: Source) -> dict[str, Any]:
    """What an instance JSON says beside its families."""
    document, name = source.document or {}, source.name
    if "batches" in document and "families" not in document:
        raise InputError(f"{name} is a result or a schedule, not a table of families")
    if "families" not in document:
        if format_in(source) and (keys := [key for key in _OF_THE_PROBLEM if document.get(key)]):
            raise InputError(f"{name} has {listed(keys)}, so its table must be under the key 'families'")
        return {}
    check_format(document, NEWEST_FORMAT, name)
    version = format_in(source)
    newest = version >= 3
    _check_keys(document, ("format", "families", "machines", *_OPTIONS, *("objective", "setups") * newest), name)
    options = {key: document[key] for key in _OPTIONS if document.get(key) is not None}
    for key, value in options.items():
        if key != "lots" and not isinstance(value, str):
            raise InputError(f"{name}: {key!r} must be text, not {shown(value)}")
    if document.get("machines") is not None:
        options["machines"] = _machines(document["machines"], name, version)
        for machine in options["machines"] if "set_up_for" in options and type(options["machines"]) is list else ():
            if machine.set_up_for not in (None, options["set_up_for"]):
                raise InputError(f"{name}: 'set_up_for' differs from that of machine {machine.name!r}; keep one")
    if newest and isinstance(options.get("lots"), list):
        options["lots"] = _lots(options["lots"], name, version)
    if document.get("setups") is not None:
        options["setups"] = _setups(document["setups"], name)
    if document.get("objective") is not None:
        try:
            options["objective"] = Objective(document["objective"])
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    return options


def has_other_times(options: Mapping[str, Any]) -> bool:
    """Whether what `instance_options` gave may hold times, which are bare numbers in the document's unit."""
    return bool(options.get("setups")) or any(isinstance(options.get(key), list) for key in ("lots", "machines"))


def _check_keys(record: Mapping[str, Any], valid: tuple[str, ...], place: str) -> None:
    for key in record:
        if key not in valid:  # passed over, a misspelt key would change the answer
            raise InputError(f"{place}: {unknown_name('key', key, valid)}")


def _records(
    given: Any, kind: str, needed: tuple[str, ...], others: tuple[str, ...], name: str
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each record's place, and those of its other keys that are not null."""
    if not isinstance(given, list):
        raise InputError(f"{name}: '{kind}s' must be a list of records, not {shown(given)}")
    for number, record in enumerate(given, 1):
        place = f"{name}, {kind} {number}"
        if not isinstance(record, Mapping) or not all(key in record for key in needed):
            raise InputError(f"{place}: expected a record with {listed(needed)}, found {shown(record)}")
        _check_keys(record, needed + others, place)
        yield place, {key: value for key, value in record.items() if value is not None or key in needed}


def _built(kind: Callable[..., T], key: str, place: str, record: dict[str, Any]) -> T:
    """The object of a record whose first argument, a name, is under `key`."""
    try:
        made = kind(name := record.pop(key), **record)
        name.encode()  # JSON can spell half a character, which no file can hold
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None
    return made


def _machines(given: Any, name: str, version: int) -> int | list[Machine]:
    if type(given) is int:
        return given
    if not isinstance(given, list):
        raise InputError(f"{name}: 'machines' must be a number or a list of records, not {shown(given)}")
    others = _MACHINE_KEYS[1:] + _MACHINE_KEYS_OF_FORMAT_3 * (version >= 3)
    others += tuple(FORMAT_4_DEFAULTS) * (version >= 4)
    records = _records(given[: MOST_MACHINES + 1], "machine", ("machine",), others, name)
    return [_built(Machine, "machine", *record) for record in records]


def _lots(given: list[Any], name: str, version: int) -> list[Lot]:
    needed = ("lot", "family") if version < 4 else ("lot",)
    others = LOT_KEYS if version < 4 else ("family", *LOT_KEYS, "size", "route")
    lots = []
    for place, record in _records(given[: MOST_LOTS + 1], "lot", needed, others, name):
        if "route" in record:
            record["route"] = _route(record["route"], f"{name}, lot {shown(record['lot'])}")
        lots.append(_built(Lot, "lot", place, record))
    return lots


def _route(given: Any, name: str) -> list[Operation]:
    if not isinstance(given, list):
        raise InputError(f"{name}: 'route' must be a list of operations, not {shown(given)}")
    records = _records(given, "operation", ("family",), OPERATION_KEYS, name)
    return [_built(Operation, "family", *record) for record in records]


def _setups(given: Any, name: str) -> dict[tuple[str, str], Any]:
    setups = {}
    for place, record in _records(given, "setup", _SETUP_KEYS, (), name):
        pair = record["from"], record["to"]
        if not all(isinstance(family, str) for family in pair):
            raise InputError(f"{place}: 'from' and 'to' must name families, not be {shown(list(pair))}")
        if pair in setups:
            raise InputError(f"{place}: the setup from {pair[0]!r} to {pair[1]!r} is given twice")
        setups[pair] = record["setup"]
    return setups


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
    if document["format"] >= 4 and isinstance(document.get("lots"), list | dict):
        records = _with_jobs(records, document["lots"])
    families = [family for record in records if (family := _exact_family(record, document["format"]))]
    return families if len({family.name for family in families}) == len(records) else None


def _with_jobs(families: Any, lots: Any) -> Any:
    """The records of the families, of which those that leave out their jobs get the count of the lots' jobs."""
    if isinstance(lots, dict):
        jobs = Counter({name: len(queue) for name, queue in lots.items() if isinstance(queue, list)})
    else:  # a fault in a lot has been reported by now
        jobs = Counter(step["family"] for lot in lots for step in lot.get("route") or [lot])
    return [
        record | {"jobs": jobs[str(record.get("family"))]}
        if isinstance(record, dict) and record.get("jobs") is None
        else record
        for record in families
    ]


def _exact_family(record: Any, version: float) -> Family | None:
    if not isinstance(record, dict) or (version == 1 and tuple(record) != FAMILY_KEYS):
        return None
    if version == 1 and record["threshold"] is None:  # only later formats spell "never" as null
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
    if key == "families" and format_in(source) > 1 and isinstance(table, list):
        table = [
            r | {"threshold": "none"} if isinstance(r, dict) and r.get("threshold", 0) is None else r for r in table
        ]
        if format_in(source) >= 4 and isinstance(lots := source.document.get("lots"), list | dict):
            table = _with_jobs(table, lots)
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
