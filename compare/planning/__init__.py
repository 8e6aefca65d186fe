"""Solving an instance, certifying a schedule, and planning again."""
