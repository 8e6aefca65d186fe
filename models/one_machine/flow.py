"""The flow model with a price on each position: every family then takes its own cheapest path.

A prefix uses each position at most once, so for any prices of zero or more it saves at most the sum of the
prices plus what each family can earn net of them. Positions beyond the horizon cost nothing. All of this is
in whole numbers, so the bound does not depend on rounding.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qualrun.engine.arithmetic import Record, Records, record_type
from qualrun.engine.compiled import inlined, subroutine

Row: TypeAlias = NDArray[np.int32]

RICHEST = 2**24  # no gain, setup or price is above this, and costs are cut off here, so int32 is enough

# `bonus` is earned by starting in position 0. `rows` counts the table's rows that the family before left valid.
PATH = record_type("candidate", "jobs", "setup", "gain", "bonus", "threshold", "slack", "rows")


class Flow(NamedTuple):
    """The families, sorted so that those with one setup and threshold share a table, and the prices."""

    paths: Records
    prices: Row  # by position, with a last entry of 0 that stands for all beyond the horizon
    table: Row  # [j, t]: the least cost of j jobs, the first of them in position t
    windows: Row  # two scratch rows
    load: Row  # how many families use each position


@subroutine
def earnings(flow: Flow, path: Record) -> int:
    """What a family earns on its best path, which may be a loss. If it gains, the path joins the load."""
    for jobs in range(path.rows + 1, path.jobs + 1):
        _fill_row(flow, path, jobs)
    start = _cheapest(flow.table[path.jobs], 0, path.slack)
    earned: int = path.gain - flow.table[path.jobs, start]
    if path.gain + path.bonus - flow.table[path.jobs, 0] > earned:
        start, earned = 0, path.gain + path.bonus - flow.table[path.jobs, 0]
    if earned > 0:
        _add_load(flow, path, start)
    return earned


@inlined
def _fill_row(flow: Flow, path: Record, jobs: int) -> None:
    """The next job follows at once, or after at most `threshold` others and a setup."""
    horizon = len(flow.prices) - 1
    prices, row, setup = flow.prices, flow.table[jobs], np.int32(path.setup)
    following = flow.table[jobs - 1, 1:]
    later = flow.windows[_window_minima(flow.table[jobs - 1], path.threshold + 1, flow.windows), 1:]
    for position in range(horizon):
        onward = min(following[position], np.int32(later[position] + setup))
        row[position] = min(np.int32(prices[position] + onward), np.int32(RICHEST))


@inlined
def _window_minima(row: Row, width: int, scratch: Row) -> int:
    """The least of each `width` entries in a row that ends in 0. Returns the scratch row that holds them.

    The windows grow by doubling, which the processor vectorises.
    """
    width, covered, side = min(width, len(row)), 1, 0
    while True:
        shift = min(covered, width - covered)
        shifted, target = row[shift:], scratch[side]
        for position in range(len(shifted)):
            target[position] = min(row[position], shifted[position])
        tail = target[len(shifted) :]
        for position in range(shift):
            tail[position] = 0
        if covered + shift == width:
            return side
        row, covered, side = target, covered + shift, 1 - side


@inlined
def _cheapest(row: Row, first: int, last: int) -> int:
    window = row[first : last + 1]
    least = np.int32(RICHEST)
    for position in range(len(window)):
        least = min(least, window[position])
    position = 0
    while window[position] != least:
        position += 1
    return first + position


@inlined
def _add_load(flow: Flow, path: Record, position: int) -> None:
    for jobs in range(path.jobs, 0, -1):
        if position == len(flow.prices) - 1:
            return
        flow.load[position] += 1
        rest = flow.table[jobs - 1]
        if flow.table[jobs, position] == flow.prices[position] + rest[position + 1]:
            position += 1
        else:
            position = _cheapest(rest, position + 1, position + 1 + path.threshold)
