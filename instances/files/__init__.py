"""Instances, schedules and results in and out of files."""
