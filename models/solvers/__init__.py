"""The methods that call HiGHS and CP-SAT, and the child process that those solvers run in."""
