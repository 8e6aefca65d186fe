"""Edits of the tables, as short texts say: `threshold:OX=+2`, `add:T1`, `down:T2=60..240`.

They are made before speeds, the history and the tools' states are worked in, so each equals editing the file.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple

from qualrun.instances.files.meaning.families import FamilyColumns, exactly
from qualrun.instances.files.meaning.machines import Tools
from qualrun.instances.files.meaning.maintenance import Calendar
from qualrun.instances.files.start import checked_start
from qualrun.instances.problem.errors import InputError, unknown_name
from qualrun.instances.problem.quantities import Time, checked_count, nearest_time

_OF_FAMILIES = ("threshold", "valid_for", "qual_run", "setup", "processing")
_OF_TOOLS = ("add", "down", "qualify")
_EDIT = re.compile(r"([\w-]+)\s*(?::\s*([^=]+?))?\s*(?:=\s*(.+))?")
_AMOUNT = re.compile(r"([+-]?)(\d{1,18}(?:\.\d{1,9})?)(%?)")


class _Edit(NamedTuple):
    text: str
    kind: str
    name: str | None
    value: str | None


class Edits:
    """Texts that may each join several edits by `;`. `start_at` is needed only if the tables have none."""

    def __init__(self, texts: Iterable[str] = (), start_at: datetime | str | None = None) -> None:
        self._start_at = None if start_at is None else checked_start(start_at)
        self._figures: list[tuple[_Edit, Callable[[Any], Any]]] = []
        self.of_tools: list[_Edit] = []
        for joined in texts:
            if not isinstance(joined, str):
                raise InputError(f"a change is a text such as 'threshold=8', not {joined!r:.60}")
            for text in map(str.strip, joined.split(";")):
                with _naming(text):
                    if not (parts := _EDIT.fullmatch(text)):
                        raise InputError(
                            "a change looks like threshold=8, threshold:FAMILY=+2, add:TOOL or down:TOOL"
                        )
                    edit = _Edit(text, parts[1].lower().replace("-", "_"), parts[2], parts[3])
                    if edit.kind in _OF_FAMILIES:
                        self._figures.append((edit, _new_figure(edit.kind, edit.value or "")))
                    elif edit.kind in _OF_TOOLS:
                        self.of_tools.append(edit)
                    else:
                        raise unknown_name("change", parts[1], _OF_FAMILIES + _OF_TOOLS)

    def __bool__(self) -> bool:
        return bool(self._figures or self.of_tools)

    def touches(self, key: str) -> bool:
        """Whether a figure changes for any family."""
        return any(edit.kind == key for edit, _ in self._figures)

    def figure(self, key: str, family: str, old: Any) -> Any:
        """A family's figure after the edits; or a time of a lot, tool or pair that stands in for it."""
        for edit, new in self._figures:
            if edit.kind == key and edit.name in (None, family):
                old = {tool: new(time) for tool, time in old.items()} if isinstance(old, Mapping) else new(old)
        return old

    def change_figures(self, families: FamilyColumns, tools: Tools, options: dict[str, Any]) -> None:
        """Edit the table of families, the times by tool and the setups by pair."""
        for edit, _ in self._figures:
            if edit.name not in (None, *families.names):
                with _naming(edit.text):
                    raise unknown_name("family", edit.name, families.names)
        if self.touches("processing"):
            per_wafer = families.per_wafer or []
            for row, each in enumerate(per_wafer):  # what one wafer less now saves
                full = exactly(families.times["processing"][row])
                more, less = (
                    self.figure("processing", families.names[row], t) for t in (full, full - exactly(each))
                )
                per_wafer[row] = nearest_time(exactly(more) - exactly(less))
            tools.group = [
                replace(
                    m, processing={name: self.figure("processing", name, t) for name, t in m.processing.items()}
                )
                for m in tools.group
            ]
        limits: dict[str, list[Any]] = {"threshold": families.thresholds, "valid_for": families.valid_for}
        for key, column in (families.times | limits).items():
            if self.touches(key):
                column[:] = [self.figure(key, *row) for row in zip(families.names, column, strict=True)]
        for (first, second), time in options.get("setups", {}).items():
            options["setups"][first, second] = time if first == second else self.figure("setup", second, time)
        families.own_time = lambda family, time: time if time is None else self.figure("processing", family, time)

    def change_tools(self, tools: Tools, calendar: Calendar) -> None:
        """Edit the table of tools and that of maintenance."""
        for text, kind, name, value in self.of_tools:
            with _naming(text):
                if name is None and kind != "add" and len(tools.group) > 1:
                    raise InputError("name the tool after a colon, as in down:TOOL")
                names = [machine.name for machine in tools.group]
                if (tool := tools.known().find(name or names[0])) not in names:
                    raise unknown_name("tool", name, names)
                if kind == "add":
                    tools.add_twins(tool, checked_count(value or 1, "the number of tools to add"))
                elif kind == "qualify":
                    tools.qualify(tool, value)
                elif value is None:
                    tools.take_down(tool, text)
                    calendar.windows.pop(tool, None)
                else:
                    calendar.add_typed(tool, value, text, self._start_at)


@contextmanager
def _naming(text: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"in {text!r}: {error}") from None


def _new_figure(key: str, text: str) -> Callable[[Time | None], Time | None]:
    if text.lower() == "none" and key in ("threshold", "valid_for"):
        return lambda _: None
    parts = _AMOUNT.fullmatch(text)
    if not parts or (parts[3] and not parts[1]):
        raise InputError(f"{key} takes a value such as 8, +2 or -20%, not {text!r}")
    amount = Decimal(parts[1] + parts[2])
    if key == "threshold" and not parts[3]:
        checked_count(abs(amount), "a threshold")

    def new(old: Time | None) -> Time | None:
        if not parts[1]:
            return nearest_time(amount)
        if old is None:
            return None  # no limit stays none
        value = max(exactly(old) + (amount * exactly(old) / 100 if parts[3] else amount), Decimal(0))
        return round(value) if key == "threshold" and parts[3] else nearest_time(value)

    return new
