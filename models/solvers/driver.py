"""Running a solver for a `Run`: the evaluator prices its solutions, and its bounds become ticks."""

import math
import time
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qualrun.engine.run import Run
from qualrun.heuristics.one_machine.prefix.candidates import PrefixProblem
from qualrun.instances.problem.errors import QualrunWarning
from qualrun.instances.problem.grouped import grouped_schedule
from qualrun.instances.problem.instance import Ints
from qualrun.instances.problem.schedule import Schedule
from qualrun.models.one_machine.layout import PrefixLayout, lay_out, most_batches, most_saving
from qualrun.models.rounding import step_for
from qualrun.models.solvers import worker as workers
from qualrun.models.solvers.protocol import SolverError, SolverTask
from qualrun.models.solvers.start import prefix_of, schedule_of

_POLL_SECONDS = 0.02
_GRACE_SECONDS = 0.06  # for the solver to stop by itself and give its last bound
_SEEDS = 2**31 - 1


class SearchFunction(NamedTuple):
    """A function of (task, reporter), by name, because only the solver's process imports it."""

    module: str
    function: str

    def prepare(self) -> None:
        """Have the solver's process ready, so that the next run's time holds no imports."""
        workers.prepare(self.module)


class Reading(NamedTuple):
    """What a model's answers mean: a bound of z on its objective is a bound of `score(z)` on the run's score."""

    schedule: Callable[[Ints], Schedule]
    score: Callable[[int], int]


class Turn(NamedTuple):
    """What CP-SAT may use before the run goes on with other work."""

    effort: float  # its deterministic seconds, so that a run without a time limit repeats
    seconds: float


def in_steps(problem: PrefixProblem, method: str, largest: int) -> tuple[PrefixLayout, Reading]:
    """The layout with whole costs of at most `largest`, and the way back to ticks."""
    candidates = problem.candidates
    pays_setups = (most_batches(candidates) > 1) | (np.arange(len(candidates.jobs)) == candidates.set_up)
    step = problem.unit * step_for(np.concatenate((candidates.gain, candidates.setup[pays_setups])), largest)
    layout = lay_out(problem, method, lambda ticks: ticks // step)._replace(base=0)
    return layout, Reading(lambda prefix: schedule_of(problem, prefix), lambda z: problem.base + step * z)


def starting_prefix(run: Run, problem: PrefixProblem) -> Ints:
    """The run's best schedule as a prefix that every model allows. It may be better, so it is offered."""
    prefix = prefix_of(problem, run.best or grouped_schedule(run.instance))
    run.offer(schedule_of(problem, prefix))
    return prefix


def solve_prefix(
    run: Run, search: SearchFunction, problem: PrefixProblem, layout: PrefixLayout, reading: Reading
) -> None:
    """Run a search on a model of the prefix."""
    run.raise_bound(problem.overhead(most_saving(problem.candidates)))
    drive(run, search, layout, starting_prefix(run, problem), reading)


def drive(
    run: Run,
    search: SearchFunction,
    model: object,
    start: Ints,
    reading: Reading,
    *,
    breaks_ties: bool = False,
    turn: Turn | None = None,
) -> None:
    """Run a search in its process until it is done or the run is over. One that breaks ties outlasts its proof."""

    effort, seconds = turn or (math.inf, math.inf)
    deadline = time.time() + min(seconds, run.remaining)

    def is_over() -> bool:
        return run.should_stop() or time.time() > deadline or (run.proved and not breaks_ties)

    if is_over():
        return
    worker = workers.take(search.module)
    done, bound, points = False, run.bound, len(run.trace)
    try:
        task = SolverTask(model, start.tolist(), deadline, run.seed % _SEEDS, run.threads, effort)
        worker.submit(search.function, task)
        done = _follow(run, worker, reading, is_over)
    except SolverError as error:
        run.bound = bound  # its earlier bounds deserve no more trust than its last answer
        del run.trace[points:]
        if run.score is not None:
            run.record(run.score)
        message = f"the solver is at fault: {error}; its bounds are dropped, and this is the best schedule found"
        warnings.warn(message, QualrunWarning, stacklevel=2)
    finally:
        if done:
            workers.give_back(worker)
        else:
            worker.kill()


def _follow(run: Run, worker: workers.Worker, reading: Reading, is_over: Callable[[], bool]) -> bool:
    """Hand the solver's news to the run as it comes, and say whether the search ended by itself."""
    last_moment = math.inf
    while run.seconds < last_moment:
        if is_over():
            last_moment = min(last_moment, run.seconds + _GRACE_SECONDS)
        match worker.receive(_POLL_SECONDS):
            case ("sequence", sequence):
                run.offer(reading.schedule(np.array(sequence, dtype=np.int64)))
            case ("bound", bound):
                run.raise_bound(reading.score(bound))
            case ("done", _):
                return True
            case ("failed", traceback):
                raise RuntimeError(f"the solver failed; please report this with the instance\n{traceback}")
            case ("wrong", cause):
                raise SolverError(cause)
            case ("gone", cause):
                message = f"the solver stopped early, because {cause}; this is the best that it had found"
                warnings.warn(message, QualrunWarning, stacklevel=2)
                return False
        if run.score is not None and (run.bound or 0) > run.score:
            raise SolverError("its bound is above a schedule that is known")
    return False
