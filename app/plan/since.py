"""How a plan's times differ from those of the plan before it, and the down times that are new."""

from collections.abc import Iterator
from datetime import UTC
from typing import NamedTuple

from qualrun.compare.planning.earlier import Earlier, times_of
from qualrun.compare.planning.replanning import Replanned, earlier_in
from qualrun.instances.problem.origin import HeldLot
from qualrun.instances.problem.quantities import DECIMAL_PLACES, SECONDS_IN, Time
from qualrun.plan.plan import Plan, clock_of, jobs_of, reading_of

_SAME = 1e-6  # times that differ by less are equal, after the shift from one clock to the other


class Since(NamedTuple):
    """The lots come with the greatest difference first."""

    down: list[tuple[str, str]]  # each tool with a new down time, and that time in words
    newly_over: list[str]  # the lots that now break a queue-time limit
    newly_late: list[str]
    later: dict[str, Time]  # by how much a lot ends later
    sooner: dict[str, Time]
    left_out: list[HeldLot]  # lots of the previous plan that are now held, running or without a tool
    gone: list[str]
    is_whole: bool  # whether the previous plan gave the end of each lot, on a clock that both plans share


def since_previous(plan: Plan) -> Since | None:
    """None unless the plan goes on from a previous one.

    Without a start for both plans their clocks are taken as one. Time has only moved on, so a lot then ends at
    least as much later as is said, and nothing is known of lots that end sooner.
    """
    result, reading = plan.result, reading_of(plan)
    if not isinstance(result, Replanned):
        return None
    earlier, new, gone = earlier_in(result), set(result.changes.new), set(result.changes.gone)
    zero, ratio = _clock_in(plan, earlier)
    ends = {lot: end for lot, end in times_of(result.schedule)["ends"].items() if lot not in new}
    slips = {lot: ends[lot] - (zero or 0) - end * ratio for lot, end in earlier.ends.items() if lot in ends}
    ranked = {lot: _tidy(slips[lot]) for lot in sorted(slips, key=lambda lot: -abs(slips[lot]))}
    left_out = [held for held in (*reading.unplanned, *reading.held) if held.lot in gone]
    gone -= {held.lot for held in left_out}
    return Since(
        list(_new_down_times(result, plan, earlier)),
        [lot for lot in plan.queue_time_excess if lot in slips and lot not in earlier.over],
        [lot for lot in plan.late_by if lot in slips and lot not in earlier.late],
        {lot: slip for lot, slip in ranked.items() if slip > _SAME},
        {lot: -slip for lot, slip in ranked.items() if slip < -_SAME and zero is not None},
        left_out,
        [lot for lot in result.changes.gone if lot in gone],
        zero is not None and len(slips) == len(ends),
    )


def _clock_in(plan: Plan, earlier: Earlier) -> tuple[float | None, float]:
    """The previous plan's time zero, if it is known, and the length of its unit, both in this plan's time."""
    clock, seconds = clock_of(plan), {str(unit): length for unit, length in SECONDS_IN.items()}
    own = seconds.get(str(plan.result.instance.time_unit), 60)
    zero = clock.time_at(earlier.start_at.astimezone(UTC)) if clock and earlier.start_at else None
    return zero, seconds.get(str(earlier.time_unit), own) / own


def _new_down_times(result: Replanned, plan: Plan, earlier: Earlier) -> Iterator[tuple[str, str]]:
    (zero, ratio), machines = _clock_in(plan, earlier), result.instance.machines
    present, down = {machine.name for machine in machines}, reading_of(plan).tools_down
    for tool in dict.fromkeys((*earlier.down, *(move.before for move in result.changes.displaced))):
        if tool is not None and tool not in present:
            yield tool, "down until further notice" if tool in down else "no longer among the tools"
    for machine in machines:
        known = [[(zero or 0) + time * ratio for time in window] for window in earlier.down.get(machine.name, ())]
        for start, end in sorted(machine.down):
            if end > 0 and not any(a - _SAME <= max(start, 0) and end <= b + _SAME for a, b in known):
                yield machine.name, jobs_of(plan).down_time(start, end)


def _tidy(time: float) -> Time:
    time = round(time, DECIMAL_PLACES)
    return int(time) if time == int(time) else time
