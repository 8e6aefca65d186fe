"""Instances to files."""

import csv
import json
import os
from collections.abc import Iterator
from operator import attrgetter
from pathlib import Path
from typing import Any

from qualrun.instances.files.faults import listed, shown, warn
from qualrun.instances.files.meaning.documents import instance_to_dict
from qualrun.instances.files.meaning.tables.names import is_plain
from qualrun.instances.files.text import for_spreadsheet
from qualrun.instances.files.writing.atomic import check_not_an_input, checked_suffix, replacing
from qualrun.instances.files.writing.dispatch import csv_encoding
from qualrun.instances.files.writing.suffixes import INSTANCE_SUFFIXES
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.instance import Instance, sources_of
from qualrun.instances.problem.objective import MAKESPAN

_OPTIONAL = {"since": 0, "valid_for": None, "age": 0}
_TIMES = ("processing", "setup", "qual_run", "valid_for", "age")


def write_instance(instance: Instance, path: str | os.PathLike[str]) -> None:
    """Write all of an instance (.json) or its families (.csv), and never over a file it came from."""
    suffix = checked_suffix(path, INSTANCE_SUFFIXES)
    check_not_an_input(path, sources_of(instance))
    with replacing(path) as temporary:
        if suffix == ".json":
            write_json(instance_to_dict(instance), temporary)
        else:
            _write_families(instance, temporary, os.fspath(path))


def write_json(document: dict[str, Any], path: Path) -> None:
    """A document on one line."""
    path.write_text(json.dumps(document) + "\n", encoding="utf-8")


def family_table(instance: Instance) -> tuple[list[str], Iterator[list[object]]]:
    """The keys and the rows of the table of families, without the optional columns that no family uses."""
    families = instance.families
    used = [key for key, default in _OPTIONAL.items() if any(getattr(f, key) != default for f in families)]
    fields = ("name", "jobs", "processing", "setup", "qual_run", "threshold", *used)
    rows = (["none" if value is None else value for value in row] for row in map(attrgetter(*fields), families))
    return ["family", *fields[1:]], rows


def _write_families(instance: Instance, path: Path, name: str) -> None:
    names = [family.name for family in instance.families]
    if odd := [family for family in names if not is_plain(family)]:
        raise InputError(f"cannot write {name}: CSV would not keep the name {shown(odd[0])}; write JSON")
    defaults: dict[str, object] = {"set_up_for": None, "threshold_rule": "exceeds", "lots": None, "machines": ()}
    defaults |= {"setups": {}, "objective": MAKESPAN}
    if lost := [key for key, default in defaults.items() if getattr(instance, key) != default]:
        warn(f"{name} holds the families but not {listed(lost)}; JSON holds everything")
    keys, rows = family_table(instance)
    unit = f" ({instance.time_unit})" if instance.time_unit else ""
    with path.open("w", encoding=csv_encoding(names), newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(key + unit * (key in _TIMES) for key in keys)
        writer.writerows((for_spreadsheet(str(row[0])), *row[1:]) for row in rows)
