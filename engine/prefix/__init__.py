"""Sequencing one chosen set of families: what `search` and the proof of `bnb` have in common."""
