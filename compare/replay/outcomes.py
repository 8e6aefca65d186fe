"""What a stream came to under each policy."""

from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np

from qualrun.instances.problem.arrays import Ints
from qualrun.instances.problem.instance import Instance, table_of, time_of
from qualrun.instances.problem.quantities import Time
from qualrun.instances.problem.schedule import Schedule, timeline_of


@dataclass(frozen=True)
class Outcome:
    """A stream under one policy. `schedule` is what ran, and `options` are the policy's."""

    schedule: Schedule
    options: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def measures(self) -> dict[str, Time]:
        """The five measures, as sums over the stream."""
        return self.schedule.measures

    @cached_property
    def means(self) -> dict[str, float]:
        """The four sums as means a lot. Tardiness and flow time are means by weight."""
        table = table_of(self.schedule.instance)
        weight, lots = float(table.weight.sum(dtype=float)) / table.weight_scale, len(table.weight)
        counts = {"tardiness": weight, "flow_time": weight, "lost_time": lots, "queue_time_excess": lots}
        return {measure: self.measures[measure] / (count or 1) for measure, count in counts.items()}

    @property
    def late(self) -> int:
        """How many lots ended after they were due."""
        line = timeline_of(self.schedule)
        return int((line.end > table_of(self.schedule.instance).due[line.job]).sum())

    @property
    def longest_wait(self) -> Time:
        """The longest time from a lot's arrival to the start of its processing."""
        return longest_wait_in(self.schedule)

    def to_dict(self, *, jobs: bool = False) -> dict[str, Any]:
        """Plain values; with `jobs`, each lot's machine and times too."""
        schedule = self.schedule
        data: dict[str, Any] = {"options": self.options, "value": schedule.value, "measures": self.measures}
        data |= {"means": self.means, "late": self.late, "longest_wait": self.longest_wait}
        data |= {"longest_queue": int(queue_in(schedule)[1].max(initial=0))}
        data |= {"setups": schedule.setups, "qual_runs": schedule.qual_runs}
        if jobs:
            data["jobs"] = [{key: getattr(job, key) for key in job.__slots__} for job in schedule.timetable]
        return data


@dataclass(frozen=True, repr=False)
class Replay:
    """A stream under several policies.

    Args:
        instance: the stream, with the objective that gives each `value`.
        policies: each policy's Outcome, by name.
        seed: of the policies' random choices.
        start_at: time zero, if the stream is a history with dates.
        recorded: the mean `tardiness` and `flow_time` by the history's own stamps, if it has the lots' ends.
    """

    instance: Instance
    policies: dict[str, Outcome]
    seed: int = 0
    start_at: datetime | None = None
    recorded: dict[str, float] | None = None

    def __repr__(self) -> str:
        return f"<Replay of {self.instance.jobs} lots: {', '.join(self.policies)}>"

    def to_dict(self, *, jobs: bool = False) -> dict[str, Any]:
        """What `qualrun replay --json` prints; with `jobs`, what `--out` writes."""
        instance = self.instance
        return {
            "format": 1,
            "name": instance.name,
            "lots": instance.jobs,
            "time_unit": instance.time_unit,
            "start_at": self.start_at and self.start_at.isoformat(),
            "objective": dict(instance.objective),
            "seed": self.seed,
            "recorded": self.recorded,
            "policies": {name: outcome.to_dict(jobs=jobs) for name, outcome in self.policies.items()},
        }


def waits_in(schedule: Schedule) -> Ints:
    """Each job's ticks from its arrival to the start of its processing."""
    line = timeline_of(schedule)
    return line.begin - table_of(schedule.instance).release[line.job]


def longest_wait_in(schedule: Schedule) -> Time:
    """The longest of those, in the instance's unit."""
    return time_of(schedule.instance, waits_in(schedule).max(initial=0))


def queue_in(schedule: Schedule) -> tuple[Ints, Ints]:
    """The ticks at which the queue changes, and from each on how many lots wait for a machine to turn to them."""
    arrivals = np.sort(np.maximum(table_of(schedule.instance).release, 0))
    starts = np.sort(timeline_of(schedule).start)
    moments = np.unique(np.concatenate((arrivals, starts)))
    return moments, np.searchsorted(arrivals, moments, "right") - np.searchsorted(starts, moments, "right")
