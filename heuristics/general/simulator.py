"""The one event loop, for the dispatching rules and for every policy of a replay.

A free tool runs the head of its list. With no list, it takes what the rule picks among the jobs that are on none.
A failure, the true length of a load and a lot's arrival change the shop only when they happen.
"""

import math

from qualrun.engine.arithmetic import NEVER, Record
from qualrun.engine.compiled import inlined, lean_kernel
from qualrun.engine.stepping import renewed
from qualrun.heuristics.general.dispatching import NO_RULE, PATIENT, Rule, choice, turn_of
from qualrun.heuristics.general.shop_state import FAR, Shop


@lean_kernel
def simulate(shop: Shop, rule: Rule, looks: int) -> bool:
    """Go on for about so many looks, and say whether there is more to do.

    With 0 it takes one step, which starts a load or moves to the next event. With -1 it only takes in what has
    happened by now. If jobs wait and nothing will ever happen, it leaves `now` as it is and returns False.
    """
    state = shop.state[0]
    most = state.looks + looks
    while True:
        event = _catch_up(shop, rule)
        if state.ended == state.jobs or state.looks > most:
            return state.ended < state.jobs  # type: ignore[no-any-return]
        wake = _decide(shop, rule)
        state.steps, state.looks = state.steps + 1, state.looks + 2 * len(shop.tools)
        if min(event, wake) >= FAR:
            return False
        state.now = min(event, wake)


@inlined
def _catch_up(shop: Shop, rule: Rule) -> int:
    """End loads, stop tools and queue up lots, as is due by now. It returns the tick of the next such event."""
    state = shop.state[0]
    now, event, before = state.now, state.alarm if state.alarm > state.now else NEVER, state.waiting
    for machine in range(len(shop.tools)):
        tool = shop.tools[machine]
        if tool.load >= 0 and tool.clock <= now:
            _end_load(shop, rule, machine)
        while tool.stops_at <= now:
            _stop(shop, rule, tool)
        event = min(event, min(tool.stops_at, tool.clock if tool.clock > now else NEVER))
    while state.known < state.lots and state.waiting < rule.longest:
        row = shop.coming[state.known]
        moment = shop.jobs[row].release - state.notice
        if moment > now:
            event = min(event, moment)
            break
        shop.waiting[state.waiting] = row
        state.known, state.waiting = state.known + 1, state.waiting + 1
    for place in range(before, state.waiting):
        job = shop.jobs[shop.waiting[place]]
        job.place = place
        state.own_times, state.family_times = state.own_times + job.fastest, state.family_times + job.family_time
        _count(shop, job, 1)
    return event


@inlined
def _count(shop: Shop, job: Record, change: int) -> None:
    shop.families[job.family].waiting += change
    for machine in range(len(shop.tools)):
        if shop.processing[job.timing, machine] >= 0:
            shop.tools[machine].able += change
            shop.tools[machine].sleeps *= change < 0


@inlined
def _stop(shop: Shop, rule: Rule, tool: Record) -> None:
    """Begin the tool's next down window or failure if it is due. Either pauses a load that is under way."""
    now, until = shop.state[0].now, 0
    down = shop.down[tool.window, 0] if tool.window < tool.last_window else NEVER
    failure = shop.failures[tool.failure, 0] if tool.failure < tool.last_failure else NEVER
    tool.stops_at = min(down, failure)
    if down <= now:
        until, tool.window = shop.down[tool.window, 1], tool.window + 1
    elif failure <= now:
        until, tool.failure = shop.failures[tool.failure, 1], tool.failure + 1
    pause = until - max(now, tool.stopped)
    if pause <= 0:
        return
    tool.stopped = until
    if tool.load >= 0:
        tool.clock, tool.expected = tool.clock + pause, max(tool.expected, now) + pause
        shop.jobs[tool.load].begin += pause * (shop.jobs[tool.load].begin > now)
    else:
        tool.clock = tool.expected = until
    _wake_the_patient(shop, rule, tool.set_up)


@inlined
def _wake_the_patient(shop: Shop, rule: Rule, family: int) -> None:
    """A tool has left this family or has stopped. Only that rule lets it change what other tools do."""
    for machine in range(len(shop.tools) if rule.kind == PATIENT and family >= 0 else 0):
        shop.tools[machine].sleeps *= 1 - shop.pairs[machine, family].can_run


@inlined
def _end_load(shop: Shop, rule: Rule, machine: int) -> None:
    state, tool = shop.state[0], shop.tools[machine]
    row, first, now = tool.load, shop.jobs[tool.load], state.now
    family, pair = shop.families[first.family], shop.pairs[machine, first.family]
    pair.count_limit, pair.expiry = renewed(tool.done, now, family.threshold, family.valid_for)
    pair.done, pair.end = tool.done, now
    tool.load, tool.expected, state.makespan = -1, now, now
    state.value += state.lost_price * (first.setup + first.qual_run)
    while row >= 0:
        job = shop.jobs[row]
        job.begin, job.end, state.ended = first.begin, now, state.ended + 1
        state.value += state.excess_price * (max(0, job.begin - job.start_by) + max(0, job.begin - job.limit))
        if job.is_last:
            state.value += job.tardiness_price * max(0, now - job.due) + job.flow_price * (now - job.release)
        else:
            following = shop.jobs[row + 1]
            following.arrival = now + following.min_wait
            following.age = following.age if rule.by_due else following.arrival
            shop.waiting[state.waiting], state.waiting = row + 1, state.waiting + 1
        if job.closer:
            _open_limits(shop, row)
        row = job.next


@inlined
def _open_limits(shop: Shop, opener: int) -> None:
    state = shop.state[0]
    for row in range(opener + 1, len(shop.jobs)):
        job = shop.jobs[row]
        if job.opener == row - opener:
            job.limit = state.now + job.max_wait
            job.latest = min(job.latest, job.limit if state.excess_price else FAR)
        if job.is_last:
            break


@inlined
def _decide(shop: Shop, rule: Rule) -> int:
    """Start one load if a tool has one to start. It returns now if so, and else when a free tool wants a look.

    Of several free tools, the pair of a job and a tool that the rule likes best is taken.
    """
    state = shop.state[0]
    now, best, row, chosen, wake, looked = state.now, (math.inf, NEVER, NEVER, NEVER), -1, -1, NEVER, state.looks
    for machine in range(len(shop.tools)):
        tool = shop.tools[machine]
        if not tool.able or tool.clock > now:
            continue
        if tool.sleeps <= now and tool.booked >= 0:
            tool.sleeps = _start_load(shop, rule, machine)
            if tool.sleeps == now:
                return now  # type: ignore[no-any-return]
        elif tool.sleeps <= now and (rule.kind == NO_RULE or tool.rests > now):
            tool.sleeps = NEVER if rule.kind == NO_RULE else tool.rests
        elif tool.sleeps <= now and (row < 0 or state.looks - looked < rule.longest):
            key, job, soonest = choice(shop, rule, machine, -1, 0)
            if job < 0:
                tool.sleeps = soonest
            elif key < best:
                best, row, chosen = key, job, machine
        wake = min(wake, tool.sleeps)
    if row < 0:
        return wake
    book_load(shop, rule, chosen, row)
    return now  # type: ignore[no-any-return]


@inlined
def book_load(shop: Shop, rule: Rule, machine: int, row: int) -> None:
    """Make the job, and those that the rule would load with it, a tool's whole list."""
    leader, shop.tools[machine].booked, shop.tools[machine].sleeps = row, row, 0
    room = shop.pairs[machine, shop.jobs[row].family].capacity
    while row >= 0:
        job = shop.jobs[row]
        job.machine, job.joins, job.hold, room = machine, row != leader, 0, room - job.size
        job.next = row = choice(shop, rule, machine, leader, room)[1] if room > 0 else -1


@inlined
def _start_load(shop: Shop, rule: Rule, machine: int) -> int:
    """Start the head of a free tool's list if that can be done now. It returns the tick at which it can."""
    state, tool = shop.state[0], shop.tools[machine]
    first, row, arrival, hold, processing, really = shop.jobs[tool.booked], tool.booked, -FAR, 0, 0, 0
    while row >= 0 and (row == tool.booked or shop.jobs[row].joins):
        job = shop.jobs[row]
        if job.place < 0:
            return NEVER
        time = shop.processing[job.timing, machine]
        arrival, hold = max(arrival, job.arrival), max(hold, job.hold)
        processing, really, row = max(processing, time), max(really, time + int(time * job.noise)), job.next
    start, setup, pays, end = turn_of(shop, machine, first.family, arrival, processing)
    if max(start, hold) > state.now:
        return hold if hold > state.now else start
    first.setup, first.qual_run = setup, shop.families[first.family].qual_run * pays
    first.has_setup, first.has_qual_run, first.begin = first.family != tool.set_up, pays, end - processing
    if first.has_setup:
        _wake_the_patient(shop, rule, tool.set_up)
    tool.clock, tool.expected, tool.set_up, tool.done = first.begin + really, end, first.family, tool.done + 1
    tool.load, tool.booked, row = tool.booked, row, tool.booked
    while row >= 0:
        job = shop.jobs[row]
        job.start, job.turn = start, state.started
        state.started, state.waiting = state.started + 1, state.waiting - 1
        shop.waiting[job.place] = shop.waiting[state.waiting]
        shop.jobs[shop.waiting[job.place]].place = job.place
        job.place, job.next = -1, -1 if job.next == tool.booked else job.next
        _count(shop, job, -1)
        _set_pending(shop, job, 0)
        _set_pending(shop, shop.jobs[row + job.closer], min(job.closer, 1))
        row = job.next
    return start


@inlined
def _set_pending(shop: Shop, job: Record, is_pending: int) -> None:
    family, change, job.is_pending = shop.families[job.family], is_pending - job.is_pending, is_pending
    family.pending += change
    family.pending_size += change * job.size
    family.pending_time += change * int(job.fastest)
