"""Finding schedules for one machine with limits in counts."""
