"""JSON text to values, with our own errors."""

import json
from collections import Counter
from typing import Any

from qualrun.instances.files.faults import shown
from qualrun.instances.files.limits import MOST_CELLS, MOST_ROWS
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.lot import MOST_LOTS


def parse_json(text: str, name: str) -> Any:
    """The value of a JSON text. A key given twice is an error, since one value would be lost."""

    def record(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        fields = dict(pairs)
        if len(fields) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise InputError(f"{name}: the key {shown(key)} is given twice in one object")
        if "families" in fields and type(lots := fields.get("lots")) is list and len(lots) > MOST_LOTS:
            raise InputError(f"{name}: there are more lots than the limit of {MOST_LOTS:,}")
        return fields

    if text.count("{") + text.count("[") > MOST_ROWS or text.count(",") > MOST_CELLS // 2:
        raise InputError(f"{name} has more than the limit of {MOST_ROWS:,} records or {MOST_CELLS // 2:,} values")
    try:
        return json.loads(text, object_pairs_hook=record)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        near = shown(text[max(0, error.pos - 15) : error.pos + 15])
        raise InputError(
            f"{name}, line {error.lineno}, column {error.colno}: not valid JSON near {near} ({error.msg})"
        ) from None
    except (ValueError, RecursionError):
        raise InputError(f"{name}: the JSON is nested too deeply, or has a number that is too long") from None


def check_format(document: Any, newest: int, name: str) -> None:
    """Refuse a document whose `format` this version does not know."""
    version = document.get("format", newest)
    if type(version) not in (int, float) or not version >= 1:
        raise InputError(f"{name}: 'format' must be a version number such as {newest}, not {shown(version)}")
    if version > newest:
        raise InputError(
            f"{name} has format {shown(version)}, newer than the format {newest} that this qualrun reads; "
            "upgrade qualrun"
        )
