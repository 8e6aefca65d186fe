"""Work is counted."""

SLICE = 300_000
CALL = 1000
