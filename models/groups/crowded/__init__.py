"""The bound and the proof for crowded groups, where families return often and so cost far more than one setup.

A *load* is all that one machine does: a number of jobs for each family. It is a single-machine problem.
"""
