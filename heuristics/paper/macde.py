"""MACDE, section 3 of Zhou and Gu (2018), doi:10.11916/j.issn.1005-9113.16169.

Theorems 1 to 3 are in periods.py, the blocks and the fitness (12) in blocks.py, the encoding and the depth
neighbourhood search in encoding.py, and (13) to (16) in operators.py.
"""

from qualrun.engine.run import Run
from qualrun.heuristics.paper.evolution import Evolution, warm_up
from qualrun.heuristics.paper.operators import adaptive_delta
from qualrun.heuristics.paper.parameters import MacdeParameters
from qualrun.heuristics.paper.periods import ACTUAL_SLACK, PATTERN_SLACK

__all__ = ["solve", "warm_up"]


def solve(run: Run, parameters: MacdeParameters) -> None:
    """Evolve, and count down to a catastrophe while no generation finds a new best (section 3.7)."""
    evolution = Evolution(run, parameters, search=ACTUAL_SLACK if parameters.slack == "actual" else PATTERN_SLACK)
    countdown = parameters.countdown
    for _ in evolution.generations():
        before = evolution.best
        evolution.breed(adaptive_delta(parameters.delta, countdown, parameters.countdown))
        countdown = parameters.countdown if evolution.best < before else countdown - 1
        if countdown == 0:
            evolution.catastrophe()
            countdown = parameters.countdown
