"""The machines as networks over slots of time, in which every schedule is a path on each machine."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from qualrun.instances.problem.arrays import Ints
from qualrun.instances.problem.job_table import JobTable
from qualrun.models.general.one_stage.floors import Floors, lot_costs

COST_BITS = 42  # of a scaled cost or price, so that the sum along a path fits 64 bits
MOST_SLOTS = 2**15
_FINEST_BITS = 10  # a price is at best a multiple of 2 ** -10 value ticks
_LAYERS_AT_ONCE = 8  # in a vector instruction, so fewer are no faster
_FEWEST_SLOTS_A_LOT = 15  # for the median lot; coarser slots lose too much


class Span(NamedTuple):
    """The time in which lots take room in the network. With a `tail`, better schedules may start lots after it."""

    since: int
    until: int
    tail: bool


class Mesh(NamedTuple):
    """The width of a slot, whether a setup depends on the family before or is always its least, and the layers.

    A lot's *layer* is the number of jobs that its machine has run before it. The top one stands for more too.
    """

    width: int
    by_pair: bool
    layers: int


class Network(NamedTuple):
    """Times are in ticks. A cost is multiplied by `scale`, which the prices here include, and shifted right by
    `shift` bits. Starts and lengths are rounded down to slots, which keeps a schedule a path.

    A lot that is shorter than a slot is left out. It may be what pays its family's setups and qual-runs, so its
    siblings pay none, and each counts as a family of its own.
    """

    origin: int
    width: int
    slots: int
    layers: int
    scale: int
    shift: int
    least_makespan: int
    lost_price: int
    excess_price: int
    tardiness_price: Ints  # [lot], as are the next
    flow_price: Ints
    release: Ints
    due: Ints
    start_by: Ints
    leader: Ints  # the first lot of its family
    siblings: Ints  # how many other lots that has
    qual_run: Ints
    expires_at_once: Ints  # whether it pays that whenever it follows another family
    setup_row: Ints  # the row of `setups` that holds after it
    members: Ints  # the lots that have siblings, family after family
    first_member: Ints  # where each of those families begins, and where the last ends
    setups: Ints  # [row, lot]
    first_setup: Ints  # [machine, lot], if it is the first on the machine
    processing: Ints  # [machine, lot], or -1
    ready: Ints  # [machine, lot]
    expiry: Ints  # [machine, lot]: as its family's first lot on the machine, it pays a qual-run if it starts later
    slack: Ints  # [machine, lot]: and so it does if more jobs have run
    room: Ints  # [machine, slot], from the slot's start to a down window that no start in it can pass


def span_of(table: JobTable, floors: Floors, makespan: int, latest: int) -> Span:
    """The span for a good schedule's makespan, given a `latest` end of all schedules that matter."""
    since = max(int(table.free_at.min()), int(table.release.min()))
    work = table.processing.max(axis=1)[table.timing] + _longest_leads(table)
    latest = min(latest, int(_calm(table).max()) + int(work.sum()))
    usual = makespan + (makespan - since) // 8 + int(np.median(floors.processing))
    return Span(since, latest, False) if latest - since <= 1.5 * (usual - since) else Span(since, usual, True)


def _longest_leads(table: JobTable) -> Ints:
    leads: Ints = table.setups.max(axis=0)[table.family] + table.qual_run[table.family]
    return leads


def _calm(table: JobTable) -> Ints:
    """For each machine, the moment after which it never waits."""
    calm: Ints = np.maximum(table.free_at, table.release.max())
    np.maximum.at(calm, np.repeat(np.arange(len(calm)), np.diff(table.first_down)), table.down[:, 1])
    return calm


def useful_layers(table: JobTable, floors: Floors, most: int) -> int:
    """How many show the counts at which families first expire, up to `most`."""
    slack = table.slack[:, (floors.jobs > 0) & (table.qual_run > 0)]
    layers = 2 + int(slack.max(initial=-1, where=slack < most - 1))
    return layers if layers <= 4 else -(-layers // _LAYERS_AT_ONCE) * _LAYERS_AT_ONCE


def finest_mesh(table: JobTable, floors: Floors, span: Span, layers: int, arcs: int) -> Mesh | None:
    """The finest with at most about so many arcs, or None if it would be too coarse."""
    # Every start and end is a multiple of the grain, so slots of that width lose nothing.
    times = (table.processing, table.release, table.setups, table.qual_run, table.free_at, table.down)
    grain = math.gcd(*(int(np.gcd.reduce(np.maximum(each, 0), axis=None)) for each in times)) or 1
    widest = max(grain, int(np.median(floors.processing)) // _FEWEST_SLOTS_A_LOT)
    pairs = len(table.family) * len(table.free_at)
    for rows, depth in product((len(np.unique(table.setup_row[table.family])), 1), (layers, 1)):
        slots = min(MOST_SLOTS, int(arcs / (pairs * rows * _slowing(depth))))
        width = grain * max(1, -(-(span.until - span.since) // (grain * max(1, slots))))
        if slots and width <= widest:
            return Mesh(width, rows > 1, depth)
    return None


def network_of(table: JobTable, floors: Floors, span: Span, least_makespan: int, mesh: Mesh) -> Network | None:
    """The network, or None if its costs could overflow."""
    lots, machines, width = len(table.family), len(table.free_at), mesh.width
    rows, setup_row = np.unique(table.setup_row[table.family], return_inverse=True)
    slots = max(1, -(-(span.until - span.since) // width))
    longest = int(table.processing.max()) + int(_longest_leads(table).max())
    steepest = int((table.tardiness_price + table.flow_price).max())
    steepest += int(table.excess_price) + int(table.lost_price) + int(table.makespan_price)
    dearest = int(lot_costs(table, floors.begin, floors.processing).max())
    dearest += max(1, steepest) * (span.since + slots * width + longest)
    if dearest >= 2**62:
        return None
    scale = 1 << min(_FINEST_BITS, max(0, COST_BITS - dearest.bit_length()))

    left_out = floors.processing < width
    pays = ~np.isin(table.family, table.family[left_out])
    if (mesh.by_pair or len(rows) == 1) and not left_out.any():
        setups = table.setups[np.ix_(rows, table.family)]
        first_setup = table.setups[np.ix_(table.setup_row[table.set_up], table.family)]
    else:
        setups, setup_row = floors.setup[None, table.family] * pays, 0 * setup_row
        first_setup = setups.repeat(machines, axis=0)
    kin = np.where(pays, table.family, -1 - np.arange(lots))
    _, leaders, kind, sizes = np.unique(kin, return_index=True, return_inverse=True, return_counts=True)
    qual_run = table.qual_run[table.family] * pays
    arrays = (
        table.tardiness_price * scale,
        table.flow_price * scale,
        table.release,
        table.due,
        table.start_by,
        leaders[kind],
        sizes[kind] - 1,
        qual_run,
        table.threshold[table.family] == 0,
        setup_row,
        np.argsort(kind, kind="stable")[np.repeat(sizes > 1, sizes)],
        np.cumsum([0, *sizes[sizes > 1]]),
        setups,
        first_setup * (table.set_up[:, None] != table.family),
        np.where(left_out, -1, table.processing[table.timing].T),
        np.maximum(table.free_at[:, None], table.release),
        _first_expiries(table, longest),
        np.minimum(table.slack[:, table.family], lots),
        np.array(
            [_room(table, machine, span.since + width * np.arange(slots), width) for machine in range(machines)]
        ),
    )
    numbers = (
        span.since,
        width,
        slots,
        mesh.layers,
        scale,
        max(0, dearest.bit_length() - COST_BITS),
        least_makespan,
    )
    prices = (int(table.lost_price) * scale, int(table.excess_price) * scale)
    return Network(*numbers, *prices, *(np.array(each, np.int64, order="C") for each in arrays))


def work_of(net: Network) -> int:
    """About the work of one slot of one machine."""
    arcs = len(net.setups) * len(net.leader) + len(net.members) // 2
    return int(arcs * _slowing(net.layers))


def _slowing(layers: int) -> float:
    return 1 if layers == 1 else 1.5 + layers / 10


def _first_expiries(table: JobTable, longest: int) -> Ints:
    """A machine that no longer waits runs a job at least every `longest`, so a count too expires by some moment."""
    slack, calm = table.slack[:, table.family], _calm(table)[:, None]
    in_reach = slack < (table.horizon - calm) // max(1, longest)
    by_count = np.where(in_reach, calm + np.where(in_reach, np.maximum(slack, 0), 0) * longest, table.horizon)
    return np.where(slack < 0, -1, np.minimum(table.expiry[:, table.family], by_count))


def _room(table: JobTable, machine: int, starts: Ints, width: int) -> Ints:
    windows = table.down[table.first_down[machine] : table.first_down[machine + 1]]
    following = np.searchsorted(windows[:, 1], starts + width)  # the first that lasts through the slot's end
    room: Ints = np.append(windows[:, 0], 2**62)[following] - starts
    return room
