"""Plans as text for people."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from qualrun.compare.planning.certification import Certificate, avoidable_ticks
from qualrun.instances.files.text import aligned, for_terminal
from qualrun.instances.files.writing.dispatch import DispatchList
from qualrun.instances.files.writing.reasons import duration
from qualrun.instances.problem.instance import time_of
from qualrun.instances.problem.quantities import Time
from qualrun.instances.problem.schedule import ledger_of
from qualrun.instances.problem.scoring import on_overhead
from qualrun.plan.phrases import counted, loads_by_batch, named, score_words, value_words, with_unit
from qualrun.plan.plan import Plan, jobs_of
from qualrun.plan.why import Place, Why
from qualrun.plan.wording import summary_of

_TEXT_COLUMNS = ("machine", "family", "cause", "lots")
_WIDEST_COLUMN = 40
_MOST_LOTS = 6  # named in the row of a batch

_SEVERAL_LINES = ("changes", "verdict", "blocked", "holds", "route", "assumed", "hindsight", "left out")


def plan_text(plan: Plan, answers: Sequence[Why] = ()) -> str:
    """The batches, or those of a certificate that pay avoidable time; then the summary, and any `--why`."""
    result, jobs, summary = plan.result, jobs_of(plan), summary_of(plan)
    if isinstance(result, Certificate):
        lines = _avoidable(result, jobs) if on_overhead(result.instance) else []
    elif result.instance.jobs:
        lines = [*table(_rows(jobs), _TEXT_COLUMNS), ""]
        daily = "--objective balanced --ageing, and " * (list(result.objective) == ["makespan"])
        summary["hint"] = f"the saving is that of one snapshot; for daily use try {daily}qualrun replay for a week"
    else:
        lines = []
    lines += labelled(summary)
    for answer in answers:
        lines += ["", *labelled(_why(answer, jobs))]
    return "\n".join(lines)


def table(rows: Iterable[Sequence[str]], to_the_left: Collection[str]) -> list[str]:
    """Columns under the headings in the first row. Those of numbers, which are all others, stand to the right."""
    headings, *others = rows
    numbers = [index for index, heading in enumerate(headings) if heading not in to_the_left]
    return aligned([headings, *others], numbers, _WIDEST_COLUMN)


def labelled(lines: Mapping[str, str]) -> Iterator[str]:
    """Each text after its label."""
    for label, text in lines.items():
        for number, line in enumerate(text.split("\n") if label in _SEVERAL_LINES else [text]):
            yield f"{label * (not number):9} {for_terminal(line)}"


def _avoidable(certificate: Certificate, jobs: DispatchList) -> list[str]:
    best, instance = certificate.best_result.schedule, certificate.instance
    parts = avoidable_ticks(certificate.schedule, best)
    total = int(parts.sum())
    if not total:
        return []
    headings, *rows = _rows(jobs)
    place = headings.index("end") + 1
    headings.insert(place, "avoidable")
    chosen = parts.nonzero()[0].tolist()
    for index in chosen:
        rows[index].insert(place, str(time_of(instance, parts[index])))
    instead = total - (ledger_of(certificate.schedule).paid - ledger_of(best).paid)
    note = f"The best schedule known avoids these {time_of(instance, total)}"
    if instead:
        note += f", and spends {time_of(instance, instead)} more on other families"
    return [*table([headings, *(rows[index] for index in chosen)], _TEXT_COLUMNS), note + ".", ""]


def _rows(jobs: DispatchList) -> Iterator[list[str]]:
    """The headings, and a row for each batch. Each machine counts its own."""
    schedule, causes, late = jobs.schedule, jobs.causes, jobs.delays.late
    lots, batches = schedule.lots, schedule.batches
    marked = [f"{lot} ({late[job]} late)" if job in late else lot for job, lot in enumerate(lots or ())]
    loads = loads_by_batch(schedule, marked) if lots else []
    headings = ["batch", "family", "jobs", "setup", "qual-run", "start", "end", *["cause"] * bool(causes)]
    yield [*["machine"] * bool(schedule.instance.machines), *headings, *["lots"] * (lots is not None)]
    number, machine = 0, None
    for index, batch in enumerate(batches):
        number, machine = number * (batch.machine == machine) + 1, batch.machine
        row = [*([machine] if machine else []), str(number), batch.family, str(batch.jobs)]
        row += [str(batch.setup or "-"), str(batch.qual_run or "-")]
        row += [jobs.brief(jobs.moment(time)) for time in (batch.start, batch.end)]
        if causes:
            limits = causes[index]._asdict().items() if index in causes else ()
            row.append(", ".join(f"{limit} +{over}" for limit, over in limits if over))
        if lots is not None:
            row.append(named(loads[index], _MOST_LOTS))
        yield row


def _why(answer: Why, jobs: DispatchList) -> dict[str, str]:
    instance = jobs.schedule.instance

    def place(at: Place) -> str:
        start, end = (jobs.brief(jobs.moment(time)) for time in (at.start, at.end))
        text = f"no. {at.position}{f' on {at.machine}' if at.machine else ''}, from {start} to {end}"
        text += f", {with_unit(at.late_by, instance)} late" * bool(at.late_by)
        return text + f", {with_unit(at.queue_time_excess, instance)} over its queue-time limit" * bool(
            at.queue_time_excess
        )

    def lots(times: Mapping[str, Time]) -> str:
        return named([f"{lot} by {with_unit(time, instance)}" for lot, time in times.items()])

    lines = {"why": f"{answer.lot} is {place(answer.planned)}"}
    if len(route := list(_route(answer.lot, jobs))) > 1:
        lines["route"] = "\n".join(route)
    if answer.next == answer.planned:
        return {**lines, "if next": "it runs as soon as it can already"}
    cost = (with_unit if on_overhead(instance) else value_words)(abs(answer.cost), instance)
    change = f"{'rises' if answer.cost > 0 else 'falls'} by {cost}" if answer.cost else "stays the same"
    paid = f"setups: {answer.setups:+}, qual-runs: {answer.qual_runs:+}"
    lines |= {
        "if next": f"{place(answer.next)}, with all other lots in their order",
        "cost": f"the {score_words(instance)} {change} ({paid})",
        "delayed": f"{counted(len(answer.delayed), 'lot')}: {lots(answer.delayed)}" if answer.delayed else "none",
        "then late": lots(answer.late_by),
        "then over": f"the queue-time limit: {lots(answer.queue_time_excess)}" * bool(answer.queue_time_excess),
    }
    return {label: text for label, text in lines.items() if text}


def _route(lot: str, jobs: DispatchList) -> Iterator[str]:
    """A line for each operation of the lot, as planned."""
    instance = jobs.schedule.instance
    for job in sorted((job for job in jobs if job.lot == lot), key=lambda job: job.step.operation):
        where = f"{job.family}{f' on {job.machine}' if job.machine else ''}"
        parts = [f"{job.step.operation}. {where}, from {jobs.brief(job.start)} to {jobs.brief(job.end)}"]
        parts += ["held until then"] * job.step.held
        if (left := job.step.left) is not None:
            parts.append(f"{duration(abs(left), instance)} {'over' if left < 0 else 'to spare on'} its limit")
        yield ", ".join(parts)
