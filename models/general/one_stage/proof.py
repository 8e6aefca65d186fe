"""The proof: a dynamic program over the sets of lots and the states of a machine, lowest bound first.

A label either runs one more lot or closes its machine and goes on to the next. Some label in the heap can always
become an optimal schedule, unless the best one known is optimal, so the lowest bound in the heap is a bound on the
value.
"""

from collections.abc import Iterator

from qualrun.engine.compiled import inlined, lean_kernel, subroutine
from qualrun.engine.run import Run
from qualrun.engine.stepping import step
from qualrun.instances.problem.evaluator import price_jobs
from qualrun.instances.problem.job_table import JobTable
from qualrun.models.general.one_stage.dominance import admit
from qualrun.models.general.one_stage.floors import lot_cost
from qualrun.models.general.one_stage.labels import Labels, LotFacts, empty_labels
from qualrun.models.general.one_stage.lot_prices import Outlook
from qualrun.models.general.one_stage.prospects import most_patient, plain_bound, priced_bound

_WORK_AT_ONCE = 300_000
_WORK_OF_A_CALL = 8000
_WORK_OF_A_LABEL = 15  # beside one for every two lots


@inlined
def _push(labels: Labels, bound: int, row: int) -> None:
    tally, bounds, rows = labels.tally[0], labels.heap_bound, labels.heap_label
    at = tally.queued
    tally.queued += 1
    while at and bounds[(at - 1) // 2] > bound:
        bounds[at], rows[at] = bounds[(at - 1) // 2], rows[(at - 1) // 2]
        at = (at - 1) // 2
    bounds[at], rows[at] = bound, row


@inlined
def _pop(labels: Labels) -> None:
    tally, bounds, rows = labels.tally[0], labels.heap_bound, labels.heap_label
    tally.queued -= 1
    at, child, last = 0, 1, tally.queued
    while child < last:
        child += child + 1 < last and bounds[child + 1] < bounds[child]
        if bounds[child] >= bounds[last]:
            break
        bounds[at], rows[at] = bounds[child], rows[child]
        at, child = child, 2 * child + 1
    bounds[at], rows[at] = bounds[last], rows[last]


@inlined
def _may_be_next(table: JobTable, lots: LotFacts, labels: Labels, row: int, lot: int) -> bool:
    label = labels.rows[row]
    is_last = int(label.machine == len(table.free_at) - 1)
    for other in range(len(table.family)):
        if label.left >> other & 1 and label.clock >= lots.gives_way[is_last, lot, other]:
            return False
    return True


@inlined
def run_lot(table: JobTable, lots: LotFacts, labels: Labels, parent: int, row: int, lot: int) -> None:
    """Make the label in which the machine runs the lot next, but for its qualifications."""
    before, label, family, column = labels.rows[parent], labels.rows[row], table.family[lot], lots.column[lot]
    machine, processing = before.machine, table.processing[table.timing[lot], before.machine]
    setup = 0 if before.set_up == family else table.setups[table.setup_row[before.set_up], family]
    slack = labels.slack[parent, column] if column >= 0 else 0
    expiry = labels.expiry[parent, column] if column >= 0 and lots.is_timed[column] else table.horizon
    ready, first, last = (
        max(before.clock, table.release[lot]),
        table.first_down[machine],
        table.first_down[machine + 1],
    )
    start, _, end = step(
        ready, setup, table.qual_run[family], processing, 0, slack, expiry, table.down, first, last
    )
    label.cost = before.cost + lot_cost(table, lot, end - processing, processing)
    label.cost += table.lost_price * (end - processing - start)
    label.left, label.entered = before.left ^ 1 << lot, before.entered | lots.family_lots[lot]
    label.clock, label.latest = end, max(before.latest, end) if table.makespan_price else 0
    label.machine, label.lot, label.set_up, label.jobs = machine, lot, family, before.jobs + 1


@inlined
def close_machine(table: JobTable, labels: Labels, parent: int, row: int) -> None:
    """Make the label in which the next machine begins, but for its qualifications."""
    before, label = labels.rows[parent], labels.rows[row]
    machine, label.jobs = before.machine + 1, 0
    label.cost, label.left, label.entered, label.latest = before.cost, before.left, 0, before.latest
    label.clock, label.machine, label.lot, label.set_up = table.free_at[machine], machine, -1, table.set_up[machine]


@subroutine
def qualify(table: JobTable, lots: LotFacts, labels: Labels, parent: int, row: int) -> None:
    """Give a label its qualifications. What cannot matter any more is forgotten, so that more labels are alike."""
    label, waiting = labels.rows[row], 0
    for lot in range(len(table.family)):
        waiting += label.left >> lot & 1
    if not lots.matters[label.set_up] & label.left:
        label.set_up = -1
    for column in range(len(lots.column_family)):
        family, is_timed = lots.column_family[column], lots.is_timed[column]
        if label.lot < 0:
            slack, expiry = table.slack[label.machine, family], table.expiry[label.machine, family]
        elif lots.column[label.lot] == column:
            slack = table.threshold[family]
            expiry = label.clock + min(table.valid_for[family], table.horizon - label.clock)
        else:
            slack = labels.slack[parent, column] - 1
            expiry = labels.expiry[parent, column] if is_timed else table.horizon
        if slack < 0 or expiry < label.clock or not label.left & lots.column_lots[column]:
            slack = expiry = -1
        labels.slack[row, column] = min(slack, waiting)
        if is_timed:
            labels.expiry[row, column] = min(expiry, table.horizon)


@lean_kernel
def _expand(table: JobTable, lots: LotFacts, outlook: Outlook, labels: Labels, most_work: int) -> int:
    """Extend labels until the work is done, none is left below the best value, or there is no more room."""
    tally, count, work = labels.tally[0], len(table.family), 0
    while tally.queued and labels.heap_bound[0] < tally.upper and work < most_work:
        if tally.labels + count + 1 > len(labels.rows):
            break
        parent, floor = int(labels.heap_label[0]), labels.heap_bound[0]
        before, worth = labels.rows[parent], 0
        _pop(labels)
        work += _WORK_OF_A_LABEL
        if before.dominated:
            continue
        for lot in range(count):
            worth += outlook.worth[lot] * (before.left >> lot & 1)
        patience, place = most_patient(lots, before.left)
        for lot in range(-1, count if before.machine >= 0 else 0):
            row = tally.labels
            if lot < 0 and before.machine + 1 < len(table.free_at):
                close_machine(table, labels, parent, row)
            elif lot >= 0 and before.left >> lot & 1 and table.processing[table.timing[lot], before.machine] >= 0:
                run_lot(table, lots, labels, parent, row, lot)
            else:
                continue
            work += 2
            label = labels.rows[row]
            label.parent = parent
            if lot >= 0 and lots.patience[1, lot] < place and label.clock <= patience:
                continue
            bound = priced_bound(table, outlook, labels, row, worth - (outlook.worth[lot] if lot >= 0 else 0))
            if bound >= tally.upper or (lot >= 0 and not _may_be_next(table, lots, labels, parent, lot)):
                continue
            work += _WORK_OF_A_LABEL + count // 2
            qualify(table, lots, labels, parent, row)
            plain = plain_bound(table, lots, labels, row)
            if plain >= tally.upper:
                continue
            if not label.left:
                tally.upper, tally.best = plain, row
                tally.labels += 1
            elif admit(table, lots, labels, row):
                _push(labels, max(floor, bound, plain), row)
                tally.labels += 1
    return work


def attempt(run: Run, table: JobTable, lots: LotFacts, outlook: Outlook, makespan: int, room: int) -> Iterator[int]:
    """Raise the run's bound until it is proved or `room` labels are made. No schedule ends before `makespan`."""
    labels = empty_labels(lots, room + len(table.family) + 2)
    root, tally = labels.rows[0], labels.tally[0]
    root["left"], root["machine"] = (1 << len(table.family)) - 1, -1
    root["latest"] = makespan if table.makespan_price else 0
    tally["labels"] = tally["queued"] = 1
    work = 1
    while work:
        tally["upper"], tally["best"] = run.value, 0
        work = _expand(table, lots, outlook, labels, _WORK_AT_ONCE)
        if tally["best"]:
            _offer(run, labels, tally["best"])
        run.raise_value_bound(int(min(tally["upper"], labels.heap_bound[0] if tally["queued"] else tally["upper"])))
        yield work + _WORK_OF_A_CALL


def _offer(run: Run, labels: Labels, row: int) -> None:
    path = []
    while row:
        path.append(row)
        row = labels.rows[row]["parent"]
    rows = labels.rows[path[::-1]]
    rows = rows[rows["lot"] >= 0]
    run.offer(price_jobs(run.instance, rows["lot"].astype(int), rows["machine"].astype(int)))
    assert run.value == labels.tally[0]["upper"], "the proof and the evaluator disagree"
