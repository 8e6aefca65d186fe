"""What the proof works on. A *label* is a part of a schedule that fills the machines one after another."""

from typing import Any, NamedTuple

import numpy as np

from qualrun.instances.problem.arrays import Ints
from qualrun.instances.problem.job_table import JobTable
from qualrun.models.general.one_stage.floors import Floors, lot_costs
from qualrun.models.general.one_stage.swaps import NEVER, gives_way, patience_of

MOST_LOTS = 62  # a set of lots is the bits of one number

LABEL = np.dtype(
    [
        ("left", "i8"),  # the lots still to run
        ("clock", "i8"),  # of the machine that is being filled
        ("cost", "i8"),  # without the makespan
        ("latest", "i8"),  # a makespan that no completion goes below; 0 if that has no price
        ("entered", "i8"),  # the lots of the families that this machine has run
        ("parent", "i4"),
        ("next", "i4"),  # in its chain of the hash table, or 0
        ("set_up", "i4"),  # -1 if it no longer matters
        ("machine", "i4"),
        ("jobs", "i4"),  # that it has run
        ("lot", "i2"),  # the machine's last, or -1
        ("dominated", "i2"),
    ]
)
TALLY = np.dtype([(name, "i8") for name in ("labels", "queued", "upper", "best")])


class LotFacts(NamedTuple):
    """What the proof knows of an instance beside its table. A family that can expire has a *column*."""

    family_lots: Ints  # [lot], the set of its family's lots
    setup: Ints  # [lot], the least to its family
    column: Ints  # [lot], or -1
    column_family: Ints  # [column]
    column_lots: Ints  # [column]
    is_timed: Ints  # [column], whether it can expire by time
    matters: Ints  # [family or -1], the lots that may care that a machine is set up for it
    quiet: Ints  # [machine], the end of its last down window
    gives_way: Ints  # see `swaps.gives_way`
    patience: Ints  # see `swaps.patience_of`
    later_processing: Ints  # [machine, lot], the least on the machines after this one, or NEVER; so are the next
    later_end: Ints
    later_cost: Ints
    later_entry: Ints


class Labels(NamedTuple):
    """The labels, with a hash table to compare them and a heap to take them by bound. Row 0 is the empty one."""

    rows: Any  # [label] of LABEL
    slack: Any  # [label, column], how many other jobs may still run; -1 if the family has expired
    expiry: Ints  # [label, column], only if some family is timed
    chains: Any  # [hash], the first label or 0
    heap_bound: Ints
    heap_label: Any
    tally: Any  # one TALLY; `upper` is the least value known, and `best` the label that has it or 0


def lots_of(table: JobTable, floors: Floors) -> LotFacts:
    """The facts for an instance of at most MOST_LOTS lots."""
    family, machines = table.family, len(table.free_at)
    sets = np.zeros(len(table.qual_run) + 1, np.int64)
    np.add.at(sets, family, 1 << np.arange(len(family)))
    is_timed = np.minimum(table.valid_for, table.expiry.min(axis=0)) < table.horizon
    is_counted = np.minimum(table.threshold, table.slack.min(axis=0)) < len(family)
    limited = np.flatnonzero((is_timed | is_counted) & (table.qual_run > 0) & (floors.jobs > 0))
    column = np.full(len(sets), -1)
    column[limited] = np.arange(len(limited))
    usual = table.setup_row == table.setup_row[-1]
    matters = np.where(usual, sets * np.append(table.setups[table.setup_row[-1]] > 0, False), -1)
    quiet = np.zeros(machines, np.int64)
    np.maximum.at(quiet, np.repeat(np.arange(machines), np.diff(table.first_down)), table.down[:, 1])

    processing, entry = table.processing[table.timing].T, floors.entry_on[:, family]
    begin = np.maximum(np.maximum(table.free_at[:, None], floors.arrival[family]) + entry, table.release)
    family_may = np.array([(processing[:, family == each] >= 0).any(axis=1) for each in family]).T

    def later(amounts: Ints, may: Any) -> Ints:
        following = np.vstack((np.where(may, amounts, NEVER)[1:], np.full(len(family), NEVER)))
        return np.minimum.accumulate(following[::-1])[::-1]

    arrays = (
        sets[family],
        floors.setup[family],
        column[family],
        limited,
        sets[limited],
        is_timed[limited],
        matters,
        quiet,
        gives_way(table, max(int(quiet[-1]), int(table.release.max()))),
        patience_of(table),
        later(processing, processing >= 0),
        later(begin + processing, processing >= 0),
        later(lot_costs(table, begin, processing), processing >= 0),
        later(entry, family_may),
    )
    return LotFacts(*(np.array(each, np.int64, order="C") for each in arrays))


def bytes_of_a_label(lots: LotFacts) -> int:
    """With its part of the hash table and of the heap."""
    return LABEL.itemsize + len(lots.column_family) * (1 + 8 * bool(lots.is_timed.any())) + 8 + 12


def empty_labels(lots: LotFacts, count: int) -> Labels:
    """Room for so many. Memory is taken from the system only as it is used."""
    columns = len(lots.column_family)
    return Labels(
        np.zeros(count, LABEL),
        np.zeros((count, columns), np.int8),
        np.zeros((count, columns * bool(lots.is_timed.any())), np.int64),
        np.zeros(1 << count.bit_length(), np.int32),
        np.zeros(count, np.int64),
        np.zeros(count, np.int32),
        np.zeros(1, TALLY),
    )
