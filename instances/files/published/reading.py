"""`read_as`: the name of a format, and for two of them a number after a colon."""

import re
from collections.abc import Callable, Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any

from qualrun.instances.files.cells.source import SourceLike, open_source
from qualrun.instances.files.faults import recording
from qualrun.instances.files.published import one_stage, shops
from qualrun.instances.files.published.lines import Line, Lines
from qualrun.instances.problem.errors import InputError, unknown_name
from qualrun.instances.problem.instance import Instance, changed, note_origin
from qualrun.instances.problem.machine import MOST_MACHINES
from qualrun.instances.problem.origin import Origin

_PLAIN: dict[str, Callable[[Lines], Instance]] = {
    "fjsp": shops.fjsp,
    "hfsp": shops.hfsp,
    "nwfsp": shops.nwfsp,
    "jsp": shops.jsp,
    "cjs": shops.cjs,
    "wtsds": one_stage.wtsds,
}
FORMATS = (*_PLAIN, "jsp-twt", "wt", "pwt")

_USUAL_DUE_FACTOR = "1.3"
_FIELDS = ("objective", "time_unit")  # keywords of `read` that replace the instance's own
_ALLOWED = ("source", "read_as", "encoding", "strict", "start_at", *_FIELDS)


def read_published(source: SourceLike, options: Mapping[str, Any]) -> Instance:
    """The one instance that the keywords of `read` name."""
    if options["read_as"] == "wt":
        raise InputError(f"a wt file holds {one_stage.WT_INSTANCES} instances; say which to read, as in wt:1")
    return read_all_published(source, options)[0]


def read_all_published(source: SourceLike, options: Mapping[str, Any]) -> list[Instance]:
    """Every instance that the keywords of `read` name. Only `wt` without a number names several."""
    kind, colon, argument = str(options["read_as"]).partition(":")
    if kind not in FORMATS or (colon and kind not in ("wt", "jsp-twt")):
        raise unknown_name("format to read as", options["read_as"], FORMATS)
    for key, value in options.items():
        is_given = value is not None and value is not False and not (isinstance(value, list | dict) and not value)
        if is_given and key not in _ALLOWED and (kind, key) != ("pwt", "machines"):
            raise InputError(f"--{key.replace('_', '-')} is for tables, and does not apply to the format {kind}")
    with recording(strict=bool(options.get("strict"))) as remarks:
        opened = open_source(source, options.get("encoding"))
        if opened.lines is None:
            raise InputError(f"{opened.name} is not plain text, so it cannot be read as {kind}")
        lines = Lines(f"{opened.name} (as {kind})", opened.lines)
        found = _parsed(lines, kind, argument if colon else None, options.get("machines"))
        lines.end()
    origin = Origin((opened.path,) if opened.path else (), (), tuple(remarks.notes), tuple(remarks.warnings))
    fields = {key: options[key] for key in _FIELDS if options.get(key) is not None}
    stem = Path(opened.name).stem.removesuffix(".cjs")
    for instance in found.values():
        note_origin(instance, origin)
    return [changed(instance, name=stem + suffix, **fields) for suffix, instance in found.items()]


def _parsed(lines: Lines, kind: str, argument: str | None, machines: object) -> dict[str, Instance]:
    """The instances, by what their names add to the file's."""
    if kind == "wt":
        numbers = list(range(1, one_stage.WT_INSTANCES + 1))
        if argument is not None:
            numbers = [Line(f"wt:{argument}", [argument]).number("the instance's number", 1, numbers[-1])]
        return {f"_{number}": found for number, found in zip(numbers, one_stage.wt(lines, numbers), strict=True)}
    if kind == "pwt":
        if machines is None:
            raise InputError("a pwt file does not say how many machines there are; give that, as in --machines 2")
        count = Line("--machines", [str(machines)]).number("the number of machines", 1, MOST_MACHINES)
        return {f"x{count}": one_stage.pwt(lines, count)}
    if kind == "jsp-twt":
        if argument is not None and not re.fullmatch(r"[0-9]{1,6}(\.[0-9]{1,6})?", argument):
            raise InputError(f"the factor of the due times is a number, as in jsp-twt:1.5, not {argument!r:.60}")
        return {"": shops.jsp(lines, Fraction(argument or _USUAL_DUE_FACTOR))}
    return {"": _PLAIN[kind](lines)}
