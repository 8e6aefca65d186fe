"""Streams of arriving lots, run under policies that know only the past."""
