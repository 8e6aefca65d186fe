"""How a new plan differs from the one before it."""

from bisect import bisect_right
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qualrun.compare.planning.carrying import CarriedOver
from qualrun.instances.problem.instance import machine_names_of
from qualrun.instances.problem.schedule import Schedule, timeline_of


class Move(NamedTuple):
    """A lot that changes its machine, at one step of its route."""

    lot: str
    before: str | None
    after: str | None


class Changes(NamedTuple):
    """How a plan differs from the one before it."""

    moved: tuple[Move, ...]  # by choice
    displaced: tuple[Move, ...]  # as their machine is gone, or may no longer run them
    new: tuple[str, ...]
    gone: tuple[str, ...]
    reordered: tuple[
        str, ...
    ]  # the fewest lots that must change place or load on their machine to give the new order


def changes_in(schedule: Schedule, carried: CarriedOver) -> Changes:
    """What a schedule changes."""
    line, names, machines = timeline_of(schedule), schedule.lots or (), machine_names_of(schedule.instance)
    home, rank = carried.home[line.job], carried.rank[line.job]
    moved: list[Move] = []
    displaced: list[Move] = []
    for entry in np.flatnonzero(home != line.machine).tolist():
        if (job := int(line.job[entry])) in carried.before:
            move = Move(names[entry], carried.before[job], machines[line.machine[entry]])
            (moved if home[entry] >= 0 else displaced).append(move)
    reordered = []
    for machine in np.unique(home[home == line.machine]):
        stayed = np.flatnonzero((home == machine) & (line.machine == machine))
        stayed = stayed[np.lexsort((rank[stayed], line.load[stayed]))]
        strays = _out_of_order(rank[stayed].tolist())
        in_order = pairwise(np.delete(stayed, strays).tolist())
        regrouped = [b for a, b in in_order if (rank[a] == rank[b]) != (line.load[a] == line.load[b])]
        reordered += [names[entry] for entry in sorted([*stayed[strays], *regrouped])]
    present = dict.fromkeys(names)
    new = tuple(lot for lot in present if lot not in carried.lots)
    gone = tuple(lot for lot in carried.lots if lot not in present)
    return Changes(tuple(moved), tuple(displaced), new, gone, tuple(dict.fromkeys(reordered)))


def _out_of_order(ranks: list[int]) -> list[int]:
    """The places outside a longest subsequence that never falls."""
    tails: list[int] = []  # the place at which the best subsequence of each length ends
    before = []
    for place, rank in enumerate(ranks):
        length = bisect_right(tails, rank, key=ranks.__getitem__)
        before.append(tails[length - 1] if length else -1)
        tails[length : length + 1] = [place]
    others, place = set(range(len(ranks))), tails[-1]
    while place >= 0:
        others.remove(place)
        place = before[place]
    return sorted(others)
