"""The shop sets. Jobs become lots with routes; lots and machines are numbered as in the file."""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from qualrun.instances.files.faults import note, shown, warn
from qualrun.instances.files.published.lines import Line, Lines
from qualrun.instances.problem.instance import Family, Instance
from qualrun.instances.problem.lot import Lot
from qualrun.instances.problem.machine import MOST_MACHINES, Machine
from qualrun.instances.problem.operation import Operation

_CJS_OBJECTIVES = {"Makespan": "makespan", "TWT": "tardiness", "TWC": "tardiness"}


def fjsp(lines: Lines) -> Instance:
    """A line for each job: its count of operations, and for each a count and (machine from 1, time) pairs."""
    head = lines.next("the numbers of jobs and of machines")
    jobs, machines = _sizes(head)
    if head.left > 1:  # one more is the mean number of machines for an operation
        head.end()
    lots = []
    for job in range(1, jobs + 1):
        line, route = lines.next(f"job {job} of {jobs}"), []
        for _ in range(line.number("the number of operations", 1)):
            times = _choices(line, 1, machines)
            alike = len(set(times.values())) == 1
            route.append(Operation("any", processing=min(times.values()) if alike else times, machines=list(times)))
        line.end()
        lots.append(Lot(f"J{job}", route=route))
    return _shop(["any"], lots, [Machine(f"M{number}") for number in range(1, machines + 1)])


def jsp(lines: Lines, due_factor: Fraction | None = None) -> Instance:
    """A line of (machine from 0, time) pairs for each job.

    With `due_factor` it is judged by weighted tardiness. A job is due at that many times its work, rounded down.
    The first fifth of the jobs weigh 4, the last fifth 1 and the others 2.
    """
    head = lines.next("the numbers of jobs and of machines")
    jobs, machines = _sizes(head)
    head.end()
    lots = []
    for job in range(jobs):
        line = lines.next(f"job {job + 1} of {jobs}")
        steps = [(line.number("a machine", 0, machines - 1), line.number("a time")) for _ in range(machines)]
        line.end()
        route = [Operation(f"F{machine}", processing=time) for machine, time in steps]
        due = None if due_factor is None else math.floor(due_factor * sum(time for _, time in steps))
        weight = 1 if due is None or 5 * job >= 4 * jobs else 4 if 5 * job < jobs else 2
        lots.append(Lot(f"J{job}", route=route, due=due, weight=weight))
    tools = [Machine(f"M{number}", runs=[f"F{number}"]) for number in range(machines)]
    objective = "makespan" if due_factor is None else "tardiness"
    return _shop([f"F{number}" for number in range(machines)], lots, tools, objective=objective)


def hfsp(lines: Lines) -> Instance:
    """Jobs; stages; the like machines at each stage; and a line of times for each job."""
    jobs, stages = _flow_sizes(lines, "stages")
    widths = lines.row(stages, "a stage's number of machines", 1, MOST_MACHINES)
    return _flow_shop([lines.row(stages, "a job's time at a stage") for _ in range(jobs)], widths, None, "makespan")


def nwfsp(lines: Lines) -> Instance:
    """Jobs; machines; and a line of times for each job, which may not wait between machines.

    A unit of waiting costs more than running every job alone. So a schedule with a wait is worse than any without,
    whose value is its makespan, and which runs the jobs in one order on all machines if no time is 0.
    """
    jobs, stages = _flow_sizes(lines, "machines")
    times = [lines.row(stages, "a job's time on a machine") for _ in range(jobs)]
    return _flow_shop(times, [1] * stages, 0, {"makespan": 1, "queue_time_excess": sum(map(sum, times)) + 1})


def cjs(lines: Lines) -> Instance:
    """The complex job shops of Knopp, Dauzere-Peres and Yugma, as their cjs-data-format.pdf has them.

    The weighted completion time, TWC, is the tardiness of jobs that are due at 0. So values compare with theirs.
    """
    head = lines.next("the numbers of jobs, machines and families")
    (jobs, machines), count = _sizes(head), head.number("the number of families", 1)
    head.end()
    goal, line = lines.peek(), lines.next("the objective")
    if goal not in _CJS_OBJECTIVES:
        raise line.fault(f"the objective must be one of {', '.join(_CJS_OBJECTIVES)}, not {shown(goal)}")
    if goal == "TWC":
        note("every lot is due at 0, so that the weighted tardiness is the file's weighted completion time, TWC")
    lots = []
    for job in range(jobs):
        line = lines.next(f"job {job + 1} of {jobs}")
        release, due, weight = (line.number(what) for what in ("a release", "a due time", "a weight"))
        steps = range(line.number("the number of operations", 1))
        route = [Operation(f"F{line.number('a family', 0, count - 1)}") for _ in steps]
        line.end()
        lots.append(Lot(f"J{job}", route=route, release=release, due=0 if goal == "TWC" else due, weight=weight))
    capacities = {f"M{number}": lines.row(1, "a machine's capacity", 1)[0] for number in range(machines)}
    times: dict[str, dict[str, int]] = {name: {} for name in capacities}
    for family in range(count):
        line = lines.next(f"the machines of family {family}")
        for machine, time in _choices(line, 0, machines - 1).items():
            times[machine][f"F{family}"] = time
        line.end()
    setups = {}
    for family in range(count):
        line = lines.next(f"the setups after family {family}")
        for other in range(count):
            if time := line.number("a setup") if other != family else line.number("a setup within a family", 0, 0):
                setups[f"F{family}", f"F{other}"] = time
        line.end()
    tools = [
        Machine(name, runs=list(own), processing=own, capacity=size if size > 1 else None, setup_ahead=True)
        for (name, own), size in zip(times.items(), capacities.values(), strict=True)
    ]
    return _shop([f"F{n}" for n in range(count)], lots, tools, setups=setups, objective=_CJS_OBJECTIVES[goal])


def _sizes(head: Line) -> tuple[int, int]:
    return head.number("the number of jobs", 1), head.number("the number of machines", 1, MOST_MACHINES)


def _flow_sizes(lines: Lines, stages: str) -> tuple[int, int]:
    return lines.row(1, "the number of jobs", 1)[0], lines.row(1, f"the number of {stages}", 1, MOST_MACHINES)[0]


def _choices(line: Line, first: int, last: int) -> dict[str, int]:
    """A count and that many (machine, time) pairs, as times by machine."""
    times: dict[str, int] = {}
    for _ in range(line.number("the number of machines to choose from", 1)):
        machine, time = f"M{line.number('a machine', first, last)}", line.number("a time")
        if times.setdefault(machine, time) != time:  # as in two of Knopp's files
            both = f"{times[machine]} and {time}"
            warn(f"{line.place}: machine {machine[1:]} has two times, {both}; the shorter is taken", "odd-rows")
            times[machine] = min(times[machine], time)
    return times


def _flow_shop(times: list[list[int]], widths: list[int], max_wait: int | None, objective: Any) -> Instance:
    stages = [f"S{stage}" for stage in range(1, len(widths) + 1)]
    limits = [None] + [max_wait] * (len(stages) - 1)
    lots = []
    for job, row in enumerate(times, 1):
        steps = zip(stages, row, limits, strict=True)
        lots.append(Lot(f"J{job}", route=[Operation(s, processing=time, max_wait=wait) for s, time, wait in steps]))
    tools = [
        Machine(f"{stage}M{number}", runs=[stage])
        for stage, width in zip(stages, widths, strict=True)
        for number in range(1, width + 1)
    ]
    return _shop(stages, lots, tools, objective=objective)


def _shop(families: Iterable[str], lots: list[Lot], machines: list[Machine], **keys: Any) -> Instance:
    """The families have no qual-runs, and no times: those are the operations' or the machines'."""
    members = [Family(name, processing=0, setup=0, qual_run=0, threshold=None) for name in families]
    return Instance(members, lots=lots, machines=machines, **keys)
