"""What a page or a workbook cannot hold. It depends on the instance alone, so it is known before any solving."""

import os
from itertools import chain
from pathlib import Path

from qualrun.instances.files.text import cut_for_excel
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.instance import Instance, origin_of

MOST_PAGE_JOBS = 100_000
MOST_SHEET_JOBS = 1_048_575
LONGEST_CELL = 32_767


def check_capacity(instance: Instance, path: str | os.PathLike[str]) -> None:
    """Refuse a file whose format cannot hold a plan of the instance."""
    suffix, fault = Path(path).suffix.lower(), ""
    if suffix == ".html" and instance.jobs > MOST_PAGE_JOBS:
        fault = f"a page holds at most {MOST_PAGE_JOBS:,} jobs; write the dispatch list as xlsx or CSV"
    elif suffix == ".xlsx" and instance.jobs > MOST_SHEET_JOBS:
        fault = f"a sheet holds at most {MOST_SHEET_JOBS:,} jobs; write the dispatch list as CSV"
    elif suffix == ".xlsx" and _has_a_long_text(instance):
        fault = f"a cell holds at most {LONGEST_CELL:,} characters, and a name here is longer"
    if fault:
        raise InputError(f"cannot write {path}: {fault}")


def _has_a_long_text(instance: Instance) -> bool:
    origin = origin_of(instance)
    texts = chain(
        (family.name for family in instance.families),
        (machine.name for machine in instance.machines),
        *(instance.lots or {}).values(),
        *([origin.lot_columns, *origin.lot_columns.values()] if origin else ()),
    )
    long = (text for text in texts if isinstance(text, str) and 2 * len(text) > LONGEST_CELL)
    return any(cut_for_excel(text, LONGEST_CELL) != text for text in long)
