"""Bounds, proofs and solvers' models for any instance."""
