"""Bounds and proofs for groups and limits in time."""
