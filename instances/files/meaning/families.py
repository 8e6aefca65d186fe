"""The table of families."""

import re
from dataclasses import dataclass, field
from functools import partial

from qualrun.instances.files.cells.sheet import Cell, Formatted, text_of
from qualrun.instances.files.faults import spans, warn
from qualrun.instances.files.meaning.headings import EXPIRY_WORDS, LIMITS, TIMES, VAGUE, fit, unit_word, words_of
from qualrun.instances.files.meaning.tables import leftovers
from qualrun.instances.files.meaning.tables.choices import flag
from qualrun.instances.files.meaning.tables.counts import A_COUNT, count_in, jobs_in, notation_of
from qualrun.instances.files.meaning.tables.header import Layout
from qualrun.instances.files.meaning.tables.names import KnownNames, unique_names
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.files.meaning.topics import says
from qualrun.instances.files.meaning.unit_columns import apply_unit_columns
from qualrun.instances.files.meaning.units import read_times
from qualrun.instances.files.meaning.values.numbers import Notation, states_time
from qualrun.instances.files.meaning.values.stamps import stamp_in, stamp_in_number
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.instance import MOST_FAMILIES, Family
from qualrun.instances.problem.quantities import Time, TimeUnit

FAMILIES = Layout(
    "families", ("family", "jobs", *TIMES, "threshold"), ("since", "valid_for", "age"), "--sheet", "", MOST_FAMILIES
)
FAMILIES_BESIDE_LOTS = FAMILIES._replace(
    required=("family", *TIMES, "threshold"), optional=("jobs", *FAMILIES.optional), clear_only=("jobs",)
)

_NEVER = frozenset(("none", "never", "inf", "infinity", "infinite", "∞"))
_IN_WAFERS = "speaks of wafers, but all counts and times are read as those of whole lots"


@dataclass
class FamilyColumns:
    """The values of the table, which lots and history may still change. They hold only if it has no fault."""

    names: list[str]
    jobs: list[int]
    times: dict[str, list[Time]]
    thresholds: list[int | None]
    since: list[int]
    valid_for: list[Time | None]
    ages: list[Time]
    time_unit: TimeUnit | None
    stored: dict[str, str] = field(default_factory=dict)  # the names that a format spells, by their numbers

    @classmethod
    def of(cls, families: list[Family], time_unit: TimeUnit | None) -> "FamilyColumns":
        """The inverse of `families`."""
        keys = ("name", "jobs", "threshold", "since", "valid_for", "age")
        names, jobs, thresholds, since, valid_for, ages = ([getattr(f, key) for f in families] for key in keys)
        times = {key: [getattr(family, key) for family in families] for key in TIMES}
        return cls(names, jobs, times, thresholds, since, valid_for, ages, time_unit)

    def families(self) -> list[Family]:
        """One family for each row."""
        times = (self.times[key] for key in TIMES)
        return list(
            map(Family, self.names, self.jobs, *times, self.thresholds, self.since, self.valid_for, self.ages)
        )

    def known(self) -> KnownNames:
        """The names, to look up those of other tables."""
        return KnownNames(self.names, stored=self.stored)

    def has_limits_in_time(self) -> bool:
        """Whether any family's qualification runs out with time."""
        return any(limit is not None for limit in self.valid_for)


def read_families(
    table: Table, units_row: dict[str, str], time_unit: TimeUnit | None, rule: str | None
) -> FamilyColumns:
    """Parse the table. `time_unit` is that of times which state none."""
    notation = notation_of(table)
    if not table.numbers and not table.faults.count:
        raise InputError(f"{table.place} has headings but no families")
    names = unique_names(table, "family")
    stored = {text_of(c.number): c.text for c in table["family"] if isinstance(c, Formatted)}
    jobs = table.parsed("jobs", partial(jobs_in, notation), 0) if "jobs" in table else [0] * len(names)
    _warn_of_wafers(table, units_row)
    apply_unit_columns(table, units_row)
    counts, limits = _counts_and_limits(table)
    spelt = {key: [0 if _is_absent(cell) else cell for cell in cells] for key, cells in limits.items()}
    times, unit = read_times(table, notation, units_row, time_unit, spelt)
    valid_for: list[Time | None] = [None] * len(names)
    if "valid_for" in limits:
        pairs = zip(limits["valid_for"], times.pop("valid_for"), strict=True)
        valid_for = [None if _is_absent(cell) else time for cell, time in pairs]
    thresholds: list[int | None] = [None] * len(names)
    if "threshold" in counts:
        cells = [c if c != "" or v is None else "none" for c, v in zip(counts["threshold"], valid_for, strict=True)]
        thresholds = table.parsed("threshold", partial(_threshold, notation, rule), None, cells)
    since = [0] * len(names)
    if "since" in counts:
        _warn_of_gaps(table, "since", [i for i, cell in enumerate(counts["since"]) if cell == ""])
        since = table.parsed("since", lambda cell: count_in(notation, A_COUNT, cell or 0), 0, counts["since"])
    if "age" in limits:
        _warn_of_gaps(
            table, "age", [i for i, c in enumerate(limits["age"]) if c == "" and valid_for[i] is not None]
        )
    ages = times.pop("age", None) or list[Time]([0] * len(names))
    return FamilyColumns(names, jobs, times, thresholds, since, valid_for, ages, unit, stored)


def _counts_and_limits(table: Table) -> tuple[dict[str, list[Cell]], dict[str, list[Cell]]]:
    """The cells of `threshold` and `since`, and of `valid_for` and `age`. A threshold such as 24 h is a time."""
    if "threshold" in table and "valid_for" in table:  # beside a threshold, Limit (h) may be anything
        heading = table.heading("valid_for")
        if fit(heading, "valid_for") == VAGUE and not table.choices.keys_for(heading):
            del table.columns["valid_for"]
    counts = {key: table[key] for key in LIMITS if key in table}
    limits = {key: table[key] for key in LIMITS.values() if key in table}
    for count, time in LIMITS.items():
        timed = {cell for cell in set(counts.get(count, ())) if states_time(cell)}
        if timed and time not in limits and (time == "valid_for" or "valid_for" in limits):
            table.columns[time] = table.columns[count]
            limits[time] = [cell if cell in timed else "" for cell in counts[count]]
            counts[count] = [("none" if count == "threshold" else "") if c in timed else c for c in counts[count]]
    if "threshold" not in counts and unit_word(table.heading("valid_for")) and "" in limits["valid_for"]:
        _warn_of_gaps(table, "valid_for", [i for i, cell in enumerate(limits["valid_for"]) if cell == ""], "none")
    if "age" in limits and "valid_for" not in limits:  # an age means nothing without a limit in time
        del limits["age"], table.columns["age"]
    if "age" in limits:
        for index, cell in enumerate(limits["age"]):
            if str(cell).casefold() in _NEVER and not _is_absent(limits["valid_for"][index]):
                table.fault(
                    "age", index, "expected a time; for a family that has never run, give one beyond its limit"
                )
    return counts, limits


def _warn_of_wafers(table: Table, units_row: dict[str, str]) -> None:
    for key in (key for key in table.columns if key != "family"):
        formats = {cell.text for cell in table[key] if isinstance(cell, Formatted)}
        if any(says(text, "wafer") for text in (table.heading(key), units_row.get(key, ""), *formats)):
            warn(f"{table.where(key)} {_IN_WAFERS}; convert them to lots")


def _is_absent(cell: Cell) -> bool:
    return cell == "" or str(cell).casefold() in _NEVER


def _threshold(notation: Notation, rule: str | None, cell: Cell) -> int | None:
    if str(cell).casefold() in _NEVER:
        return None
    threshold = count_in(notation, "a whole number of jobs, or 'none' if the family never needs a qual-run", cell)
    if threshold == 0 and rule == "reaches":
        raise InputError("the rule 'reaches' needs a threshold of 1 or more")
    return threshold


def _warn_of_gaps(table: Table, key: str, empty: list[int], instead: str = "0") -> None:
    if empty:
        warn(
            f"{table.where(key)}: taken as {instead} where it is empty, in {spans(table.numbers[i] for i in empty)}"
        )


def _counts_since(table: Table, column: int) -> str | None:
    heading, words = table.heading(column), set(words_of(table.heading(column)))
    is_of_last_run = "last" in words and not words.isdisjoint(("run", "qual", "qualified", "lot"))
    if "since" in table or unit_word(heading) or not (says(heading, "since") or is_of_last_run):
        return None
    return (
        "is not used; if it counts the jobs run since a family's last one, "
        f"give {flag('--column', f'since={heading}')}"
    )


def _times(table: Table, column: int) -> str | None:
    heading, values = table.heading(column), leftovers.sample_of(table[column])
    are_numbers = all(any(map(str.isdigit, str(value))) for value in values)
    says_time = (
        EXPIRY_WORDS.intersection(words_of(heading))
        or unit_word(heading)
        or says(heading, "duration")
        or (says(heading, "stamp") and not any(stamp_in(v) or stamp_in_number(v) for v in values))
    )
    is_other = (says(heading, "harmless") or says(heading, "trait")) and "time" not in words_of(heading)
    if not (any(map(states_time, values)) or (says_time and are_numbers and not is_other)):
        return None
    return "holds times, and is not used; add them to another column, or give it a role with --column"


def _units(table: Table, column: int) -> str | None:
    others = [word for word in words_of(table.heading(column)) if not says(word, "unit") and word != "of"]
    is_of_times = not others or "measure" in others or any(fit(" ".join(others), key) for key in (*TIMES, *LIMITS))
    if any(re.fullmatch(r"(per |/)?wafers?", str(cell).casefold()) for cell in leftovers.sample_of(table[column])):
        return _IN_WAFERS
    if is_of_times and says(table.heading(column), "unit"):
        return "may hold units, but none is s, min, h or d"
    return None


def _qualifications(table: Table, column: int) -> str | None:
    values = leftovers.sample_of(table[column])
    says_whether = len(values) > 1 and leftovers.are_marks(values)
    if not says(table.heading(column), "qual") or not (says_whether or any(map(stamp_in, values))):
        return None
    return "may say which families are qualified, and is not used; a history or a column 'since' says that"


def _batches(table: Table, column: int) -> str | None:
    return leftovers.counts(table, column) if says(table.heading(column), "batch") else None


FAMILY_CONCERNS = (
    _counts_since, _times, _units, _batches, leftovers.holds, leftovers.statuses, leftovers.tools, _qualifications,
)  # fmt: skip
