"""The annealing's kernel. A move takes up to three parts of batches, and gives each to some machine's lane.

Most moves are turned down on a lower bound of their effect, before any lane is read.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qualrun.engine.arithmetic import Record, Records, record_type
from qualrun.engine.compiled import inlined, kernel, lean_kernel, subroutine
from qualrun.heuristics.general.chance import draw
from qualrun.heuristics.groups.lanes import Lanes, copy_lane, insert, next_batch_of, read_lane, tidy
from qualrun.instances.problem.arrays import Group, Ints

MOST_PARTS = 3

# `target` is the makespan aimed at. The energy is the machines' time beyond it, plus `time_weight` times all their
# time. `above` counts the machines that keep the current schedule from being the best. lanes.py explains `penalty`.
STATE = record_type(
    "random",
    "one_batch",
    "target",
    "total",
    "above",
    "best",
    "best_total",
    "improved",
    real=("temperature", "time_weight", "penalty"),
)
# `giver` and `taker` are rows of the move's TOUCHED table. `place` is that of the batch in the giver's lane.
PART = record_type("giver", "taker", "place", "family", "jobs")
TOUCHED = record_type("machine", "floor", "end")

_WORK_OF_A_DRAW, _WORK_OF_A_BATCH = 7, 2


class Chain(NamedTuple):
    """The current schedule and the best. The last MOST_PARTS lanes of `lanes` hold the move on trial."""

    state: Records
    lanes: Lanes
    best: Lanes
    end: Ints  # [machine]
    floor: Ints  # [machine]: its end if each of its families paid only its least cost
    held: NDArray[np.int32]  # [machine, family]: the jobs there
    expired: NDArray[np.bool_]  # [machine, family]: at the start
    parts: Records
    touched: Records


@lean_kernel
def walk(group: Group, chain: Chain, budget: int) -> int:
    """Try moves for about `budget` units of work, and return the work done."""
    state, lanes, spare = chain.state[0], chain.lanes, len(chain.end)
    work = 0
    while work < budget:
        parts, touched = _draw_move(group, chain, state)
        work += _WORK_OF_A_DRAW * max(1, parts)
        if not parts:
            continue
        allowed = -state.temperature * math.log((1 + draw(state, 1 << 30)) / (1 << 30))
        _shift_jobs(group, chain, parts)
        rise = 0.0
        for row in range(touched):
            tool = chain.touched[row]
            rise += _energy(state, tool.floor, tool.floor > group.free_at[tool.machine])
            rise -= _energy(state, chain.end[tool.machine], lanes.length[tool.machine] > 0)
        if rise <= allowed:
            _build_lanes(group, chain, state, parts, touched)
            for row in range(touched):
                tool = chain.touched[row]
                tool.end = read_lane(group, lanes, spare + row, tool.machine, 0, state.penalty)[0]
                rise += _energy(state, tool.end, lanes.length[spare + row] > 0)
                rise -= _energy(state, tool.floor, tool.floor > group.free_at[tool.machine])
                work += _WORK_OF_A_BATCH * (4 + lanes.length[spare + row])
                if lanes.length[spare + row] + 2 * MOST_PARTS > lanes.family.shape[1]:
                    rise = math.inf
        if rise <= allowed:
            work += _accept(chain, state, touched)
        else:
            for index in range(parts):
                part = chain.parts[index]
                chain.held[chain.touched[part.giver].machine, part.family] += part.jobs
                chain.held[chain.touched[part.taker].machine, part.family] -= part.jobs
    return work


@kernel
def runs_of(group: Group, lanes: Lanes) -> Ints:
    """The schedule that the machines' lanes stand for, as three rows: family, jobs and machine."""
    runs = np.empty((3, lanes.length[: len(group.free_at)].sum()), np.int64)
    count = 0
    for machine in range(len(group.free_at)):
        read_lane(group, lanes, machine, machine, 0, 0.0)
        for waits in range(2):
            for place in range(lanes.length[machine]):
                if lanes.waits[place] == waits:
                    runs[0, count], runs[1, count] = lanes.family[machine, place], lanes.jobs[machine, place]
                    runs[2, count] = machine
                    count += 1
    return runs


@lean_kernel
def take_stock(group: Group, chain: Chain, from_best: bool) -> None:
    """Read every lane anew, with the present penalty. `from_best` first makes the best lanes the current ones."""
    state, lanes = chain.state[0], chain.lanes
    state.total = state.above = 0
    for machine in range(len(chain.end)):
        for place in range(lanes.length[machine]):
            chain.held[machine, lanes.family[machine, place]] = 0
        if from_best:
            copy_lane(chain.best, machine, lanes, machine)
        floor = group.free_at[machine]
        for place in range(lanes.length[machine]):
            family, jobs = lanes.family[machine, place], lanes.jobs[machine, place]
            floor += jobs * group.processing[family] + (chain.held[machine, family] == 0) * _least(
                group, chain, machine, family
            )
            chain.held[machine, family] += jobs
        chain.floor[machine], chain.end[machine] = (
            floor,
            read_lane(group, lanes, machine, machine, 0, state.penalty)[0],
        )
        state.total += chain.end[machine]
        state.above += _is_above(chain, machine)


@inlined
def _is_above(chain: Chain, machine: int) -> int:
    return int(_last_end(chain, machine) > chain.state[0].best or chain.lanes.violation[machine] > 0)


@inlined
def _last_end(chain: Chain, machine: int) -> int:
    """A machine that runs nothing does not count for the makespan."""
    return int(chain.end[machine] * (chain.lanes.length[machine] > 0))


@inlined
def _least(group: Group, chain: Chain, machine: int, family: int) -> int:
    """What the family pays on the machine at least."""
    setup = (family != group.set_up[machine]) * group.setup[family]
    return int(setup + chain.expired[machine, family] * group.qual_run[family])


@inlined
def _energy(state: Record, end: int, is_used: bool) -> float:
    beyond = end - state.target
    return state.time_weight * beyond + max(0, beyond) * is_used  # type: ignore[no-any-return]


@inlined
def _draw_move(group: Group, chain: Chain, state: Record) -> tuple[int, int]:
    """Fill in the parts and the touched machines, and count both. No parts means that the draw failed.

    A move stays on one machine, or passes a part on; the taker may pass one on in turn, or give some back.
    """
    machines, touched = len(chain.end), chain.touched
    first, other = draw(state, machines), draw(state, machines)
    touched[0].machine = first if _last_end(chain, first) >= _last_end(chain, other) or draw(state, 2) else other
    stays = machines == 1 or draw(state, 8) == 0
    parts = 1 + (draw(state, 4) == 0) if stays else 1 + min(2, (draw(state, 8) + 2) // 3)
    count, giver, owed = 1, 0, 0
    for index in range(parts):
        part, machine = chain.parts[index], touched[giver].machine
        if not chain.lanes.length[machine]:
            return index, count
        part.giver, part.place = giver, draw(state, chain.lanes.length[machine])
        part.family, part.jobs = chain.lanes.family[machine, part.place], chain.lanes.jobs[machine, part.place]
        for earlier in range(index):
            if chain.parts[earlier].giver == giver and chain.parts[earlier].place == part.place:
                return index, count
        processing = group.processing[part.family]
        if part.jobs > 1 and draw(state, 2):
            if owed > 0 and processing and draw(state, 4):
                part.jobs = max(1, min(part.jobs, (owed + processing // 2) // processing))
            else:
                part.jobs = 1 + draw(state, 1 + draw(state, part.jobs))
        if stays:
            part.taker = 0
        elif index == 0 or (index == 1 and machines > 2 and draw(state, 3) == 0):
            taker = _draw_taker(group, chain, state, machine, part.family)
            if taker < 0:
                return index, count
            part.taker = 0 if taker == touched[0].machine else count
            touched[part.taker].machine = taker
            count += part.taker > 0
        else:
            part.taker = int(giver == 0)
            if not group.can_run[touched[part.taker].machine, part.family]:
                return index, count
        if index and part.taker == 0 and count == 2 and part.jobs * processing < owed:
            owed -= part.jobs * processing  # too little came back, so the same machine gives again
        else:
            giver, owed = part.taker, part.jobs * processing - (owed if part.taker == 0 else 0)
    return parts, count


@inlined
def _draw_taker(group: Group, chain: Chain, state: Record, giver: int, family: int) -> int:
    """Of a few other machines, the one on which the family would cost least; -1 if none of them can run it."""
    machines = len(chain.end)
    taker, least = -1, 0
    for _ in range(1 + draw(state, min(machines - 1, 8))):
        machine = draw(state, machines - 1)
        machine += machine >= giver
        cost = 0 if chain.held[machine, family] else _least(group, chain, machine, family)
        if group.can_run[machine, family] and (taker < 0 or cost < least):
            taker, least = machine, cost
    return taker


@inlined
def _shift_jobs(group: Group, chain: Chain, parts: int) -> None:
    """Book the move in `held`, and find the floors of the touched machines."""
    for row in range(MOST_PARTS):
        chain.touched[row].floor = chain.floor[chain.touched[row].machine]
    for index in range(parts):
        part = chain.parts[index]
        giver, taker, family = chain.touched[part.giver], chain.touched[part.taker], part.family
        time = part.jobs * group.processing[family]
        chain.held[giver.machine, family] -= part.jobs
        giver.floor -= time + (chain.held[giver.machine, family] == 0) * _least(group, chain, giver.machine, family)
        taker.floor += time + (chain.held[taker.machine, family] == 0) * _least(group, chain, taker.machine, family)
        chain.held[taker.machine, family] += part.jobs


@subroutine
def _build_lanes(group: Group, chain: Chain, state: Record, parts: int, touched: int) -> None:
    lanes, spare = chain.lanes, len(chain.end)
    for row in range(touched):
        copy_lane(lanes, chain.touched[row].machine, lanes, spare + row)
    for index in range(parts):
        lanes.jobs[spare + chain.parts[index].giver, chain.parts[index].place] -= chain.parts[index].jobs
    for row in range(touched):
        tidy(lanes, spare + row)
    for index in range(parts):
        part = chain.parts[index]
        _place(group, lanes, state, spare + part.taker, chain.touched[part.taker].machine, part)
        tidy(lanes, spare + part.taker)


@subroutine
def _place(group: Group, lanes: Lanes, state: Record, lane: int, machine: int, part: Record) -> None:
    """Add a part to a batch of its family, or put it at the last place at which it is qualified, or anywhere."""
    family, length = part.family, lanes.length[lane]
    stays = part.giver == part.taker
    if state.one_batch or draw(state, 8) < (2 if stays else 6):
        place = next_batch_of(lanes, lane, family, draw(state, length))
        if place >= 0:
            lanes.jobs[lane, place] += part.jobs
            return
    if family == group.set_up[machine] and draw(state, 2):
        place = 0
    elif draw(state, 8) < (4 if stays else 1):
        place = draw(state, length + 1)
    else:
        place = read_lane(group, lanes, lane, machine, family, state.penalty)[1]
    if state.one_batch or part.jobs == 1 or place == length or draw(state, 4):
        insert(lanes, lane, place, family, part.jobs)
    else:  # one job keeps the family qualified, and the others return later
        insert(lanes, lane, place, family, 1)
        insert(lanes, lane, read_lane(group, lanes, lane, machine, family, state.penalty)[1], family, part.jobs - 1)


@subroutine
def _accept(chain: Chain, state: Record, touched: int) -> int:
    """Make the move, keep the schedule if it is the best, and return the work done."""
    machines, work = len(chain.end), 0
    for row in range(touched):
        tool = chain.touched[row]
        state.total += tool.end - chain.end[tool.machine]
        state.above -= _is_above(chain, tool.machine)
        chain.end[tool.machine], chain.floor[tool.machine] = tool.end, tool.floor
        copy_lane(chain.lanes, machines + row, chain.lanes, tool.machine)
        state.above += _is_above(chain, tool.machine)
    if not state.above:
        makespan = 0
        for machine in range(machines):
            makespan = max(makespan, _last_end(chain, machine))
        work += machines // 16
        if makespan < state.best or state.total < state.best_total:
            state.best, state.best_total, state.improved = makespan, state.total, 1
            for machine in range(machines):
                copy_lane(chain.lanes, machine, chain.best, machine)
                work += 1 + chain.lanes.length[machine] // 8
    return work
