"""Bounds and proofs for lots with times of their own, for every objective."""
