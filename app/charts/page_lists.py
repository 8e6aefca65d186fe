"""The lists of a plan's page, one for each tool."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

from qualrun.charts.canvas import colour_of
from qualrun.charts.html import text_of
from qualrun.compare.planning.replanning import Replanned
from qualrun.instances.files.text import width_of
from qualrun.instances.files.writing.dispatch import DispatchList, DispatchRow
from qualrun.instances.files.writing.reasons import duration
from qualrun.instances.problem.instance import Instance, index_of, machine_names_of, machines_of
from qualrun.instances.problem.machine import Machine
from qualrun.instances.problem.quantities import Time
from qualrun.plan.phrases import counted, named
from qualrun.plan.plan import Plan, jobs_of, reading_of
from qualrun.plan.since import Since
from qualrun.plan.tool_groups import ToolGroup, tool_groups

_MOST_WINDOWS = 6  # in the heading of a tool
_MOST_FAMILIES = 4  # in the title of a group of tools
_LONGEST_UNBROKEN = 36  # letters of a cell; a longer one may wrap
_LETTERS_OF_REMARKS = 24  # at the least
_LETTERS_UPRIGHT, _LETTERS_SIDEWAYS = 112, 150  # across A4, in a wide font


class Column(NamedTuple):
    """A column with a cell for each job."""

    heading: str
    kind: str  # its classes
    cells: list[str]


class Layout(NamedTuple):
    """The columns of all lists. The lots' further columns that do not fit across the paper go `below` each row."""

    columns: list[Column]
    below: list[Column]
    letters: int  # across `columns`

    @property
    def is_sideways(self) -> bool:
        """Whether the paper must be turned."""
        return self.letters > _LETTERS_UPRIGHT


class Row(NamedTuple):
    """A job, with what stands before it."""

    job: int
    kind: str
    colour: str
    pause: str


class ToolList(NamedTuple):
    """All that concerns one tool."""

    title: str
    about: str
    rows: list[Row]


def layout_of(jobs: DispatchList, rows: list[DispatchRow], since: Since | None) -> Layout:
    """A column that is empty throughout is left out."""
    instance, later = jobs.schedule.instance, since.later if since else {}
    span = f" ({instance.time_unit})" if instance.time_unit and not jobs.clock else ""

    def durations(times: Iterable[Time | None]) -> Iterator[str]:
        return ("" if time is None else duration(time, instance) for time in times)

    def is_last(job: DispatchRow) -> bool:
        return job.step.operation == job.step.operations

    def remarks(job: DispatchRow) -> str:
        slip = f"slips by {duration(later[job.lot], instance)}" if job.lot in later and is_last(job) else ""
        signs = "▼ " * bool(job.late_by) + "◇ " * bool(job.over_by)
        return signs + "; ".join(filter(None, (job.reason, job.mark, slip)))

    steps = [job.step for job in rows]
    own: list[tuple[str, str, Iterable[object]]] = [
        ("No.", "position number", (job.position for job in rows)),
        ("Lot", "lot", (job.lot for job in rows)),
        ("Step", "step", (f"{s.operation} of {s.operations}" * (s.operations > 1) for s in steps)),
        ("Family", "family", (job.family for job in rows)),
        (f"Start{span}", "start", (jobs.brief(job.start) for job in rows)),
        (f"End{span}", "end", (jobs.brief(job.end) for job in rows)),
        (f"Due{span}", "", (jobs.brief(job.due) * is_last(job) for job in rows)),
        (f"Limit{span}", "limit", (None if s.limit is None else jobs.brief(jobs.moment(s.limit)) for s in steps)),
        ("To spare", "left number", durations(None if job.over_by else job.step.left for job in rows)),
        ("Setup", "number", durations(job.setup for job in rows)),
        ("Qual-run", "number qual-run", durations(job.qual_run for job in rows)),
        ("Remarks", "remark", map(remarks, rows)),
    ]
    others = [(name, "other", [job.others[n] for job in rows]) for n, name in enumerate(jobs.other_headings)]
    columns, below, letters = [], [], 0
    for heading, kind, values in (*own, *others):
        cells = list(map(text_of, values))
        widest = max(map(width_of, cells), default=0)
        if kind == "remark":
            room = _LETTERS_OF_REMARKS
        elif widest:
            room = 2 + min(max(widest, width_of(heading)), _LONGEST_UNBROKEN)
            kind += " short" if widest <= _LONGEST_UNBROKEN else " long"
        else:
            continue
        if kind.startswith("other") and letters + room > _LETTERS_SIDEWAYS:
            below.append(Column(heading, kind, cells))
        else:
            columns.append(Column(heading, kind.strip(), cells))
            letters += room
    return Layout(columns, below, letters)


def lists_of(plan: Plan, rows: list[DispatchRow]) -> list[tuple[str, list[ToolList]]]:
    """The lists under the title of their group of tools. A tool that is down for good has an empty list."""
    jobs, instance = jobs_of(plan), plan.result.instance
    by_machine = {name: list(own) for name, own in groupby(range(len(rows)), key=lambda row: rows[row].machine)}
    names, machines, groups = machine_names_of(instance), machines_of(instance), tool_groups(instance)

    def list_of(tool: int) -> ToolList:
        own = [_row(row, rows[row], instance) for row in by_machine.get(names[tool], ())]
        about = [counted(len(own), "job" if instance.lots is None else "lot")]
        if own and (loads := rows[own[-1].job].position) < len(own):
            about[0] += f" in {counted(loads, 'load')}"
        about += [*_state(machines[tool], jobs), *_leaving(plan, names[tool])]
        return ToolList(names[tool] or "Dispatch list", "; ".join(about), own)

    lists = [(_title(group, instance) * (len(groups) > 1), list(map(list_of, group.machines))) for group in groups]
    if down := reading_of(plan).tools_down:
        own = [ToolList(name, "; ".join(["down until further notice", *_leaving(plan, name)]), []) for name in down]
        lists.append(("Tools that are down" * (len(groups) > 1), own))
    return lists


def _title(group: ToolGroup, instance: Instance) -> str:
    families = named([instance.families[row].name for row in group.families], _MOST_FAMILIES)
    return f"Tools for {families}" if families else "Tools with nothing to run"


def _row(row: int, job: DispatchRow, instance: Instance) -> Row:
    kinds = {
        "batch": job.opens_batch or (job.step.load and not job.step.joins),
        "joins": job.step.joins,
        "held": job.step.held,
        "urgent": job.late_by or job.over_by,
    }
    # Along a route a tool often waits for a lot, and a line for each wait would bury the holds.
    pause = job.pause if job.step.held or job.step.is_down or job.step.operations == 1 else ""
    return Row(row, " ".join(filter(kinds.get, kinds)), colour_of(index_of(instance)[job.family]), pause)


def _state(machine: Machine, jobs: DispatchList) -> Iterator[str]:
    if machine.free_at:
        yield f"free from {jobs.at(machine.free_at)}"
    windows = sorted((start, end) for start, end in machine.down if end > 0)
    yield from (jobs.down_time(*window) for window in windows[:_MOST_WINDOWS])
    if windows[_MOST_WINDOWS:]:
        yield f"and {counted(len(windows) - _MOST_WINDOWS, 'more time')}"


def _leaving(plan: Plan, tool: str | None) -> Iterator[str]:
    if isinstance(plan.result, Replanned):
        moves = (*plan.result.changes.displaced, *plan.result.changes.moved)
        if lots := [f"{move.lot} (to {move.after})" for move in moves if move.before == tool]:
            yield f"no longer here: {named(lots)}"
