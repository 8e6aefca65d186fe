"""Studies: what to run, the processes that run it, and the store that keeps every run."""
