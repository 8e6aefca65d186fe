"""What each cut of the CP-SAT model is worth, on 8 families of the paper kind. It takes about 3 minutes.

python benchmarks/cuts.py [--jobs N] [--write]
"""

from functools import partial
from statistics import median

from measuring import FIRST_SEED, duration, options, publish, workers
from ortools.sat.python import cp_model

import qualrun
from qualrun.heuristics.one_machine.prefix.candidates import prefix_problem
from qualrun.models.one_machine.cpsat_model import CUTS, build
from qualrun.models.one_machine.layout import lay_out

SEEDS, TIME_LIMIT = 10, 20


def seconds_to_proof(cuts, seed):
    layout = lay_out(prefix_problem(qualrun.generate("paper", 8, FIRST_SEED + seed)), "cpsat", int)._replace(base=0)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = 1, TIME_LIMIT
    proved = solver.solve(build(layout, [], cuts).model) == cp_model.OPTIMAL
    return solver.wall_time if proved else float("inf")


def main():
    args, rows = options(__doc__), []
    models = {f"all but `{left_out.__name__}`": [cut for cut in CUTS if cut is not left_out] for left_out in CUTS}
    with workers(args.jobs) as pool:
        for name, cuts in {"all": CUTS, **models, "none": []}.items():
            seconds = list(pool.map(partial(seconds_to_proof, cuts), range(SEEDS)))
            middle = duration(median(seconds)) if median(seconds) <= TIME_LIMIT else f"over {TIME_LIMIT} s"
            rows.append((name, f"{sum(one <= TIME_LIMIT for one in seconds)}/{SEEDS}", middle))
    publish(args, "cuts", ("Cuts", "Proved", "Median"), rows)


if __name__ == "__main__":
    main()
