"""A checked study: every case is run with every entry and every seed."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple, TypeAlias

from qualrun.compare.study.limits import Limit, seconds_for
from qualrun.compare.study.own import OwnMethod
from qualrun.compare.study.program import Program
from qualrun.instances.problem.instance import Instance
from qualrun.instances.problem.schedule import Schedule
from qualrun.instances.sets.packing import unpack_instance

# A worker is stopped if it stays too long in one of the first two. In the third it keeps the time itself.
Stage: TypeAlias = Literal["loading", "running", "watching"]

LOT_MEASURES = ("tardiness", "flow_time", "lost_time", "queue_time_excess")
GROUPED, OVERHEAD = "grouped", "overhead"
FROM_FILES = "files"  # the source of a setting whose schedules were made elsewhere
REFUSED = "refused the instance: "  # how the error of a run begins if its method cannot take the instance


class ScheduleFiles(NamedTuple):
    """Where schedules that were made elsewhere are: a path from `folder`, with placeholders."""

    pattern: str
    folder: str


@dataclass(frozen=True)
class Setting:
    """A method with its parameters and budget: with an instance and a seed, all that decides a run.

    `own` is None for a built-in method. With `replay` the method is a policy, which runs through a stream.
    """

    method: str
    parameters: dict[str, Any]
    time_limit: Limit
    threads: int
    own: OwnMethod | Program | ScheduleFiles | None = None
    replay: bool = False

    @cached_property
    def description(self) -> str:
        """The setting as JSON."""
        keys = {key: getattr(self, key) for key in ("method", "parameters", "time_limit", "threads")}
        source = FROM_FILES if isinstance(self.own, ScheduleFiles) else self.own and self.own.digest
        return json.dumps({**keys, "source": source} | ({"replay": True} if self.replay else {}), sort_keys=True)

    @cached_property
    def key(self) -> str:
        """What the store files this setting's runs under."""
        return hashlib.sha256(self.description.encode()).hexdigest()[:20]


class Entry(NamedTuple):
    """A setting under the name that tables and figures give it."""

    label: str
    setting: Setting


class Measure(NamedTuple):
    """A user's function of a schedule, and the name of its column."""

    name: str
    function: Callable[[Schedule], Any]


class RunOutcome(NamedTuple):
    """What a run left. Without an `error` it has a schedule.

    Runs are compared by their `score`, on which `bound` is. Those, `overhead` and `makespan` are in ticks;
    `value` and the fields after it are in the instance's unit.
    """

    error: str | None = None
    overhead: int | None = None
    bound: int | None = None
    makespan: int | None = None
    ratio: float | None = None
    setups: int | None = None
    qual_runs: int | None = None
    seconds: float | None = None
    schedule: str | None = None  # packed
    trace: bytes = b""  # little-endian doubles: seconds, iteration and score (in units) of each improvement
    score: int | None = None
    value: float | None = None
    value_bound: float | None = None
    tardiness: float | None = None
    flow_time: float | None = None
    lost_time: float | None = None
    queue_time_excess: float | None = None
    note: str | None = None  # what a reader must know of this run; it goes on from "it"
    environment: str = "{}"  # JSON


class Case(NamedTuple):
    """An instance of a study. Cases of one `series` differ only in their size and seed."""

    name: str
    series: str
    key: str
    content: bytes
    families: int
    jobs: int
    machines: int
    scale: int  # ticks in a unit of time
    score_scale: int  # and in a unit of the score
    baseline: int  # the score against which savings are counted
    baseline_name: str = GROUPED
    objective: str = "makespan"
    cost: str = OVERHEAD  # the score's name
    certificate: RunOutcome | None = None  # the benchmark set brings its own
    files: tuple[str, ...] = ()  # that it was read from
    labels: str = "{}"  # JSON: the names and the unit of time, which change no price
    published: float | None = None  # the best value that others have reported

    def instance(self) -> Instance:
        """A new copy of the instance."""
        return unpack_instance(self.content, self.name, self.labels)

    def seconds(self, limit: Limit) -> float | None:
        """What a time limit comes to on this instance."""
        return seconds_for(limit, self._asdict())


class Task(NamedTuple):
    """One run to do. It is stopped `timeout` seconds after its clock starts."""

    case: Case
    setting: Setting
    seed: int
    timeout: float | None

    @property
    def time_limit(self) -> float | None:
        """The seconds that the method is told."""
        return self.case.seconds(self.setting.time_limit)


class Errand(NamedTuple):
    """Work for the same workers that is no run of a study. They answer with what `call` returns, or a failure."""

    setting: Setting
    call: Callable[[], Any]
    timeout: None = None


@dataclass(frozen=True)
class Study:
    """`certifier` is run once on each case. `grace` is how long past its time limit a run may last.

    `control` is the label of the one method against which the others are tested.
    """

    title: str
    cases: tuple[Case, ...]
    entries: tuple[Entry, ...]
    seeds: tuple[int, ...]
    time_limit: Limit
    iterations: int | None
    certifier: Setting
    grace: float | None
    control: str | None = None
    measures: tuple[Measure, ...] = ()
