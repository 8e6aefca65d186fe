"""Clock times for a schedule that starts at a given moment.

A schedule counts the time that really passes, so its clock times follow a change to or from summer time.
"""

from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import cached_property

from qualrun.instances.files.faults import warn
from qualrun.instances.files.start import OUT_OF_RANGE, checked_start, in_zone
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.instance import group_of, has_lot_features, scale_of
from qualrun.instances.problem.quantities import SECONDS_IN, Time
from qualrun.instances.problem.schedule import Schedule, timeline_of


class Clock:
    """Turns the times of a schedule into moments. Without a unit they are taken as minutes."""

    def __init__(self, schedule: Schedule, start_at: datetime | str) -> None:
        self.start = checked_start(start_at)
        self._instance, self._zero = schedule.instance, self.start.astimezone(UTC)
        self._schedule = schedule
        unit = schedule.instance.time_unit
        if unit is None:
            warn("the times have no unit, so the clock takes them as minutes; --time-unit states the unit")
        self.seconds_in_unit = SECONDS_IN[unit or "min"]
        try:
            end = self.at(schedule.makespan)
        except OUT_OF_RANGE:
            raise InputError("the schedule ends after the year 9999, so it has no clock times") from None
        self._is_one_day = end.date() == self.start.date()
        on_the_wall = end.replace(tzinfo=None) - self.start.replace(tzinfo=None)
        self.shift = on_the_wall - self._elapsed(schedule.makespan)  # by which the clocks are put forward

    def at(self, time: float) -> datetime:
        """The moment `time` after the start, to the second."""
        return in_zone(self._zero + self._elapsed(time), self.start.tzinfo)

    def at_if_any(self, time: float) -> datetime | None:
        """The same for a time that may lie far from the schedule, and beyond the calendar."""
        with suppress(*OUT_OF_RANGE):
            return self.at(time)
        return None

    def brief(self, moment: datetime) -> str:
        """A moment without as much of its date as goes without saying."""
        days = (moment.date() - self.start.date()).days
        date = "%a " if 0 <= days < 7 else "%d %b " if abs(days) < 180 else "%Y-%m-%d "
        date = "" if not days and self._is_one_day else date
        zone = f" {with_offset(moment):%Z}" if self.shift and comes_twice(moment) else ""
        return f"{moment:{date}%H:%M{':%S' * self.shows_seconds}}{zone}"

    def time_at(self, moment: datetime) -> float:
        """The time of the schedule at a moment. One that names no zone is in that of the start."""
        moment = moment if moment.tzinfo else moment.replace(tzinfo=self.start.tzinfo)
        with suppress(*OUT_OF_RANGE):
            return (moment.astimezone(UTC) - self._zero).total_seconds() / self.seconds_in_unit
        return (moment.replace(tzinfo=UTC) - self._zero).total_seconds() / self.seconds_in_unit

    def shown(self, moment: datetime) -> datetime:
        """A moment that names its zone, as this clock shows it."""
        with suppress(*OUT_OF_RANGE):
            return in_zone(moment, self.start.tzinfo) if moment.tzinfo else moment
        return moment

    def time_after(self, time: float, moment: datetime) -> Time:
        """How long after the moment `time` lies, to the second."""
        seconds = round(time * self.seconds_in_unit) - round(self.time_at(moment) * self.seconds_in_unit)
        whole, rest = divmod(seconds, self.seconds_in_unit)
        return round(seconds / self.seconds_in_unit, len(str(self.seconds_in_unit))) if rest else whole

    @cached_property
    def shows_seconds(self) -> bool:
        """Whether any job can start or end within a minute."""
        group = group_of(self._instance)
        ticks = {
            *group.processing.tolist(),
            *group.setup.tolist(),
            *group.qual_run.tolist(),
            *group.free_at.tolist(),
        }
        if has_lot_features(self._instance):
            ticks = {*timeline_of(self._schedule).start.tolist(), *timeline_of(self._schedule).end.tolist()}
        minute = 60 * scale_of(self._instance)
        return bool(self.start.second) or any(time * self.seconds_in_unit % minute for time in ticks)

    def _elapsed(self, time: float) -> timedelta:
        return timedelta(seconds=round(time * self.seconds_in_unit))


def comes_twice(moment: datetime) -> bool:
    """Whether the clocks show this time twice, as they go back from summer time."""
    with suppress(*OUT_OF_RANGE):
        return moment.replace(fold=0).timestamp() < moment.replace(fold=1).timestamp()
    return False


def with_offset(moment: datetime) -> datetime:
    """The moment with its zone, which is this computer's if it names none."""
    return moment if moment.tzinfo else moment.astimezone()
