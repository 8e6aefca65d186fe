"""The solver's process: a run survives whatever happens to it, and it does not outlive its parent."""

import errno
import math
import multiprocessing
import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from samples import worked_example

from qualrun import QualrunWarning, solve
from qualrun.engine.run import Run
from qualrun.instances import children
from qualrun.instances.problem.grouped import grouped_schedule
from qualrun.models.solvers import worker
from qualrun.models.solvers.driver import Reading, SearchFunction, drive

_SEARCHES = """
import os, time

HAS_NO_INPUT = os.path.samestat(os.fstat(0), os.stat(os.devnull))

def hangs(task, reporter):
    reporter.bound(os.getpid())
    time.sleep(600)

def dies(task, reporter):
    print("noise", flush=True)
    reporter.bound(7)
    os._exit(3)

def overshoots(task, reporter):
    reporter.bound(7)
    reporter.bound(10**6)

def finds_no_schedule(task, reporter):
    from ortools.sat.python import cp_model
    from qualrun.models.solvers.cpsat_search import _solve
    reporter.bound(7)
    model = cp_model.CpModel()
    model.add_bool_or([])
    _solve(cp_model.CpSolver(), model, print, print)

def reaches_the_memory_limit(task, reporter):
    import highspy
    from qualrun.models.paper.data import paper_families
    from qualrun.models.solvers import highs_search
    from samples import worked_example
    highspy.Highs.run = lambda _: reporter.bound(7)
    highspy.Highs.getModelStatus = lambda _: highspy.HighsModelStatus.kMemoryLimit
    highs_search._solve(highs_search.paper_model.build(paper_families(worked_example(), int)), task, print, print)

def raises(task, reporter):
    raise KeyError("the cause")

def looks_at_standard_input(task, reporter):
    reporter.bound(HAS_NO_INPUT)

def ends(task, reporter):
    reporter.bound(os.getpid())
"""


@pytest.fixture
def driven(tmp_path, monkeypatch):
    """Drive one of the searches above. Those that report their process id leave it as the run's bound."""
    (tmp_path / "scripted_searches.py").write_text(_SEARCHES)
    monkeypatch.syspath_prepend(tmp_path)

    def run_search(name, kind=Run):
        run = kind(worked_example())
        drive(run, SearchFunction("scripted_searches", name), None, np.arange(0), Reading(grouped_schedule, int))
        return run

    return run_search


def has_ended(pid):
    try:
        process = psutil.Process(pid)
        for _ in range(600):
            if process.status() == psutil.STATUS_ZOMBIE:
                return True
            psutil.wait_procs([process], timeout=0.1)
    except psutil.NoSuchProcess:
        return True
    return False


def test_a_solver_that_overruns_is_killed_and_its_bound_kept(driven):
    class EndsAtFirstBound(Run):
        def should_stop(self):
            return self.bound is not None

    assert has_ended(driven("hangs", EndsAtFirstBound).bound)


def test_a_solver_that_dies_leaves_a_warning_and_its_bound(driven):
    with pytest.warns(QualrunWarning, match="exited with code 3"):
        assert driven("dies").bound == 7


@pytest.mark.parametrize("search", ["overshoots", "finds_no_schedule"])
def test_a_solver_that_cannot_be_right_loses_all_its_bounds_and_the_plan_stays(driven, search):
    def started(instance):
        run = Run(instance)
        run.offer(grouped_schedule(instance))
        run.raise_bound(1)
        return run

    with pytest.warns(QualrunWarning, match="the solver is at fault"):
        run = driven(search, started)
    assert (run.bound, run.best) == (1, grouped_schedule(run.instance))
    assert max(point.bound or 0 for point in run.trace) == 1


def test_the_memory_limit_of_highs_is_a_limit(driven):
    with pytest.warns(QualrunWarning, match="ran out of memory"):
        assert driven("reaches_the_memory_limit").bound == 7


def test_an_error_in_the_solver_is_raised_with_its_cause(driven):
    with pytest.raises(RuntimeError, match="the cause"):
        driven("raises")


def test_the_next_run_reuses_the_process(driven):
    assert driven("ends").bound == driven("ends").bound


def test_a_solver_that_cannot_be_imported_says_why():
    with pytest.raises(RuntimeError, match="No module named 'no_such_solver'"):
        SearchFunction("no_such_solver", "search").prepare()


def test_no_thread_reads_standard_input_while_a_library_loads(driven):
    """On Windows that would hang."""
    assert driven("looks_at_standard_input").bound == 1


def test_a_solver_that_hangs_as_it_loads_is_given_up(tmp_path, monkeypatch):
    (tmp_path / "hangs_at_import.py").write_text("import time; time.sleep(600)")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(worker, "_STARTING_SECONDS", 0)
    with pytest.raises(TimeoutError, match="did not start"):
        SearchFunction("hangs_at_import", "search").prepare()


def test_a_closed_pipe_that_raises_einval_as_on_windows_is_a_solver_that_died(driven, monkeypatch):
    def closed(pipe, _):
        pipe.close()
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(children, "_write", closed)
    with pytest.warns(QualrunWarning, match="stopped early"):
        assert driven("ends").bound is None


def test_a_busy_solver_ends_when_its_parent_is_killed():
    program = """
        import math, psutil, qualrun
        def tell(progress):
            print(psutil.Process().children()[0].pid, flush=True)
        qualrun.solve(qualrun.generate(families=15), "highs", time_limit=math.inf, on_progress=tell)
    """
    with subprocess.Popen([sys.executable, "-c", textwrap.dedent(program)], stdout=subprocess.PIPE) as parent:
        try:
            child = int(parent.stdout.readline())
        finally:
            parent.kill()
    assert has_ended(child)


def test_threads_solve_side_by_side():
    def overhead(rule):
        return solve(worked_example(threshold_rule=rule), "cpsat", time_limit=math.inf).overhead

    with ThreadPoolExecutor(2) as threads:
        assert list(threads.map(overhead, ["exceeds", "reaches"])) == [80, 102]


def test_a_daemon_process_can_solve():
    with multiprocessing.get_context("spawn").Pool(1) as daemons:
        assert daemons.apply(solve, (worked_example(), "cpsat")).overhead == 80
