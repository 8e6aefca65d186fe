"""Bounds on the value of every schedule that a label can become."""

from qualrun.engine.compiled import inlined, subroutine
from qualrun.instances.problem.job_table import JobTable
from qualrun.models.general.one_stage.floors import lot_cost
from qualrun.models.general.one_stage.labels import Labels, LotFacts
from qualrun.models.general.one_stage.lot_prices import Outlook
from qualrun.models.general.one_stage.swaps import NEVER


@inlined
def priced_bound(table: JobTable, outlook: Outlook, labels: Labels, row: int, worth: int) -> int:
    """The lots that are left, whose worths sum to `worth`, form a path from here and one on each later machine.

    A family that this machine has already entered earns no tolls any more, so its lots get theirs back.
    """
    label, slots = labels.rows[row], outlook.onward.shape[1] - 1
    machine = label.machine
    rest = worth + outlook.whole[machine]
    if label.lot >= 0:
        slot = min(slots, (label.clock - outlook.origin) // outlook.width)
        layer = min(label.jobs, outlook.onward.shape[3]) - 1
        rest = worth + outlook.onward[machine, slot, label.lot, layer] + outlook.whole[machine + 1]
        if label.left & label.entered and slot < slots:
            period = slot * outlook.toll.shape[1] // slots
            for lot in range(len(outlook.worth)):
                rest -= outlook.toll[machine, period, lot] * ((label.left & label.entered) >> lot & 1)
    overtime = min(label.latest, outlook.origin + slots * outlook.width) - outlook.least_makespan
    rest += outlook.spare[machine] * max(0, overtime) >> outlook.shift
    rest = min(max(0, rest), 2**61 >> outlook.shift) << outlook.shift
    return int(label.cost + table.makespan_price * outlook.least_makespan - (-rest // outlook.scale))


@inlined
def most_patient(lots: LotFacts, left: int) -> tuple[int, int]:
    """The patience and the place of the lot that has the highest place among those that have run."""
    patience, place = 0, -1
    for lot in range(lots.patience.shape[1]):
        if not left >> lot & 1 and lots.patience[1, lot] > place:
            patience, place = lots.patience[0, lot], lots.patience[1, lot]
    return patience, place


@subroutine
def plain_bound(table: JobTable, lots: LotFacts, labels: Labels, row: int) -> int:
    """Each lot that is left costs at least what it would if it were next, here or on a later machine. Each family
    pays one entry, and all this work must fit before the makespan. NEVER if a lot has no machine left.
    """
    label = labels.rows[row]
    machine, cost, latest, work, seen = label.machine, label.cost, label.latest, 0, 0
    patience, place = most_patient(lots, label.left)
    for lot in range(len(table.family)):
        if not label.left >> lot & 1:
            continue
        lead = 0 if label.set_up == table.family[lot] else lots.setup[lot]
        if lots.column[lot] >= 0 and labels.slack[row, lots.column[lot]] < 0:
            lead += table.qual_run[table.family[lot]]
        if not seen >> lot & 1:
            seen |= lots.family_lots[lot]
            entry = min(lead, lots.later_entry[machine, lot])
            cost, work = cost + table.lost_price * entry, work + entry
        least, end = lots.later_cost[machine, lot], lots.later_end[machine, lot]
        shortest, processing = lots.later_processing[machine, lot], table.processing[table.timing[lot], machine]
        if processing >= 0:
            begin = max(label.clock + lead, table.release[lot])
            if label.left & lots.family_lots[lot] == 1 << lot:
                begin = max(label.clock, table.release[lot]) + lead
            if lots.patience[1, lot] < place:
                if patience == table.horizon:
                    return NEVER
                begin = max(begin, patience + 1 - processing)
            least = min(least, lot_cost(table, lot, begin, processing))
            end, shortest = min(end, begin + processing), min(shortest, processing)
        if least == NEVER:
            return NEVER
        cost, work, latest = cost + least, work + shortest, max(latest, end)
    for other in range(machine, len(table.free_at)):
        work = max(0, work - max(0, latest - (label.clock if other == machine else table.free_at[other])))
    return int(cost + table.makespan_price * (latest - (-work // (len(table.free_at) - machine))))
