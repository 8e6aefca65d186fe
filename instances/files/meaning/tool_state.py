"""A tool after its history: what it is set up and qualified for, and until when it is busy."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from qualrun.instances.files.faults import note, shown, warn
from qualrun.instances.files.meaning.families import exactly
from qualrun.instances.files.meaning.headings import TIMES
from qualrun.instances.files.meaning.history import Past
from qualrun.instances.files.meaning.machines import Tools
from qualrun.instances.files.meaning.running import Running
from qualrun.instances.files.meaning.tables.choices import plain
from qualrun.instances.files.meaning.tables.moments import warn_of_no_unit
from qualrun.instances.files.values.zones import MICROSECOND
from qualrun.instances.problem.machine import Machine
from qualrun.instances.problem.quantities import Time


def with_past(tools: Tools, machine: Machine, past: Past, own_times: Mapping[str, Any]) -> Machine:
    """The machine with its counts and ages. A set-up family in the table of tools prevails."""
    families = tools.families
    if machine.set_up_for and past.set_up_for not in (None, machine.set_up_for):
        warn(
            f"tool {shown(machine.name)} is taken as set up for {shown(machine.set_up_for)}, as given, "
            f"though its history ends with {shown(past.set_up_for)}",
            "replaced",
        )
    rows = zip(families.names, past.ages, families.valid_for, strict=True)
    ages = {name: age for name, age, limit in rows if limit is not None}
    ends = _ends_of(tools, machine, past.running, own_times)
    return replace(
        machine,
        free_at=max(machine.free_at, *ends.values(), 0),
        set_up_for=machine.set_up_for or past.set_up_for,
        since=dict(zip(families.names, past.since, strict=True)),
        age=ages,
        last_end={name: end for name, end in ends.items() if name in ages},
    )


def _ends_of(
    tools: Tools, machine: Machine, jobs: Sequence[Running], own_times: Mapping[str, Any]
) -> dict[str, Time]:
    """When the running jobs end, by family, if that is after the start. Their lots are noted as running."""
    ends, grid, families = dict[str, Time](), tools.grid, tools.families
    clock: Time | None = None  # the latest end so far, and that before the job's load
    free: Time | None = None
    for job in jobs:
        (began,) = grid.times([job.began // MICROSECOND], up=True)
        free = free if job.joins else clock
        if job.ends is not None:
            (end,) = grid.times([job.ends // MICROSECOND], up=True)
        else:
            row = families.names.index(job.family) if job.family in families.names else None
            usual, *overheads = (0 if row is None else families.times[key][row] for key in TIMES)
            own = own_times.get(job.lot)
            length = own.get(machine.name) if isinstance(own, Mapping) else own
            length = machine.processing.get(job.family, usual) if length is None else length
            end = grid.rounded(exactly(began if free is None else max(began, free)) + exactly(length), up=True)
            what = f"{shown(job.lot or job.family)} has not ended on {shown(machine.name)}"
            if row is None and job.is_sure:
                warn(f"{what}, and {shown(job.family)} has no time; give the tool's free_at", "unknown-name")
            elif job.is_sure and end + sum(overheads) < 0 and not machine.free_at:
                warn(
                    f"{what}, though its time was up {-end} {grid.unit or 'min'} ago, and the tool is "
                    "taken to be free; add the job's end, or give the tool's state or free_at",
                    "odd-time",
                )
        clock = end = max(end, clock) if job.joins and clock is not None else end
        if job.lot and (job.is_sure or end > 0):
            tools.running[job.lot], tools.ends[plain(job.lot)] = machine.name, end if job.ends else max(end, 0)
        if end > 0:
            ends[job.family] = end
    if ends:
        warn_of_no_unit(grid)
        unit = f" {grid.unit}" if grid.unit else ""
        note(f"tool {shown(machine.name)} is busy for {max(ends.values())}{unit} with a job that still runs")
    return ends
