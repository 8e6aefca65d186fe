"""The prefix, the part of a schedule without qual-runs: its candidates, dominance, and sequencing a subset."""
