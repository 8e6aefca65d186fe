"""Sequencing one chosen set of families: what the beam of `search` and the proof of `bnb` have in common."""
