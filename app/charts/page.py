"""A plan as the page of a shift lead: what needs action, what has changed, the chart, and a list for each tool."""

from qualrun.charts.figure import svg_for_page
from qualrun.charts.html import rendered
from qualrun.charts.page_boxes import boxes_of
from qualrun.charts.page_lists import layout_of, lists_of
from qualrun.instances.files.writing.reasons import duration
from qualrun.plan.phrases import counted, is_group, named
from qualrun.plan.plain import plain_reason
from qualrun.plan.plan import Plan, jobs_of, reading_of
from qualrun.plan.remarks import by_reason
from qualrun.plan.since import since_previous
from qualrun.plan.wording import SNAPSHOT, summary_of

_MOST_NAMED = 200  # lots that are left out, for each reason
_SHOWN_ELSEWHERE = ("held", "unplanned", "late", "queue", "blocked", "holds", "changes")


def page_of(plan: Plan) -> str:
    """One file that needs no network."""
    instance, reading, since = plan.result.instance, reading_of(plan), since_previous(plan)
    rows = list(jobs_of(plan))
    layout = layout_of(jobs_of(plan), rows, since)
    summary = {label: line for label, line in summary_of(plan).items() if label not in _SHOWN_ELSEWHERE}
    if "saving" in summary:
        summary["saving"] += f"; {SNAPSHOT}"
    absent = {"left out": reading.held, "not planned": reading.unplanned}
    reasons = {x.lot: f"{word}: {plain_reason(x.reason)}" for word, lots in absent.items() for x in lots}
    reasons |= dict.fromkeys(since.gone if since else (), "in the last plan, but no longer among the waiting lots")
    return rendered(
        "plan.html.jinja",
        "plan.js",
        title="Plan" + f" for {instance.name}" * bool(instance.name),
        subtitle=_subtitle(plan),
        boxes=boxes_of(plan, rows, since),
        chart=svg_for_page(plan) if rows else "",
        layout=layout,
        groups=lists_of(plan, rows),
        absent=reasons,
        summary=summary,
        held={plain_reason(why): named(lots, _MOST_NAMED) for why, lots in by_reason(reading.held).items()},
        notes=plan.notes,
    )


def _subtitle(plan: Plan) -> str:
    instance, clock = plan.result.instance, jobs_of(plan).clock
    text = counted(instance.jobs, "job") if instance.lots is None else counted(len(instance.lots.names), "lot")
    text += f" on {counted(len(instance.machines), 'tool')}" * is_group(instance)
    if clock is None:
        return f"{text}, done after {duration(plan.result.makespan, instance)}"
    start = f"{clock.start:%a %Y-%m-%d %H:%M %Z}".rstrip()
    return f"{text}, from {start} until {clock.at(plan.result.makespan):%a %Y-%m-%d %H:%M}"
