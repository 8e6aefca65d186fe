"""A plan as the page of a shift lead: what needs action, the chart, and a list for each tool."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from itertools import groupby
from typing import NamedTuple

from qualrun.charts.canvas import colour_of
from qualrun.charts.figure import svg_for_page
from qualrun.charts.html import rendered, text_of
from qualrun.compare.planning.replanning import Replanned
from qualrun.instances.files.writing.dispatch import DispatchList, DispatchRow
from qualrun.instances.files.writing.widths import width_of
from qualrun.instances.problem.instance import index_of, machine_names_of, machines_of
from qualrun.instances.problem.machine import Machine
from qualrun.instances.problem.quantities import Time
from qualrun.plan.phrases import counted, is_group, named, with_unit
from qualrun.plan.plain import plain_reason, plain_warning
from qualrun.plan.plan import Plan, jobs_of, reading_of
from qualrun.plan.remarks import by_reason
from qualrun.plan.wording import SNAPSHOT, summary_of

_MOST_ITEMS = 30  # of each kind at the top of the page
_MOST_NAMED = 200  # lots that are not in the lists, for each reason
_MOST_WINDOWS = 4  # in the heading of a tool
_LONGEST_UNBROKEN = 20  # letters of a cell; a longer one may wrap
_LETTERS_ON_PAPER = 125  # across A4; the lots' further columns that go beyond it show only on screen
_LETTERS_OF_REMARKS = 36
_SHOWN_ELSEWHERE = ("held", "unplanned", "late", "queue", "changes")


class _Item(NamedTuple):
    name: str
    text: str
    job: int | None = None  # its row in the dispatch list


class _Group(NamedTuple):
    title: str
    items: list[_Item]
    more: str = ""
    wide: bool = False


class _Box(NamedTuple):
    title: str
    groups: list[_Group]
    urgent: bool = False


class _Column(NamedTuple):
    heading: str
    kind: str  # its classes


class _Row(NamedTuple):
    job: int
    kind: str
    colour: str
    cells: Sequence[str]
    pause: str


class _List(NamedTuple):
    title: str
    about: str
    rows: list[_Row]


def page_of(plan: Plan) -> str:
    """One file that needs no network."""
    instance, jobs, reading = plan.result.instance, jobs_of(plan), reading_of(plan)
    rows = list(jobs)
    columns, cells = _columns(jobs, rows)
    summary = {label: line for label, line in summary_of(plan).items() if label not in _SHOWN_ELSEWHERE}
    if "saving" in summary:
        summary["saving"] += f"; {SNAPSHOT}"
    return rendered(
        "plan.html.jinja",
        "plan.js" if rows else None,
        title="Plan" + f" for {instance.name}" * bool(instance.name),
        subtitle=_subtitle(plan),
        boxes=[_actions(plan, rows), *_changes(plan, rows)],
        chart=svg_for_page(plan) if rows else "",
        columns=columns,
        lists=list(_lists(jobs, rows, cells)),
        summary=summary,
        held={plain_reason(why): named(lots, _MOST_NAMED) for why, lots in by_reason(reading.held).items()},
        notes=plan.notes,
    )


def _subtitle(plan: Plan) -> str:
    instance, clock = plan.result.instance, jobs_of(plan).clock
    text = counted(instance.jobs, "job" if instance.lots is None else "lot")
    text += f" on {counted(len(instance.machines), 'tool')}" * is_group(instance)
    if clock is None:
        return f"{text}, done after {with_unit(plan.result.makespan, instance)}"
    start = f"{clock.start:%a %Y-%m-%d %H:%M %Z}".rstrip()
    return f"{text}, from {start} until {clock.at(plan.result.makespan):%a %Y-%m-%d %H:%M}"


def _actions(plan: Plan, rows: list[DispatchRow]) -> _Box:
    """What a shift lead must act on, the gravest first."""
    instance, reading = plan.result.instance, reading_of(plan)

    def delayed(title: str, times: Iterable[Time | None], word: str) -> _Group:
        ranked = sorted(((time, job) for job, time in enumerate(times) if time), key=lambda pair: -pair[0])
        items = [
            _Item(rows[job].lot, f"{with_unit(time, instance)} {word}{_place(rows[job])}", job)
            for time, job in ranked
        ]
        return _group(f"{title}: {len(items):,}", items)

    unplanned = [
        _Item(named(lots, _MOST_NAMED), plain_reason(why)) for why, lots in by_reason(reading.unplanned).items()
    ]
    doubts = [_Item("", plain_warning(warning)) for warning in reading.warnings]
    groups = [
        _Group(f"Lots not planned: {len(reading.unplanned):,}", unplanned, wide=True),
        delayed("◇ Queue-time limits broken", (job.over_by for job in rows), "over"),
        delayed("▼ Late lots", (job.late_by for job in rows), "late"),
        _Group("Doubts about the data", doubts, wide=True),
    ]
    if groups := [group for group in groups if group.items]:
        return _Box("Needs action", groups, urgent=True)
    if not rows:
        return _Box("No lots are waiting", [])
    if plan.late is None:
        return _Box("Nothing needs action" + ", but lateness is not known without a start" * bool(reading.due), [])
    return _Box("Nothing needs action: no lot is late", [])


def _changes(plan: Plan, rows: list[DispatchRow]) -> Iterator[_Box]:
    if not isinstance(plan.result, Replanned):
        return
    changes, jobs = plan.result.changes, {job.lot: row for row, job in enumerate(rows)}
    moves = {"Lots that change tool": changes.moved, "Lots that must leave their tool": changes.displaced}
    groups = {
        title: [_Item(move.lot, f"{move.before} → {move.after}", jobs[move.lot]) for move in listed]
        for title, listed in moves.items()
    }
    for title, lots in {"New lots": changes.new, "Lots that change place on their tool": changes.reordered}.items():
        groups[title] = [_Item(lot, _place(rows[jobs[lot]]).removeprefix(","), jobs[lot]) for lot in lots]
    shown = [_group(f"{title}: {len(items):,}", items) for title, items in groups.items() if items]
    if changes.gone:
        shown.append(_Group(f"Gone: {len(changes.gone):,}", [_Item("", named(changes.gone))], wide=True))
    yield _Box("Changed since the last plan" if shown else "Nothing has changed since the last plan", shown)


def _group(title: str, items: list[_Item]) -> _Group:
    more = len(items) - _MOST_ITEMS
    return _Group(title, items[:_MOST_ITEMS], f"The lists mark {more:,} more." * (more > 0))


def _place(job: DispatchRow) -> str:
    return f", {job.machine + ' ' if job.machine else ''}no. {job.position}"


def _columns(jobs: DispatchList, rows: list[DispatchRow]) -> tuple[list[_Column], list[tuple[str, ...]]]:
    """The columns of the lists, and each row's cells. One that is empty throughout is left out."""
    instance = jobs.schedule.instance
    span = f" ({instance.time_unit})" if instance.time_unit and not jobs.clock else ""

    def paid(times: Iterable[Time | None]) -> Iterator[str]:
        return ("" if time is None else with_unit(time, instance) for time in times)

    own: list[tuple[str, str, Iterable[object]]] = [
        ("No.", "number", (job.position for job in rows)),
        ("Lot", "lot", (job.lot for job in rows)),
        ("Family", "family", (job.family for job in rows)),
        (f"Start{span}", "", (jobs.brief(job.start) for job in rows)),
        (f"End{span}", "", (jobs.brief(job.end) for job in rows)),
        (f"Due{span}", "", (jobs.brief(job.due) for job in rows)),
        ("Setup", "number", paid(job.setup for job in rows)),
        ("Qual-run", "number qual-run", paid(job.qual_run for job in rows)),
        ("Remarks", "remark", map(_remarks, rows)),
    ]
    others = [(name, "other", [job.others[n] for job in rows]) for n, name in enumerate(jobs.other_headings)]
    columns, cells, letters = [], [], 0
    for heading, kind, values in (*own, *others):
        texts = list(map(text_of, values))
        if any(texts) or kind == "remark":
            widest = max(map(width_of, texts), default=0)
            room = min(max(widest, width_of(heading)), _LONGEST_UNBROKEN)
            letters += 2 + (_LETTERS_OF_REMARKS if kind == "remark" else room)
            kinds = [kind, *["short" if widest <= _LONGEST_UNBROKEN else "long"] * (kind != "remark")]
            kinds += ["screen"] * (kind == "other" and letters > _LETTERS_ON_PAPER)
            columns.append(_Column(heading, " ".join(kinds).strip()))
            cells.append(texts)
    return columns, list(zip(*cells, strict=True))


def _remarks(job: DispatchRow) -> str:
    signs = "▼ " * bool(job.late_by) + "◇ " * bool(job.over_by)
    return signs + "; ".join(filter(None, (job.reason, job.mark)))


def _lists(jobs: DispatchList, rows: list[DispatchRow], cells: list[tuple[str, ...]]) -> Iterator[_List]:
    instance = jobs.schedule.instance
    by_machine = {name: list(own) for name, own in groupby(range(len(rows)), key=lambda row: rows[row].machine)}
    for name, machine in zip(machine_names_of(instance), machines_of(instance), strict=True):
        own = [
            _Row(
                row,
                "batch" * rows[row].opens_batch + " urgent" * bool(rows[row].late_by or rows[row].over_by),
                colour_of(index_of(instance)[rows[row].family]),
                cells[row],
                rows[row].pause,
            )
            for row in by_machine.get(name, ())
        ]
        about = [counted(len(own), "job" if instance.lots is None else "lot"), *_state(machine, jobs)]
        yield _List(name or "Dispatch list", "; ".join(about), own)


def _state(machine: Machine, jobs: DispatchList) -> Iterator[str]:
    def at(time: Time) -> str:
        moment: Time | datetime | None = jobs.moment(time)
        return "further notice" if moment is None else jobs.brief(moment)

    if machine.free_at:
        yield f"free from {at(machine.free_at)}"
    windows = sorted((start, end) for start, end in machine.down if end > 0 and start < jobs.schedule.makespan)
    yield from (f"down from {at(max(start, 0))} until {at(end)}" for start, end in windows[:_MOST_WINDOWS])
    if windows[_MOST_WINDOWS:]:
        yield f"and {counted(len(windows) - _MOST_WINDOWS, 'more time')}"
