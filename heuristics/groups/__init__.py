"""Finding schedules for groups and limits in time."""
