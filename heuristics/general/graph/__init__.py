"""Moves of jobs, loads and lots in the graph of a schedule. They take every feature and every objective."""
