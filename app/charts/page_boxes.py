"""The top of a plan's page: what needs action, and what has changed since the last plan."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from qualrun.compare.planning.changes import Changes
from qualrun.compare.planning.replanning import Replanned
from qualrun.instances.files.writing.dispatch import DispatchRow
from qualrun.instances.files.writing.reasons import duration
from qualrun.instances.problem.origin import HeldLot
from qualrun.instances.problem.quantities import SECONDS_IN, Time
from qualrun.plan.phrases import named
from qualrun.plan.plain import plain_reason, plain_warning
from qualrun.plan.plan import Plan, jobs_of, reading_of
from qualrun.plan.remarks import blocked_limits, by_reason
from qualrun.plan.since import Since

_MOST_ITEMS = 12  # of each kind
_MOST_NAMED = 200  # lots that are not in the lists, for each reason
_TIGHT_MINUTES = 15  # a limit that is kept by less breaks at the first small delay


class Item(NamedTuple):
    """A line in a box."""

    name: str
    text: str
    job: int | None = None  # its row in the dispatch list


class Group(NamedTuple):
    """Lines of one kind. `more` counts those that only the lists show."""

    title: str
    items: list[Item]
    more: int = 0
    wide: bool = False


class Box(NamedTuple):
    """A framed part of the page."""

    title: str
    groups: list[Group]
    urgent: bool = False


def boxes_of(plan: Plan, rows: list[DispatchRow], since: Since | None) -> list[Box]:
    """The boxes in the order in which they matter."""
    if since is None or not isinstance(plan.result, Replanned):
        return [_actions(plan, rows)]
    return [_actions(plan, rows), _changes(plan, rows, since, plan.result.changes)]


def _actions(plan: Plan, rows: list[DispatchRow]) -> Box:
    instance, reading = plan.result.instance, reading_of(plan)
    tight = _TIGHT_MINUTES * 60 / SECONDS_IN[instance.time_unit or "min"]

    def timed(times: Iterable[Time | None], word: str, sign: int = -1) -> list[Item]:
        ranked = sorted((sign * time, job) for job, time in enumerate(times) if time is not None)
        return [
            Item(rows[job].lot, f"{duration(abs(time), instance)} {word}, {_place(rows[job])}", job)
            for time, job in ranked
        ]

    spare = (left if left is not None and 0 <= left < tight else None for left in (job.step.left for job in rows))
    holds = jobs_of(plan).holds.items()
    groups = [
        _group("◇ Queue-time limits broken", timed((job.over_by for job in rows), "over")),
        Group("Why", [Item("", line) for line in blocked_limits(plan)], wide=True),
        _group("Queue-time limits with little time to spare", timed(spare, "to spare", sign=1)),
        _group("▼ Late lots", timed((job.late_by for job in rows), "late")),
        _group("▶ Holds", [Item(_place(rows[job]), text, job) for job, text in holds], wide=True),
        _absent("Lots not planned", reading.unplanned),
        Group("Doubts about the data", [Item("", plain_warning(w)) for w in reading.warnings], wide=True),
    ]
    if groups := [group for group in groups if group.items]:
        return Box("Needs action", groups, urgent=True)
    if not rows:
        return Box("No lots are waiting", [])
    if plan.late is None:
        return Box("Nothing needs action" + ", but lateness is not known without a start" * bool(reading.due), [])
    return Box("Nothing needs action: no lot is late", [])


def _changes(plan: Plan, rows: list[DispatchRow], since: Since, changes: Changes) -> Box:
    """The causes come first, then what they do to the lots."""
    instance = plan.result.instance
    first = {job.lot: row for row, job in enumerate(rows) if job.step.operation == 1}
    on = {(job.lot, job.machine): row for row, job in enumerate(rows)}

    def placed(lots: Iterable[str]) -> list[Item]:
        return [Item(lot, _place(rows[first[lot]]), first[lot]) for lot in lots]

    def timed(lots: Iterable[str], times: Mapping[str, Time], word: str) -> list[Item]:
        return [Item(lot, f"{duration(times[lot], instance)} {word}", first[lot]) for lot in lots]

    moves = {"Lots that must leave their tool": changes.displaced, "Lots that change tool": changes.moved}
    groups = [
        _group("Tools", [Item(*pair) for pair in since.down], wide=True),
        _group("New lots", placed(changes.new)),
        _group("◇ Lots that now break a limit", timed(since.newly_over, plan.queue_time_excess, "over")),
        _group("▼ Lots that turn late", timed(since.newly_late, plan.late_by, "late")),
        _group("Lots that slip", timed(since.later, since.later, "later")),
        _absent("Lots that are now left out", since.left_out),
        *(
            _group(
                title,
                [Item(move.lot, f"{move.before} → {move.after}", on[move.lot, move.after]) for move in listed],
            )
            for title, listed in moves.items()
        ),
        _group("Lots that change place on their tool", placed(changes.reordered)),
        _group("Lots that end sooner", timed(since.sooner, since.sooner, "sooner")),
        Group(f"Gone: {len(since.gone):,}", [Item("", named(since.gone))] * bool(since.gone), wide=True),
    ]
    if groups := [group for group in groups if group.items]:
        return Box("Changed since the last plan", groups)
    if since.is_whole:
        return Box("Nothing has changed since the last plan", [])
    return Box("Each lot keeps its tool and its place from the last plan", [])


def _group(title: str, items: list[Item], *, wide: bool = False) -> Group:
    return Group(f"{title}: {len(items):,}", items[:_MOST_ITEMS], len(items[_MOST_ITEMS:]), wide)


def _absent(title: str, lots: Sequence[HeldLot]) -> Group:
    items = [Item(named(names, _MOST_NAMED), plain_reason(why)) for why, names in by_reason(lots).items()]
    return Group(f"{title}: {len(lots):,}", items, wide=True)


def _place(job: DispatchRow) -> str:
    return f"{job.machine or ''} no. {job.position}".lstrip()
