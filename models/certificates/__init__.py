"""Certificates: the evidence for a bound, and the checker that anyone can run on it."""
