"""What each lot and each batch tool would choose at given prices. `route_prices.py` makes a bound of it.

A job's *place* is the number of slots from that of its head to that of its begin. The last place, `reach`, stands
for all later ones too, and time costs nothing there.
"""

from typing import NamedTuple

from qualrun.engine.compiled import inlined, lean_kernel, subroutine
from qualrun.instances.problem.arrays import Ints
from qualrun.models.general.shops.floors import WHOLE
from qualrun.models.general.shops.grid import Grid

PRICE_SCALE = 256
SCALE = WHOLE * PRICE_SCALE  # of a cost
_NEVER = 2**60


class Tariff(NamedTuple):
    """The prices. Those of time are 0 in enough slots after the grid's last."""

    price: Ints  # [pool, slot], of a grain of one machine's time, times PRICE_SCALE
    paid: Ints  # [pool, slot], for all time before it
    worth: Ints  # [lot], scaled


class Choices(NamedTuple):
    """Costs are scaled. A *move* is an option times (reach + 1), plus a place."""

    cost: Ints  # [job, place]: before an anchor, of the jobs up to this one if the next has that place;
    move: Ints  # after an anchor or without one, of the jobs from this one on if it has that place or a later one
    anchored: Ints  # [option, place], the cost of the whole lot
    earning: Ints  # [slot], the most that a machine of one pool earns from then on
    recipe: Ints  # [slot], of the load that it begins then, or -1
    gains: Ints  # of the jobs of one load, falling, and
    moves: Ints  # their moves
    least: Ints  # [lot], its part of the bound
    earned: Ints  # [machine]
    runs: Ints  # [lot], how often it was chosen
    used: Ints  # [pool, slot], grains times shares


@inlined
def _rent(grid: Grid, tariff: Tariff, option: int, slot: int, slots: int) -> tuple[int, int]:
    """The least price of its time if it begins in the slot, and how far into the slot. It lasts `slots` or more."""
    price, paid = tariff.price[grid.pool[option]], tariff.paid[grid.pool[option]]
    rest = grid.processing[option] - slots * grid.width
    bend = grid.width - max(1, rest)  # the price is linear in the begin, before and after the end meets an edge
    middle = bend * (price[slot + slots] - price[slot])
    late = middle + (grid.width - 1 - bend) * (price[slot + slots + 1] - price[slot])
    least = min(0, middle, late)
    offset = 0 if least == 0 else bend if least == middle else grid.width - 1
    return paid[slot + slots] - paid[slot] + rest * price[slot + slots] + least, offset


@subroutine
def _price_option(grid: Grid, tariff: Tariff, costs: Ints, option: int) -> int:
    """Fill in its own cost at each place. Returns by how many places the next job of the lot is later at least."""
    job, time = grid.job[option], grid.processing[option]
    first, slots, share = grid.head_slot[job], time // grid.width, grid.share[option]
    for place in range(grid.reach + 1):
        begin = max((first + place) * grid.width, grid.head[job])
        cost = grid.flow_price[job] * (begin + time) + grid.excess_price[job] * max(0, begin - grid.start_by[job])
        cost += grid.tardiness_price[job] * max(0, begin + time - grid.due[job])
        rent = _rent(grid, tariff, option, first + place, slots)[0]
        costs[place] = cost * SCALE + share * rent * (place < grid.reach)
    return _lag(grid, option)


@inlined
def _lag(grid: Grid, option: int) -> int:
    job = grid.job[option]
    following = grid.head_slot[min(job + 1, len(grid.head) - 1)]
    return int(grid.head_slot[job] + (grid.processing[option] + grid.wait[job]) // grid.width - following)


@subroutine
def _price_job(grid: Grid, tariff: Tariff, choices: Choices, job: int) -> None:
    """The jobs before an anchor are priced from the first on, the others from the last on, and the anchor then."""
    lot, reach, cost, move = grid.lot[job], grid.reach, choices.cost[job], choices.move[job]
    anchor = grid.anchor[lot]
    cost[:] = _NEVER
    for option in range(grid.first_option[job], grid.first_option[job + 1]):
        own = choices.anchored[option]
        lag = _price_option(grid, tariff, own, option)
        for place in range(reach + 1 if grid.first_job[lot] < job <= anchor else 0):
            own[place] += choices.cost[job - 1, place]
        for place in range(reach + 1 if anchor <= job < grid.first_job[lot + 1] - 1 else 0):
            own[place] += choices.cost[job + 1, min(reach, max(0, place + lag))]
        for place in range(reach + 1):
            at = min(reach, max(0, place + lag)) if job < anchor else place
            if own[place] < cost[at]:
                cost[at], move[at] = own[place], option * (reach + 1) + place
    for step in range(reach):
        at, other = (step + 1, step) if job < anchor else (reach - step - 1, reach - step)
        if cost[other] < cost[at]:
            cost[at], move[at] = cost[other], move[other]


@subroutine
def _use(grid: Grid, tariff: Tariff, choices: Choices, move: int) -> None:
    """Count the machine time of a whole lot, given the move of its anchor or else of its first job."""
    places, width, chosen = grid.reach + 1, grid.width, grid.job[move // (grid.reach + 1)]
    lot, current = grid.lot[chosen], move
    choices.runs[lot] += 1
    for step in range(grid.first_job[lot + 1] - grid.first_job[lot]):
        job = chosen + step if chosen + step < grid.first_job[lot + 1] else grid.first_job[lot + 1] - 1 - step
        if job > chosen:
            current = choices.move[job, min(grid.reach, max(0, current % places + _lag(grid, current // places)))]
        elif job < chosen:
            current = choices.move[job, (move if job == chosen - 1 else current) % places]
        option, slot = current // places, grid.head_slot[job] + current % places
        if current % places < grid.reach:
            left = grid.processing[option]
            part = width - _rent(grid, tariff, option, slot, left // width)[1]
            while left > 0:
                choices.used[grid.pool[option], slot] += grid.share[option] * min(left, part)
                left, part, slot = left - part, width, slot + 1


@subroutine
def _best_load(grid: Grid, choices: Choices, recipe: int, slot: int) -> tuple[int, int]:
    """What the load earns that holds the jobs which gain most by beginning in the slot, and how many it holds."""
    count = 0
    for option in grid.members[grid.first_member[recipe] : grid.first_member[recipe + 1]]:
        job = grid.job[option]
        place = slot - grid.head_slot[job]
        gain = choices.least[grid.lot[job]] - choices.anchored[option, place] if 0 <= place < grid.reach else 0
        if gain > 0:
            at, count = count, min(count + 1, grid.room[recipe])
            while at and choices.gains[at - 1] < gain:
                choices.gains[at], choices.moves[at] = choices.gains[at - 1], choices.moves[at - 1]
                at -= 1
            choices.gains[at], choices.moves[at] = gain, option * (grid.reach + 1) + place
    total = 0
    for at in range(count):
        total += choices.gains[at]
    return total, count


@lean_kernel
def choose_routes(grid: Grid, tariff: Tariff, choices: Choices, first: int, last: int) -> None:
    """Let these lots choose their routes. One with an anchor is worth no more than it costs in the last place."""
    for lot in range(first, last):
        anchor, jobs = grid.anchor[lot], grid.first_job[lot + 1] - grid.first_job[lot]
        before = max(0, anchor - grid.first_job[lot])
        for step in range(jobs):
            job = grid.first_job[lot] + step if step < before else grid.first_job[lot + 1] - 1 - step + before
            _price_job(grid, tariff, choices, job)
        job, place = (grid.first_job[lot], 0) if anchor < 0 else (anchor, grid.reach)
        choices.least[lot], choices.runs[lot] = choices.cost[job, place], 0
        if anchor >= 0 and tariff.worth[lot] < choices.least[lot]:
            choices.least[lot] = tariff.worth[lot]
        else:
            _use(grid, tariff, choices, choices.move[job, place])


@lean_kernel
def choose_loads(grid: Grid, tariff: Tariff, choices: Choices, pool: int) -> None:
    """Let each machine of the pool choose the loads, one after another, that earn it most."""
    slots, earning = grid.up_time.shape[1], choices.earning
    earning[slots] = 0
    for slot in range(slots - 1, -1, -1):
        earning[slot], choices.recipe[slot] = earning[slot + 1], -1
        for recipe in range(grid.first_recipe[pool], grid.first_recipe[pool + 1]):
            total = _best_load(grid, choices, recipe, slot)[0]
            total += earning[min(slots, slot + grid.length[recipe])]
            if total > earning[slot]:
                earning[slot], choices.recipe[slot] = total, recipe
    for machine in range(len(grid.machine_pool)):
        if grid.machine_pool[machine] == pool:
            slot = grid.free_slot[machine]
            choices.earned[machine] = earning[slot]
            while slot < slots:
                recipe = choices.recipe[slot]
                for at in range(_best_load(grid, choices, recipe, slot)[1] if recipe >= 0 else 0):
                    _use(grid, tariff, choices, choices.moves[at])
                slot += grid.length[recipe] if recipe >= 0 else 1
