"""Moves of blocks of jobs in one stage. Its machines are independent, so a move is quick to estimate."""
