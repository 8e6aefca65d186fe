"""The random state of a tool group at the start, for the generator."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from qualrun.instances.problem.family import Family
from qualrun.instances.problem.machine import Machine

_MOST_WEIGHT = 50  # more jobs than this do not make a family more likely to be set up


class Start(NamedTuple):
    """How a kind draws the state at time zero. All zeros is a fresh start."""

    most_used: int = 0  # the largest `since` and `age`, in percent of the threshold and of `valid_for`
    barred: float = 0.0  # the chance that a machine cannot run a family
    latest_free: int = 0  # half of the machines are busy, until a time up to this


def drawn_share(limit: float | None, start: Start, draw: Callable[[], float]) -> int:
    """A `since` or an `age`: how much of a limit is used up."""
    if limit is None or not start.most_used:
        return 0
    return int(draw() * (limit * start.most_used // 100 + 1))


def drawn_machines(
    count: int, families: Sequence[Family], start: Start, draw: Callable[[], float]
) -> list[Machine]:
    """Machines T1, T2 and so on. Unless the start is fresh, each is set up for the family of a random job."""
    keepers = [int(draw() * count) for _ in families]  # a family can always run on this machine
    owners = [family for family in families for _ in range(min(family.jobs, _MOST_WEIGHT) or 1)]
    machines = []
    for row in range(count):
        if not start.most_used:
            machines.append(Machine(f"T{row + 1}"))
            continue
        last = owners[int(draw() * len(owners))].name
        others = [(family, keeper) for family, keeper in zip(families, keepers, strict=True) if family.name != last]
        machines.append(
            Machine(
                f"T{row + 1}",
                free_at=max(0, int((2 * draw() - 1) * (start.latest_free + 1))),
                set_up_for=last,
                cannot_run=[f.name for f, keeper in others if draw() < start.barred and keeper != row],
                since={f.name: drawn_share(f.threshold, start, draw) for f, _ in others if f.threshold is not None},
                age={f.name: drawn_share(f.valid_for, start, draw) for f, _ in others if f.valid_for is not None},
            )
        )
    return machines
