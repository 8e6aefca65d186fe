"""Bounds, proofs and solvers' models for one machine with limits in counts."""
