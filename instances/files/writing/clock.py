"""Clock times for a schedule that starts at a given moment."""

import re
from datetime import date, datetime, timedelta

from qualrun.instances.files.faults import shown, warn
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.quantities import SECONDS_IN
from qualrun.instances.problem.schedule import Schedule


def checked_start(start_at: datetime | str) -> datetime:
    """A moment from a datetime, an ISO date and time, a time of today, or `now`."""
    if isinstance(start_at, datetime):
        return start_at
    text = re.sub(r"(?<![\d:])(\d:\d\d)", r"0\1", str(start_at).strip(), count=1)
    if text.lower() == "now":
        return datetime.now().replace(second=0, microsecond=0)
    try:
        return datetime.fromisoformat(f"{date.today()} {text}" if text[2:3] == ":" else text)
    except ValueError:
        raise InputError(
            f"the start must be like '2026-03-02 06:00', '06:00' (today) or 'now', not {shown(start_at)}"
        ) from None


class Clock:
    """Turns the times of a schedule into moments. Without a unit they are taken as minutes."""

    def __init__(self, schedule: Schedule, start_at: datetime | str) -> None:
        self.start = checked_start(start_at)
        unit = schedule.instance.time_unit
        if unit is None:
            warn("the times have no unit, so the clock takes them as minutes; --time-unit states the unit")
        self.seconds_in_unit = SECONDS_IN[unit or "min"]
        try:
            self.at(schedule.makespan)
        except OverflowError:
            raise InputError("the schedule ends after the year 9999, so it has no clock times") from None

    def at(self, time: float) -> datetime:
        """The moment `time` after the start, to the second."""
        return self.start + timedelta(seconds=round(time * self.seconds_in_unit))
