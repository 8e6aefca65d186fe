"""When one label is at least as good as another, whatever follows.

Both have the same lots left, on the same machine, set up alike. An earlier clock is not always better: a machine
that is early may wait longer for an arrival or a down window, and a family may expire meanwhile.
"""

from typing import NamedTuple

from qualrun.engine.compiled import inlined, subroutine
from qualrun.instances.problem.job_table import JobTable
from qualrun.models.general.one_stage.labels import Labels, LotFacts

_MIX = 0x2545F4914F6CDD1D  # an odd number that spreads bits


class Rest(NamedTuple):
    """What is known of the lots that are left."""

    calm: int  # the clock from which the machine never waits
    least_slope: int  # what a tick's delay of this machine's lots costs at least
    most_slope: int  # and at most
    timed: int  # the most lots that are left of one family that can expire by time, counted up to 2


@subroutine
def rest_of(table: JobTable, lots: LotFacts, left: int, machine: int) -> Rest:
    """The facts of a set of lots on a machine."""
    calm, least, most, timed = lots.quiet[machine], 0, 0, 0
    for lot in range(len(table.family)):
        if left >> lot & 1:
            calm = max(calm, table.release[lot])
            least += table.flow_price[lot] * (machine == len(table.free_at) - 1)
            most += table.flow_price[lot] + table.tardiness_price[lot]
            most += table.excess_price * (table.start_by[lot] < table.horizon)
            if lots.column[lot] >= 0 and lots.is_timed[lots.column[lot]]:
                timed = max(timed, 1 if left & lots.family_lots[lot] == 1 << lot else 2)
    return Rest(calm, least, most, timed)


@inlined
def dominates(table: JobTable, lots: LotFacts, labels: Labels, rest: Rest, one: int, other: int) -> bool:
    """Whether the first label, followed by the same lots in the same order, never costs more than the other."""
    ours, theirs = labels.rows[one], labels.rows[other]
    delay, is_calm = ours.clock - theirs.clock, min(ours.clock, theirs.clock) >= rest.calm
    must_be_equal = rest.timed > 1 and not is_calm
    if not is_calm and (delay > 0 or (must_be_equal and delay < 0)):
        return False
    extra = 0  # the qual-runs that only we may pay: one of each family at most, as its next lot renews it for both
    for column in range(len(lots.column_family)):
        slack, expiry = labels.slack[one, column] - labels.slack[other, column], 0
        if lots.is_timed[column] and theirs.left & lots.column_lots[column]:
            # With no waits, each gap is as long as the work in it. Otherwise we know only that we are no later.
            expiry = labels.expiry[one, column] - labels.expiry[other, column] - delay * is_calm
        if must_be_equal and (slack or expiry):
            return False
        if labels.slack[other, column] >= 0 and (slack < 0 or expiry < 0):
            if rest.timed or not is_calm:  # one more qual-run could make another family expire, or miss a window
                return False
            extra += table.qual_run[lots.column_family[column]]
    delay = delay + extra if is_calm else 0  # no lot begins more than so much later for us
    harm = table.lost_price * extra + delay * (rest.most_slope if delay > 0 else rest.least_slope)
    harm += table.makespan_price * max(0, delay, ours.latest - theirs.latest)
    return bool(harm <= theirs.cost - ours.cost)


@inlined
def _mixed(code: int, number: int) -> int:
    code = (code + number) * _MIX
    return code ^ code >> 32


@subroutine
def admit(table: JobTable, lots: LotFacts, labels: Labels, row: int) -> bool:
    """Put a label in the hash table unless one there dominates it, and take out those that it dominates."""
    label = labels.rows[row]
    rest = rest_of(table, lots, label.left, label.machine)
    code = _mixed(_mixed(_mixed(0, label.left), label.machine), label.set_up)
    if rest.timed > 1 and label.clock < rest.calm:  # it compares only with its equals, so it need not meet others
        code = _mixed(code, label.clock)
        for column in range(len(lots.column_family)):
            code = _mixed(_mixed(code, labels.slack[row, column]), labels.expiry[row, column])
    chain = code & len(labels.chains) - 1
    before, other = 0, labels.chains[chain]
    while other:
        rival = labels.rows[other]
        if rival.left == label.left and rival.machine == label.machine and rival.set_up == label.set_up:
            if dominates(table, lots, labels, rest, other, row):
                return False
            rival.dominated = dominates(table, lots, labels, rest, row, other)
        if not rival.dominated:
            before = other
        elif before:
            labels.rows[before].next = rival.next
        else:
            labels.chains[chain] = rival.next
        other = rival.next
    label.next, labels.chains[chain] = labels.chains[chain], row
    return True
