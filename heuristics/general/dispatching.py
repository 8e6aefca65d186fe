"""How a dispatching rule chooses a free tool's next load. `rules.py` describes the rules."""

import math
from typing import NamedTuple, TypeAlias

from qualrun.engine.arithmetic import NEVER, Record
from qualrun.engine.compiled import inlined, subroutine
from qualrun.engine.stepping import has_expired, ready_time, step
from qualrun.heuristics.general.shop_state import FAR, Shop

BY_AGE, BY_CLASS, BY_INDEX, PATIENT, NO_RULE = range(5)

Key: TypeAlias = tuple[float, int, int, int]  # the rule's own number, the age, the rank and the end; least is best

_WINDOWS_AHEAD = 8  # a job that fits before none of a tool's next so many down windows is looked at again then
_LEAST_RATE = 1e-6  # of a job whose delay costs nothing, so that setups still count


class Rule(NamedTuple):
    """A rule and its settings, which must have these very types. Times are in ticks."""

    kind: int
    longest: int  # no more lots join the queue while it is this long
    by_due: bool = False
    slack_scale: float = 1.0  # the slack that makes a job less urgent, if jobs take their families' times
    setup_scale: float = 1.0  # ATCS: the lost time that divides the index by e. Patient: the weight of lost time
    queue: float = 0.0
    min_load: int = 1
    patience: int = 0
    backlog: float = math.inf


@inlined
def turn_of(shop: Shop, machine: int, family: int, arrival: int, processing: int) -> tuple[int, int, bool, int]:
    """The start, the setup, whether there is a qual-run, and the end, if a free tool takes this load next."""
    tool, pair = shop.tools[machine], shop.pairs[machine, family]
    setup = shop.setups[shop.families[tool.set_up].setup_row, family] * (family != tool.set_up)
    start, pays, end = step(
        ready_time(shop.state[0].now, arrival, setup, tool.setup_ahead),
        setup,
        shop.families[family].qual_run,
        processing,
        tool.done,
        pair.count_limit,
        pair.expiry,
        shop.down,
        tool.window,
        min(tool.last_window, tool.window + _WINDOWS_AHEAD),
    )
    return start, setup, pays, end


@subroutine
def choice(shop: Shop, rule: Rule, machine: int, leader: int, room: int) -> tuple[Key, int, int]:
    """The best waiting job for a free tool, with its key, or -1 and the tick at which to look again.

    With a `leader`, it is the best one that can join that job's load and is no larger than `room`. In a group, a
    tool that is about to go down leaves to the others the jobs that do not fit.
    """
    state, tool = shop.state[0], shop.tools[machine]
    now, best, chosen, soonest = state.now, (math.inf, NEVER, NEVER, NEVER), -1, NEVER
    per_slack, per_setup = state.family_times / state.own_times / rule.slack_scale, 1 / rule.setup_scale
    may_queue_up = len(shop.tools) == 1 and rule.kind != PATIENT and leader < 0
    state.looks += state.waiting
    weighed = leader >= 0
    for place in range(state.waiting):
        row = shop.waiting[place]
        job = shop.jobs[row]
        key = max(job.latest - now, 0) * per_slack - job.urgency if rule.kind == BY_INDEX else 0.0
        if rule.kind != PATIENT and (key > best[0] or (key == best[0] and job.age > best[1])):
            continue  # all that follows only adds to the key
        family, processing = job.family, shop.processing[job.timing, machine]
        if processing < 0 or job.machine >= 0:
            continue
        if leader >= 0 and (family != shop.jobs[leader].family or job.size > room):
            continue
        pair, qual_run = shop.pairs[machine, family], shop.families[family].qual_run
        setup = shop.setups[shop.families[tool.set_up].setup_row, family] * (family != tool.set_up)
        expired = has_expired(tool.done, pair.count_limit, now, pair.expiry)
        lost, last_chance = setup + qual_run * expired, tool.done == pair.count_limit and not expired
        ready = ready_time(now, job.arrival, setup, tool.setup_ahead)
        if rule.kind == BY_INDEX:
            key += lost * per_setup
        elif rule.kind == BY_CLASS:
            key = 0.0 if last_chance else 1.0 if family == tool.set_up else 2.0 + expired
        elif rule.kind == PATIENT and ready == now:
            rate = _rate(state, job, per_slack)
            if pair.capacity and leader < 0:
                if not weighed:
                    weighed = _weigh_loads(shop, rule, machine, per_slack)
                load, spare = shop.families[family], pair.capacity - job.size
                rate += max(load.rate - rate, 0.0) * min(1.0, spare / max(load.size - job.size, 1))
                if load.lots < rule.min_load and load.size + job.size <= pair.capacity:
                    ready = max(now, min(load.leaves_at, job.arrival + rule.patience) - lost)
            saved = qual_run * (last_chance or now <= pair.expiry < now + processing) * rule.setup_scale
            key = -rate * (1 + saved / job.fastest) / (max(processing, 0.5) + lost * rule.setup_scale)
        if key > best[0]:
            continue
        if rule.kind == PATIENT and ready == now:
            if lost and family != tool.set_up and not pair.capacity and _is_served(shop, rule, job, lost):
                limit = min(job.start_by, job.limit)
                ready = max(now, limit - lost) if state.excess_price and limit < FAR else FAR
            if job.closer and ready == now and rule.backlog < math.inf:
                ready = _held_until(shop, rule, row)
        start, _, _, end = turn_of(shop, machine, family, job.arrival, processing)
        state.looks += _WINDOWS_AHEAD * (start > now)
        if ready > now or (start > now and not may_queue_up):
            soonest = min(soonest, ready if ready > now else start)
            continue
        if rule.kind == BY_INDEX:
            key += (end - processing - now - lost) * per_setup
            key += math.log(processing / job.fastest) if processing > job.fastest else 0.0
        if (key, job.age, job.rank, end) < best:
            best, chosen = (key, job.age, job.rank, end), row
    return best, chosen, soonest


@subroutine
def _rate(state: Record, job: Record, per_slack: float) -> float:
    """What a tick of the job's delay is likely to cost. Lateness and limits count more the nearer they are."""
    rate = _LEAST_RATE + job.flow_price + state.makespan_price * job.remaining * per_slack
    if job.tardiness_price:
        distance = 1 + max(job.due - job.fastest - state.now, 0) * per_slack
        rate += job.tardiness_price / (distance * distance)
    limit = min(job.start_by, job.limit)
    if limit < FAR:
        distance = 1 + max(limit - state.now, 0) * per_slack
        rate += state.excess_price / (distance * distance)
    return rate  # type: ignore[no-any-return]


@inlined
def _weigh_loads(shop: Shop, rule: Rule, machine: int, per_slack: float) -> bool:
    """Sum up, family by family, the jobs that a batch tool could load now."""
    state = shop.state[0]
    for place in range(state.waiting):
        load = shop.families[shop.jobs[shop.waiting[place]].family]
        load.lots, load.size, load.rate, load.leaves_at = 0, 0, 0.0, FAR
    for place in range(state.waiting):
        job = shop.jobs[shop.waiting[place]]
        if job.arrival <= state.now and job.machine < 0 and shop.processing[job.timing, machine] >= 0:
            load = shop.families[job.family]
            load.lots, load.size = load.lots + 1, load.size + job.size
            load.rate += _rate(state, job, per_slack)
            limit = min(job.start_by, job.limit) if state.excess_price else FAR
            load.leaves_at = min(load.leaves_at, min(limit, job.arrival + rule.patience))
    state.looks += 2 * state.waiting
    return True


@inlined
def _is_served(shop: Shop, rule: Rule, job: Record, lost: int) -> bool:
    """Whether the tools that are set up for the job, and are up before another could be, suffice for its queue."""
    state, tools = shop.state[0], 0
    for machine in range(len(shop.tools)):
        tool = shop.tools[machine]
        if tool.set_up == job.family and tool.stopped <= state.now + lost:
            tools += shop.processing[job.timing, machine] >= 0
    state.looks += len(shop.tools)
    return shop.families[job.family].waiting <= rule.queue * tools  # type: ignore[no-any-return]


@inlined
def _held_until(shop: Shop, rule: Rule, row: int) -> int:
    """When a job that opens a limit may start. It is held only while a tool that closes the limit is not free."""
    state, job = shop.state[0], shop.jobs[row]
    closer = shop.jobs[row + job.closer]
    family = shop.families[closer.family]
    if family.judged != state.steps:
        family.judged, family.free_at = state.steps, _caught_up_at(shop, closer)
        state.looks += len(shop.families) + 3 * len(shop.tools)
    ahead = min(job.fastest + rule.backlog * closer.max_wait, FAR)
    return max(state.now, family.free_at - int(ahead))  # type: ignore[no-any-return]


@inlined
def _caught_up_at(shop: Shop, job: Record) -> int:
    """When the job's tools will have shared out the work whose limits are running, or now if all are free."""
    now, first, level, work = shop.state[0].now, -1, 0, 0.0
    for machine in range(len(shop.tools)):
        if shop.processing[job.timing, machine] >= 0:
            tool, first = shop.tools[machine], machine
            level = max(level, max(tool.expected, now + (tool.load >= 0)))
    if level == now:
        return now  # type: ignore[no-any-return]
    for row in range(len(shop.families) - 1):
        family, pair = shop.families[row], shop.pairs[first, row]
        if family.pending and pair.can_run:
            loads = family.pending
            if pair.capacity:  # the job joins its own family's last load, if that has room
                loads = (family.pending_size + (pair.capacity - 1) * (row != job.family)) // pair.capacity
            work += loads * family.pending_time / family.pending
    while True:  # leave out the tools that are busy for longer than the others need
        tools, total = 0, work
        for machine in range(len(shop.tools)):
            free_at = max(shop.tools[machine].expected, now)
            if shop.processing[job.timing, machine] >= 0 and free_at <= level:
                tools, total = tools + 1, total + (free_at - now)
        mean = now + math.ceil(total / tools)
        if mean >= level:
            return mean  # type: ignore[no-any-return]
        level = mean
