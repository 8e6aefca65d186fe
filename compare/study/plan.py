"""A checked study: every case is run with every entry and every seed."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple, TypeAlias

from qualrun.compare.study.own import OwnMethod
from qualrun.compare.study.program import Program

# A worker is stopped if it stays too long in one of the first two. In the third it keeps the time itself.
Stage: TypeAlias = Literal["loading", "running", "watching"]

FROM_FILES = "files"  # the source of a setting whose schedules were made elsewhere
REFUSED = "refused the instance: "  # how the error of a run begins if its method cannot take the instance


class ScheduleFiles(NamedTuple):
    """Where schedules that were made elsewhere are: a path from `folder`, with placeholders."""

    pattern: str
    folder: str


@dataclass(frozen=True)
class Setting:
    """A method with its parameters and budget: with an instance and a seed, all that decides a run.

    `own` is None for a built-in method.
    """

    method: str
    parameters: dict[str, Any]
    time_limit: float | None
    threads: int
    own: OwnMethod | Program | ScheduleFiles | None = None

    @cached_property
    def description(self) -> str:
        """The setting as JSON."""
        keys = {key: getattr(self, key) for key in ("method", "parameters", "time_limit", "threads")}
        source = FROM_FILES if isinstance(self.own, ScheduleFiles) else self.own and self.own.digest
        return json.dumps({**keys, "source": source}, sort_keys=True)

    @cached_property
    def key(self) -> str:
        """What the store files this setting's runs under."""
        return hashlib.sha256(self.description.encode()).hexdigest()[:20]


class Entry(NamedTuple):
    """A setting under the name that tables and figures give it."""

    label: str
    setting: Setting


class Outcome(NamedTuple):
    """What a run left. Without an `error` it has a schedule; times other than `seconds` are in ticks."""

    error: str | None = None
    overhead: int | None = None
    bound: int | None = None
    makespan: int | None = None
    ratio: float | None = None
    setups: int | None = None
    qual_runs: int | None = None
    seconds: float | None = None
    schedule: str | None = None  # packed
    trace: bytes = b""  # little-endian doubles: seconds, iteration and overhead of each improvement
    environment: str = "{}"  # JSON


class Case(NamedTuple):
    """An instance of a study. Cases of one `series` differ only in their size and seed."""

    name: str
    series: str
    key: str
    content: bytes
    families: int
    jobs: int
    scale: int
    grouped: int  # the grouped schedule's overhead in ticks
    certificate: Outcome | None = None  # the benchmark set brings its own
    files: tuple[str, ...] = ()  # that it was read from
    labels: tuple[tuple[str, Any], ...] = ()  # the instance JSON's lots and time unit, which change no price


class Task(NamedTuple):
    """One run to do. It is stopped `timeout` seconds after its clock starts."""

    case: Case
    setting: Setting
    seed: int
    timeout: float | None


@dataclass(frozen=True)
class Study:
    """`certifier` is run once on each case. `grace` is how long past its time limit a run may last."""

    title: str
    cases: tuple[Case, ...]
    entries: tuple[Entry, ...]
    seeds: tuple[int, ...]
    time_limit: float | None
    iterations: int | None
    certifier: Setting
    grace: float | None
