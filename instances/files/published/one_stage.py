"""The weighted-tardiness sets of one stage. Each job is a family of its own, with no qual-run."""

from collections.abc import Iterable, Mapping, Sequence

from qualrun.instances.files.published.lines import Lines
from qualrun.instances.problem.instance import Family, Instance
from qualrun.instances.problem.lot import Lot
from qualrun.instances.problem.machine import Machine

WT_INSTANCES = 125  # in each of OR-Library's files, which state no number of jobs

_START = -1  # in wtsds, the job before the first


def wtsds(lines: Lines) -> Instance:
    """Cicirello's: labelled sections of times, weights and due times, then `from to setup`, counted from 0."""
    first = lines.peek()
    head = lines.next("the line 'Problem Instance:'")
    if not first.startswith("Problem Instance:"):
        raise head.fault("expected 'Problem Instance:' and its number")
    size = lines.next("the line 'Problem Size:'")
    if size.words[:2] != ["Problem", "Size:"]:
        raise size.fault("expected 'Problem Size:' and the number of jobs")
    del size.words[:2]
    jobs = size.number("the number of jobs", 1)
    while lines.peek() != "Process Times:":
        lines.next("the line 'Process Times:'")
    columns = []
    for label, what in (("Process Times:", "a time"), ("Weights:", "a weight"), ("Duedates:", "a due time")):
        lines.expect(label)
        columns.append([lines.row(1, what)[0] for _ in range(jobs)])
    lines.expect("Setup Times:")
    setups: dict[tuple[int, int], int] = {}
    while len(setups) < jobs * jobs:  # each job after each other one, and after the start
        line = lines.next("a setup")
        pair = line.number("the job before a setup", _START, jobs - 1), line.number("the job after it", 0, jobs - 1)
        if pair in setups or pair[0] == pair[1]:
            raise line.fault(f"the setup from {pair[0]} to {pair[1]} is given twice, or is from a job to itself")
        setups[pair] = line.number("a setup")
        line.end()
    lines.expect("End Problem Specification")
    return _instance(columns[0], columns[1], columns[2], 1, setups)


def wt(lines: Lines, numbers: Iterable[int]) -> list[Instance]:
    """OR-Library's, of these numbers: each instance is n times, n weights and n due times, on any lines."""
    values: list[int] = []
    while lines.peek():
        line = lines.next("a number")
        values += [line.number("a time or a weight") for _ in range(line.left)]
    jobs, spare = divmod(len(values), 3 * WT_INSTANCES)
    if spare or not jobs:
        raise lines.last.fault(
            f"the file ends after {len(values):,} numbers, which are not {WT_INSTANCES} instances with a time, "
            "a weight and a due time for each job"
        )
    rows = [values[start : start + jobs] for start in range(0, len(values), jobs)]
    return [_instance(rows[3 * n - 3], rows[3 * n - 2], rows[3 * n - 1], 1, {}) for n in numbers]


def pwt(lines: Lines, machines: int) -> Instance:
    """Pessoa et al.'s: n, then a time, a due time and a weight for each job. The machines divide the due time."""
    (jobs,) = lines.row(1, "the number of jobs", 1)
    times, due, weights = zip(*(lines.row(3, "a time, due time or weight") for _ in range(jobs)), strict=True)
    return _instance(times, weights, [time // machines for time in due], machines, {})


def _instance(
    times: Sequence[int],
    weights: Sequence[int],
    due: Sequence[int],
    machines: int,
    setups: Mapping[tuple[int, int], int],
) -> Instance:
    return Instance(
        [Family(f"F{job}", 1, time, setups.get((_START, job), 0), 0, None) for job, time in enumerate(times)],
        lots=[Lot(f"J{job}", f"F{job}", due=due[job], weight=weight) for job, weight in enumerate(weights)],
        machines=[Machine(f"T{number}") for number in range(1, machines + 1)],
        setups={(f"F{one}", f"F{other}"): time for (one, other), time in setups.items() if one != _START},
        objective="tardiness",
    )
