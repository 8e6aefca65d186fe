"""What the user said about how to read the tables."""

import csv
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal, TypeAlias, get_args

from qualrun.instances.files.meaning.fields import KEYS
from qualrun.instances.files.values.stamps import DateOrder
from qualrun.instances.problem.errors import InputError, unknown_name
from qualrun.instances.problem.quantities import TimeUnit

ColumnChoice: TypeAlias = Mapping[str, str | Sequence[str]]
DecimalMark: TypeAlias = Literal["point", "comma"]
HiddenRows: TypeAlias = Literal["keep", "skip"]
HistoryOrder: TypeAlias = Literal["oldest-first", "newest-first"]


@dataclass
class Choices:
    """Each choice holds in every table that it can apply to."""

    columns: ColumnChoice | None = None
    ignore: Sequence[str] = ()
    hidden_rows: HiddenRows | None = None
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    history_order: HistoryOrder | None = None
    start_at: datetime | None = None
    time_unit: TimeUnit | None = None  # of times that state none
    keeps_going: bool = False
    measures: Collection[str] = ()  # of the objective, if the user gave one
    unused: dict[str, str] = field(default_factory=dict)  # the chosen headings that no table has had yet

    def __post_init__(self) -> None:
        check_choice("choice for hidden rows", self.hidden_rows, get_args(HiddenRows))
        check_choice("decimal mark", self.decimal, get_args(DecimalMark))
        check_choice("order of dates", self.date_order, get_args(DateOrder))
        check_choice("order of the history", self.history_order, get_args(HistoryOrder))
        if not isinstance(self.columns, Mapping | None):
            raise InputError("columns must map keys to headings, as in {'setup': 'Changeover'}")
        self._ignored = set(map(plain, self.ignore))
        self._keys: dict[str, list[str]] = {}
        for key, given in (self.columns or {}).items():
            key = "machine" if key == "tool" else key
            check_choice("column key", key, KEYS)
            for heading in texts_in(given):
                self._keys.setdefault(plain(heading), []).append(key)
                self.unused[plain(heading)] = f"{key}={heading}"

    def keys_for(self, heading: str) -> list[str]:
        """The keys that the heading was chosen for."""
        return self._keys.get(plain(heading), []) if self._keys else []

    def ignores(self, name: str, scope: str = "") -> bool:
        """Whether the user said that the sheet or column of this name does not matter, anywhere or in one table."""
        return bool(self._ignored) and not self._ignored.isdisjoint((plain(name), f"{scope}.{plain(name)}"))


def plain(text: str) -> str:
    """Text without regard to letter case, spacing and the width of its characters."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def texts_in(given: object) -> list[str]:
    """An argument that takes one value or several, as a list."""
    if given is None:
        return []
    return (
        [str(item) for item in given]
        if isinstance(given, Iterable) and not isinstance(given, str)
        else [str(given)]
    )


def check_choice(what: str, value: object, valid: tuple[str, ...]) -> None:
    """Refuse a value that is given and not valid."""
    if value is not None and value not in valid:
        raise unknown_name(what, value, valid)


def flag(name: str, value: str) -> str:
    """An option as a user would type it."""
    return f'{name} "{value}"' if any(not (c.isalnum() or c in "=_.,-") for c in value) else f"{name} {value}"


def values_in(text: str) -> list[str]:
    """The values between commas. One that holds a comma stands in quotation marks."""
    if not text.lstrip().startswith('"') and ',"' not in text.replace(" ", ""):
        return text.split(",")
    return next(
        csv.reader([text.replace("\n", " ").replace("\r", " ")[: csv.field_size_limit()]], skipinitialspace=True)
    )
