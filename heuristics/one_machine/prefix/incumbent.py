"""The best prefix found, shared by all the activities of one run."""

import threading

import numpy as np

from qualrun.engine.run import Run
from qualrun.heuristics.one_machine.prefix.candidates import PrefixProblem
from qualrun.instances.problem.instance import Ints


class Incumbent:
    """A saving that some schedule is known to reach, and the candidates in the best prefix offered.

    Pricing a schedule takes time in proportion to the whole instance, so offers wait for `publish`.
    """

    def __init__(self, problem: PrefixProblem, run: Run) -> None:
        self.problem = problem
        self.saving = 0
        self.subset: tuple[int, ...] = ()
        self._run = run
        self._waiting: Ints | None = np.empty((0, 2), dtype=np.int64) if run.best is None else None
        self._lock = threading.Lock()
        self.publish()

    def offer(self, saving: int, runs: Ints) -> None:
        """Take a prefix, as rows of (candidate, jobs), if it saves more."""
        with self._lock:
            if saving > self.saving:
                self.saving, self._waiting = int(saving), runs.copy()
                self.subset = tuple(sorted(set(runs[:, 0].tolist())))

    def publish(self, iteration: int | None = None) -> None:
        """Have the evaluator price the waiting prefix, and hand it to the run."""
        if self._waiting is not None:
            self._run.offer(self.problem.schedule(self._waiting[:, 0], self._waiting[:, 1]), iteration)
            self._waiting = None
        assert self._run.overhead is not None
        priced = self.problem.saving(self._run.overhead)
        if priced < self.saving:
            raise RuntimeError("a prefix saves less than was claimed; this is a bug in qualrun, please report it")
        self.saving = priced
