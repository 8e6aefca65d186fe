"""Instances and results to files."""

import csv
import json
import os
from datetime import datetime
from pathlib import Path
from typing import Any

from qualrun.instances.files.faults import listed, shown, warn
from qualrun.instances.files.meaning.documents import FAMILY_KEYS, family_row, instance_to_dict
from qualrun.instances.files.meaning.headings import TIMES
from qualrun.instances.files.meaning.names import is_plain
from qualrun.instances.files.text import for_spreadsheet
from qualrun.instances.files.writing.atomic import check_not_an_input, checked_suffix, replacing
from qualrun.instances.files.writing.clock import Clock
from qualrun.instances.files.writing.dispatch import csv_encoding, write_dispatch_csv
from qualrun.instances.files.writing.suffixes import INSTANCE_SUFFIXES, RESULT_SUFFIXES
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.instance import Instance, sources_of
from qualrun.instances.problem.result import Result


def write(item: Instance | Result, path: str | os.PathLike[str], *, start_at: datetime | str | None = None) -> None:
    """Write an instance (.csv, .json) or a result, whole or not at all, and never over a file it came from.

    A result becomes a dispatch list (.csv, .xlsx), with clock times if `start_at` is given, or JSON (.json).
    """
    if not isinstance(item, Instance | Result):
        raise InputError(f"only an Instance or a Result can be written, not {type(item).__name__}")
    suffix = checked_suffix(path, RESULT_SUFFIXES if isinstance(item, Result) else INSTANCE_SUFFIXES)
    check_not_an_input(path, sources_of(item.instance if isinstance(item, Result) else item))
    with replacing(path) as temporary:
        if suffix == ".json":
            _write_json(item.to_dict() if isinstance(item, Result) else instance_to_dict(item), temporary)
        elif isinstance(item, Instance):
            _write_families(item, temporary, os.fspath(path))
        else:
            _write_dispatch(item, temporary, None if start_at is None else Clock(item.schedule, start_at))


def _write_json(document: dict[str, Any], path: Path) -> None:
    path.write_text(json.dumps(document) + "\n", encoding="utf-8")


def _write_dispatch(result: Result, path: Path, clock: Clock | None) -> None:
    if path.suffix.lower() == ".csv":
        write_dispatch_csv(result.schedule, path, clock)
    else:
        from qualrun.instances.files.writing.dispatch_workbook import write_dispatch_workbook

        write_dispatch_workbook(result, path, clock)


def _write_families(instance: Instance, path: Path, name: str) -> None:
    names = [family.name for family in instance.families]
    if odd := [family for family in names if not is_plain(family)]:
        raise InputError(f"cannot write {name}: CSV would not keep the name {shown(odd[0])}; write JSON")
    defaults = {"set_up_for": None, "threshold_rule": "exceeds", "lots": None}
    if lost := [key for key, default in defaults.items() if getattr(instance, key) != default]:
        warn(f"{name} holds the families but not {listed(lost)}; JSON holds everything")
    keys = FAMILY_KEYS if any(family.since for family in instance.families) else FAMILY_KEYS[:-1]
    unit = f" ({instance.time_unit})" if instance.time_unit else ""
    with path.open("w", encoding=csv_encoding(names), newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(key + unit * (key in TIMES) for key in keys)
        writer.writerows((for_spreadsheet(f.name), *family_row(f)[1 : len(keys)]) for f in instance.families)
