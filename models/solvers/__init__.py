"""Models for the general solvers, HiGHS and CP-SAT, and the child process that they run in."""
