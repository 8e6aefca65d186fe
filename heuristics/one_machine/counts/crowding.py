"""Three rules that follow from one job to a position. Each moves the starts of windows, seen from one side.

Each returns the number of members that it has marked as changed, or FAILED if the jobs do not fit.
No window may be empty when one is called.
"""

from qualrun.engine.compiled import inlined
from qualrun.heuristics.one_machine.counts.windows import FAILED, JOINED, Members, Windows


@inlined
def leave_room_for_demand(members: Members, windows: Windows, side: int) -> int:
    """If the demand on the first T positions leaves k of them spare, no member runs k + 1 other jobs there."""
    before, after, count = windows[side], windows[1 - side], len(members.owner)
    demand, ends, spares = members.scratch[0], members.scratch[1], members.scratch[2]
    for position in range(count + 1):
        demand[position] = 0
    for job in range(count):
        demand[count - 1 - after[job]] += 1
    spare = found = changes = 0
    for position in range(count - 1):
        spare += 1 - demand[position]
        if spare < 0:
            return FAILED
        if demand[position] and not demand[position + 1] and spare < len(members.reach):
            ends[found], spares[found], found = position + 1, spare, found + 1
    step = 1 - 2 * side
    for chain in members.chains:
        job, left = chain.first + side * (chain.jobs - 1), chain.jobs
        for place in range(found * (left > 1)):
            while left and count - 1 - after[job] < ends[place]:
                job, left = job + step, left - 1
            if spares[place] < left and before[job + step * spares[place]] < ends[place]:
                before[job + step * spares[place]], chain.changed, changes = ends[place], 1, changes + 1
    return changes


@inlined
def leave_full_stretches(members: Members, windows: Windows, side: int) -> int:
    """If k jobs have their windows within the same k positions, a Hall interval, no other job stands there.

    The jobs take the first free position of their windows, the earliest end first. If a window's end is then taken,
    the run of taken positions up to it is such an interval: a job that could start before the run would have.
    """
    before, after, count, scratch = windows[side], windows[1 - side], len(members.owner), members.scratch
    heads, links, free, allowed, runs = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    changes = 0
    for position in range(count + 1):
        heads[position], free[position], allowed[position] = -1, position, position
    for job in range(count):
        links[job], heads[count - 1 - after[job]] = heads[count - 1 - after[job]], job
    for end in range(count):
        job = heads[end]
        while job >= 0:
            start = _root(allowed, before[job])
            taken = _root(free, start)
            if taken > end:
                return FAILED
            if start > before[job]:
                before[job], members.chains[members.owner[job]].changed, changes = start, 1, changes + 1
            free[taken], job = taken + 1, links[job]
        position = end
        while position >= 0 and free[position] != position:
            if allowed[position] == position:
                allowed[position], position = end + 1, position - 1
            else:
                position = runs[position]
        runs[end] = position  # the one before the interval that ends here
    return changes


@inlined
def _root(onward: Windows, position: int) -> int:
    """The first position from here that points to itself."""
    while onward[position] != position:
        onward[position] = onward[onward[position]]
        position = onward[position]
    return position


@inlined
def wait_for_earlier_blocks(members: Members, windows: Windows, side: int) -> tuple[int, int]:
    """Joined jobs form a block, which waits for all that must start before it can end. Also returns the work."""
    before, after, count, scratch = windows[side], windows[1 - side], len(members.owner), members.scratch
    places, fronts, sizes, starts, latest = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    for position in range(count + 1):
        places[position] = 0
    found = size = 0
    for sorting in range(2):  # count the blocks by their starts, and then put them in that order
        for job in range(count):
            size += 1
            if not windows[JOINED, job]:
                front = job if side else job + 1 - size
                if sorting:
                    place, found = places[before[front]], found + 1
                    fronts[place], sizes[place], starts[place] = front, size, before[front]
                    latest[place] = count - 1 - after[front]
                places[before[front] + 1 - sorting] += 1
                size = 0
        for position in range(count * (1 - sorting)):
            places[position + 1] += places[position]
    changes = work = 0
    for block in range(found):
        end, start = starts[block] + sizes[block], 0
        for other in range(places[end - 1]):
            if latest[other] < end and other != block:
                start = max(start, starts[other]) + sizes[other]
        work += places[end - 1]
        if start > latest[block]:
            return FAILED, work // 12
        if start > starts[block]:
            before[fronts[block]], changes = start, changes + 1
            members.chains[members.owner[fronts[block]]].changed = 1
    return changes, work // 12
