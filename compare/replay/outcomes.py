"""What a stream came to under each policy."""

from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from statistics import fmean
from typing import Any

import numpy as np

from qualrun.compare.replay.comparisons import Comparison, compared
from qualrun.compare.replay.trouble import Trouble
from qualrun.instances.problem.arrays import Ints
from qualrun.instances.problem.instance import Instance, table_of, time_of
from qualrun.instances.problem.job_table import JobTable
from qualrun.instances.problem.ledger import queue_time_excess
from qualrun.instances.problem.quantities import Time
from qualrun.instances.problem.schedule import Schedule, timeline_of

ACTUAL = "actual"

_MISFIT = 0.15  # of the recorded flow time, beyond which the model is called into doubt


@dataclass(frozen=True)
class Outcome:
    """A stream under one policy.

    Args:
        schedule: what ran with the first seed. The figures below are that run's.
        options: the policy's, with the settings that were found for it.
        repeats: the outcomes with the further seeds.
        tuned: the names of the options that were chosen in hindsight.
    """

    schedule: Schedule
    options: dict[str, Any] = field(default_factory=dict)
    repeats: tuple["Outcome", ...] = ()
    tuned: tuple[str, ...] = ()

    @property
    def runs(self) -> tuple["Outcome", ...]:
        """The outcome with each seed."""
        return self, *self.repeats

    @property
    def mean_value(self) -> float:
        """The value in the mean over the seeds."""
        return fmean(run.schedule.value for run in self.runs)

    @cached_property
    def measures(self) -> dict[str, Time]:
        """The five measures, as sums over the stream."""
        return self.schedule.measures

    @cached_property
    def means(self) -> dict[str, float]:
        """The four sums as means a lot. Tardiness and flow time are means by weight."""
        table = table_of(self.schedule.instance)
        weights = table.weight[table.following < 0]
        weight, lots = float(weights.sum(dtype=float)) / table.weight_scale, len(weights)
        counts = {"tardiness": weight, "flow_time": weight, "lost_time": lots, "queue_time_excess": lots}
        return {measure: self.measures[measure] / (count or 1) for measure, count in counts.items()}

    @property
    def late(self) -> int:
        """How many lots ended after they were due."""
        table, line = table_of(self.schedule.instance), timeline_of(self.schedule)
        return int(((line.end > table.due[line.job]) & (table.due[line.job] < table.horizon)).sum())

    @property
    def broken(self) -> int:
        """How many lots broke a queue-time limit."""
        table, line = table_of(self.schedule.instance), timeline_of(self.schedule)
        return len(np.unique(table.lot[line.job[queue_time_excess(table, line.job, line.begin, line.end) > 0]]))

    @property
    def longest_wait(self) -> Time:
        """The longest time from a job's arrival to the start of its processing."""
        return longest_wait_in(self.schedule)

    def to_dict(self, *, jobs: bool = False) -> dict[str, Any]:
        """Plain values; with `jobs`, each lot's machine and times too."""
        data = {
            "options": self.options,
            **self._figures(),
            "tuned": list(self.tuned),
            "mean_value": self.mean_value,
        }
        data["runs"] = [run._figures() for run in self.runs]
        if jobs:
            data["jobs"] = [{key: getattr(job, key) for key in job.__slots__} for job in self.schedule.timetable]
        return data

    def _figures(self) -> dict[str, Any]:
        schedule = self.schedule
        data: dict[str, Any] = {"value": schedule.value, "measures": self.measures, "means": self.means}
        data |= {"late": self.late, "broken": self.broken, "longest_wait": self.longest_wait}
        data |= {"longest_queue": int(queue_in(schedule)[1].max(initial=0))}
        return data | {"setups": schedule.setups, "qual_runs": schedule.qual_runs}


@dataclass(frozen=True, repr=False)
class Replay:
    """A stream under several policies.

    Args:
        instance: the stream, with the objective that gives each `value`.
        policies: each policy's Outcome, by name.
        seed: the first seed.
        start_at: time zero, if the stream is a history with dates.
        recorded: the mean `tardiness` and `flow_time` by the history's own stamps, if it has the lots' ends.
        trouble: the `failures` and the `noise` that were asked for, and a history's `outages` for each machine.
        errors: by name, why a function of yours has no outcome.
    """

    instance: Instance
    policies: dict[str, Outcome]
    seed: int = 0
    start_at: datetime | None = None
    recorded: dict[str, float] | None = None
    trouble: Trouble = field(default_factory=Trouble)
    errors: dict[str, str] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<Replay of {self.lots} lots: {', '.join(self.policies)}>"

    @property
    def lots(self) -> int:
        """How many lots the stream has."""
        return len(table_of(self.instance).first_job) - 1

    @property
    def seeds(self) -> range:
        """The seeds of each outcome's `runs`."""
        return range(self.seed, self.seed + max(len(outcome.runs) for outcome in self.policies.values()))

    @property
    def fits(self) -> bool | None:
        """Whether the history's order gives about the flow time of its stamps, if that can be told."""
        if not self.recorded or ACTUAL not in self.policies:
            return None
        recorded = self.recorded["flow_time"]
        return abs(self.policies[ACTUAL].means["flow_time"] - recorded) <= _MISFIT * abs(recorded)

    @cached_property
    def verdicts(self) -> list[Comparison]:
        """Each plan and each function, or else the best rule, beside the best of the others and beside `actual`.

        A history could not answer to drawn failures or noise, so it is left out where there are any.
        """
        ranked = sorted(self.policies, key=lambda label: self.policies[label].mean_value)
        actual = [ACTUAL] * (ACTUAL in ranked and not self.trouble.is_random)
        ranked = [label for label in ranked if label != ACTUAL]
        plans = [label for label in self.policies if "interval" in self.policies[label].options]
        own = [label for label in self.policies if "notice" in self.policies[label].options and label not in plans]
        return [
            self.compared(label, rival)
            for kind in (plans, own, [] if plans or own else ranked[:1])
            for label in kind
            for rival in [other for other in ranked if other not in kind][:1] + actual
            if self.lots
        ]

    def compared(self, policy: str, against: str) -> Comparison:
        """How one policy did beside another."""
        ours, theirs = ([run.schedule for run in self.policies[label].runs] for label in (policy, against))
        return compared(policy, against, ours, theirs, self.trouble.is_random)

    def to_dict(self, *, jobs: bool = False) -> dict[str, Any]:
        """What `qualrun replay --json` prints; with `jobs`, what `--out` writes."""
        instance, failures = self.instance, self.trouble.failures
        return {
            "format": 1,
            "name": instance.name,
            "lots": self.lots,
            "time_unit": instance.time_unit,
            "start_at": self.start_at and self.start_at.isoformat(),
            "objective": dict(instance.objective),
            "seed": self.seed,
            "seeds": list(self.seeds),
            "failures": failures and {"mttf": failures[0], "mttr": failures[1]},
            "noise": self.trouble.noise,
            "outage_time": self.trouble.outage_time,
            "recorded": self.recorded,
            "fits": self.fits,
            "policies": {name: outcome.to_dict(jobs=jobs) for name, outcome in self.policies.items()},
            "errors": self.errors,
            "verdicts": [verdict._asdict() for verdict in self.verdicts],
        }


def arrivals_in(table: JobTable, end: Ints) -> Ints:
    """When each job arrives, if the jobs end at these ticks. Both go by the table's rows."""
    return np.where(table.previous < 0, table.release, end[table.previous] + table.min_wait)


def _arrivals(schedule: Schedule) -> Ints:
    line = timeline_of(schedule)
    return arrivals_in(table_of(schedule.instance), line.end[np.argsort(line.job)])[line.job]


def waits_in(schedule: Schedule) -> Ints:
    """Each job's ticks from its arrival to the start of its processing."""
    return timeline_of(schedule).begin - _arrivals(schedule)


def longest_wait_in(schedule: Schedule) -> Time:
    """The longest of those, in the instance's unit."""
    return time_of(schedule.instance, waits_in(schedule).max(initial=0))


def queue_in(schedule: Schedule) -> tuple[Ints, Ints]:
    """The ticks at which the queue changes, and from each on how many lots wait for a machine to turn to them."""
    arrivals = np.maximum(_arrivals(schedule), 0)
    arrivals, starts = np.sort(arrivals), np.sort(np.maximum(timeline_of(schedule).start, arrivals))
    moments = np.unique(np.concatenate((arrivals, starts)))
    return moments, np.searchsorted(arrivals, moments, "right") - np.searchsorted(starts, moments, "right")
