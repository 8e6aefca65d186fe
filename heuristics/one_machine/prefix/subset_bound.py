"""The most that a set of families can save as a prefix."""

from typing import NamedTuple

import numpy as np

from qualrun.engine.arithmetic import Records
from qualrun.engine.compiled import lean_kernel, subroutine
from qualrun.heuristics.one_machine.prefix.candidates import Candidates, most_members
from qualrun.heuristics.one_machine.prefix.finishing import STAGE, TRACKED, Lattice, Paid, narrow, new_lattice
from qualrun.heuristics.one_machine.prefix.members import DEMAND_WINDOW, MEMBER, free_setup, load, overbooked
from qualrun.instances.problem.instance import Ints

OUT_OF_REACH = -1


class Workspace(NamedTuple):
    """The candidates, and room to work on one subset of them. Each activity has its own."""

    candidates: Candidates
    members: Records
    lattice: Lattice
    stages: Records  # those of the subset at time zero
    queue: Ints
    demand: Ints


def new_workspace(candidates: Candidates) -> Workspace:
    """Room for any prefix of these candidates."""
    size = most_members(candidates)
    lattice = new_lattice(size)
    return Workspace(
        candidates,
        np.empty(size, MEMBER),
        lattice,
        np.empty(len(lattice.whole), STAGE),
        np.empty(size, np.int64),
        np.empty(DEMAND_WINDOW, np.int64),
    )


class SubsetBound(NamedTuple):
    """A subset's worth, the most that it can save, and the number of its stages."""

    worth: int
    saving: int
    stages: int


@subroutine
def bound_inside_kernel(space: Workspace, subset: Ints, target: int) -> SubsetBound:
    """Load a subset and its stages. Its saving is OUT_OF_REACH if it falls short of the positive target."""
    members = space.members[: len(subset)]
    worth = load(space.candidates, subset, members)
    if overbooked(members, 0, space.demand):
        return SubsetBound(worth, OUT_OF_REACH, 0)
    most = worth + free_setup(members, space.candidates.set_up)
    parent = space.lattice.whole[: 1 << min(len(members), TRACKED)]
    count, cost = narrow(space.lattice, members, 0, most - target + 1, parent, Paid(0, 0), space.stages)
    return SubsetBound(worth, most - cost if count else OUT_OF_REACH, count)


def bound_subset(space: Workspace, subset: Ints, target: int) -> SubsetBound:
    """The same for Python."""
    return SubsetBound(*bound_each(space, np.array([subset]), target)[0].tolist())


def bound_each(space: Workspace, subsets: Ints, target: int) -> Ints:
    """A row of a SubsetBound's fields for each row of candidates. The last subset stays loaded."""
    bounds = np.empty((len(subsets), len(SubsetBound._fields)), np.int64)
    _bound_rows(space, subsets, target, bounds)
    return bounds


@lean_kernel
def _bound_rows(space: Workspace, subsets: Ints, target: int, bounds: Ints) -> None:
    for row in range(len(subsets)):
        found = bound_inside_kernel(space, subsets[row], target)
        bounds[row, 0], bounds[row, 1], bounds[row, 2] = found.worth, found.saving, found.stages
