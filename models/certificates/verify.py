"""Check a qualrun certificate: price its schedules, and confirm the bound that its evidence supports.

It needs Python 3.11 and nothing else, counts in whole numbers, and takes only the instance on trust.
Exit code 0: all holds. 1: something does not, and the message names it. 2: the file cannot be read as JSON.
docs/proofs/certificates.md describes the file and proves the lemmas that are cited here by number.
"""

import argparse
import json
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate, repeat
from math import gcd
from pathlib import Path
from typing import Any, NamedTuple

FORMAT = 1
ONE = 10**9  # times, weights and prices have at most 9 decimal places, and are held in billionths
NEVER = 10**80  # a limit that is never passed
MOST_BYTES, MOST_JOBS, MOST_STEPS, MOST_AT_ONCE = 50_000_000, 1_000_000, 2_000_000_000, 50_000_000
LARGEST, MOST_FAMILIES, MOST_MACHINES = 2**62, 100_000, 1000  # in an instance, as for the solver
MOST_GROUPS = 100  # of machines, whose work is tried as a bound
MEASURES = ("makespan", "lost_time", "tardiness", "flow_time", "queue_time_excess")

Shape = Callable[[Any], Any]  # refuses a value, or returns it without its nulls
Pieces = list[tuple[int, int]]  # stretches of time or of positions: from, until
Members = tuple[tuple[int, int, int, int], ...]  # families, each with its slack, jobs left, threshold and setup


class Refusal(Exception):
    """The certificate is damaged, too large, or does not hold."""


def need(condition: object, fault: str) -> None:
    if not condition:
        raise Refusal(fault)


@contextmanager
def within(place: str) -> Iterator[None]:
    """Name the place of a refusal. A part that has the wrong shape is refused too."""
    try:
        yield
    except (Refusal, ValueError, TypeError, LookupError, AttributeError, RecursionError) as error:
        fault = error if isinstance(error, Refusal) else f"damaged ({type(error).__name__}: {error!s:.100})"
        raise Refusal(f"{place}: {fault}") from None


def whole(value: Any) -> int:
    need(type(value) is int and value >= 0, f"{value!r:.60} is not a whole number of 0 or more")
    return int(value)


def fixed(value: Any, signed: bool = False) -> int:
    """A number in billionths."""
    need(type(value) in (int, Fraction) and ONE % value.denominator == 0, "expected a number with at most 9 places")
    need(signed or value >= 0, "a number is negative")
    return int(value * ONE)


def such_that(test: Callable[[Any], object], expected: str) -> Shape:
    def shape(value: Any) -> Any:
        if not test(value):
            raise Refusal(f"expected {expected}, found {value!r:.60}")
        return value

    return shape


def one_of(*known: object) -> Shape:
    return such_that(lambda value: type(value) is not bool and value in known, " or ".join(map(repr, known)))


def at(key: object, shape: Shape, value: Any) -> Any:
    try:
        return shape(value)
    except Refusal as refusal:
        raise Refusal(f"{key!s:.60}: {refusal}") from None


def listing(item: Shape) -> Shape:
    return lambda value: [at(f"item {n}", item, each) for n, each in enumerate(LIST(value), 1)]


def by_name(item: Shape) -> Shape:
    return lambda value: {key: at(key, item, each) for key, each in OBJECT(value).items()}


def row_of(*items: Shape) -> Shape:
    fits = such_that(lambda value: len(LIST(value)) == len(items), f"a list of {len(items)}")
    return lambda value: [item(each) for item, each in zip(items, fits(value), strict=True)]


def either(kind: type, if_so: Shape, otherwise: Shape) -> Shape:
    return lambda value: (if_so if type(value) is kind else otherwise)(value)


def record(needed: dict[str, Shape], **optional: Shape) -> Shape:
    """A JSON object. An unknown key could change the problem, so it is refused."""
    shapes = needed | optional

    def shape(value: Any) -> dict[str, Any]:
        for key in OBJECT(value).keys() - shapes.keys():
            raise Refusal(f"unknown key {key!r:.60}")
        given = dict.fromkeys(needed) | {key: item for key, item in value.items() if item is not None}
        return {key: at(key, shapes[key], item) for key, item in given.items()}

    return shape


def instance_shape(version: int) -> Shape:
    """An instance of one format. `Problem` checks how its parts go together."""
    needed = {"family": NAME, "jobs": COUNT, "processing": TIME, "setup": TIME, "qual_run": TIME}
    threshold = {"threshold": either(str, one_of("none"), COUNT)}  # only later formats may leave it out
    family = record(
        needed | (threshold if version == 1 else {}), **threshold, since=COUNT, valid_for=TIME, age=TIME
    )
    of_job = {"processing": either(dict, by_name(TIME), TIME), "machines": listing(NAME), "start_by": MOMENT}
    of_lot = {"family": NAME, "release": MOMENT, "due": MOMENT, "weight": TIME, **of_job}
    of_machine = {"cannot_run": listing(NAME), "since": by_name(COUNT), "age": by_name(TIME)}
    others = {"lots": by_name(listing(LOT_NAME)), "time_unit": one_of("s", "min", "h", "d")}
    if version == 4:
        operation = record({"family": NAME}, **of_job, min_wait=TIME, max_wait=TIME, after=COUNT)
        of_lot |= {"route": listing(operation), "size": SIZE}
        of_machine |= {"runs": listing(NAME), "capacity": either(dict, by_name(SIZE), SIZE), "setup_ahead": FLAG}
        of_machine["failures"] = listing(row_of(MOMENT, MOMENT))  # no plan knows of them
    if version in (3, 4):
        of_machine |= {
            "processing": by_name(TIME),
            "last_end": by_name(TIME),
            "down": listing(row_of(MOMENT, MOMENT)),
        }
        others["lots"] = either(dict, others["lots"], listing(record({"lot": LOT_NAME}, **of_lot)))
        others["objective"] = lambda value: record({}, **dict.fromkeys(MEASURES, TIME))(by_name(TIME)(value))
        others["setups"] = listing(record({"from": NAME, "to": NAME, "setup": TIME}))
    return record(
        {"format": one_of(1, 2, 3, 4), "families": listing(family)},
        name=TEXT,
        threshold_rule=one_of("exceeds", "reaches"),
        set_up_for=NAME,
        machines=listing(record({"machine": NAME}, free_at=TIME, set_up_for=NAME, **of_machine)),
        **others,
    )


def step_shape(step: Any) -> Any:
    return STEPS[one_of(*STEPS)(next(iter(LIST(step)), None))](step)


# The shape of every value in a certificate. `verify` reads none before all have passed.
LIST = such_that(lambda value: type(value) is list, "a list")
OBJECT = such_that(lambda value: type(value) is dict, "an object")
TEXT = such_that(lambda value: type(value) is str and not re.search("[\ud800-\udfff]", value), "text")
NAME, LOT_NAME = such_that(lambda value: TEXT(value).strip(), "a name"), such_that(TEXT, "a name")
COUNT = such_that(lambda value: whole(value) <= LARGEST, "at most 2**62")
TIME = such_that(lambda value: fixed(value) <= ONE * LARGEST, "at most 2**62")
MOMENT = such_that(lambda value: abs(fixed(value, signed=True)) <= ONE * LARGEST, "at most 2**62")
NUMBER = such_that(lambda value: fixed(value) < NEVER, "a smaller number")
SIZE, FLAG = such_that(TIME, "more than 0"), such_that(lambda value: type(value) is bool, "true or false")
LOAD = record({"jobs": such_that(listing(row_of(LOT_NAME, COUNT)), "at least one job")}, hold=TIME)
SCHEDULE = listing(listing(either(dict, LOAD, lambda name: {"jobs": [[LOT_NAME(name), 1]]})))
POINTS = listing(row_of(NUMBER, NUMBER))
STEPS = {
    "prices": row_of(TEXT, record({}, jobs=POINTS, time=POINTS)),
    "split": row_of(TEXT, NAME, COUNT),
    "order": row_of(TEXT),
}
EVIDENCE = record(
    {},
    lots=record({"bound": NUMBER, "prices": POINTS}),
    makespan=record({"bound": NUMBER, "prices": listing(record({"weight": NUMBER}, jobs=POINTS, time=POINTS))}),
    lost_time=record({"bound": NUMBER, "steps": listing(step_shape)}),
)
CERTIFICATE = record(
    {
        "format": one_of(FORMAT),
        "instance": lambda value: instance_shape(OBJECT(value).get("format"))(value),
        "schedule": SCHEDULE,
        "evidence": EVIDENCE,
    },
    best_schedule=SCHEDULE,
    unchecked=lambda value: value,
)


class Family(NamedTuple):
    name: str
    jobs: int
    setup: int
    qual_run: int  # 0 if it has no limit
    threshold: int  # the most other jobs between two of its own that cost no qual-run
    valid_for: int


class Machine(NamedTuple):
    free_at: int
    set_up: int  # a family, or -1
    slack: list[int]  # by family: the most jobs before its first that cost no qual-run
    expiry: list[int]  # by family: the last moment at which its first job costs no qual-run
    up: Pieces  # when it can work
    capacity: list[int]  # by family; 0 where it runs one lot at a time
    setup_ahead: bool


class Lot(NamedTuple):
    """One job. Only the last of a route has a weight."""

    family: int
    release: int
    due: int
    start_by: int
    weight: int
    processing: dict[int, int]  # by machine, for those that may run it
    size: int
    number: int  # on its route, counted from 1
    min_wait: int
    max_wait: int
    after: int  # the number of the job that opens its limit
    opens: bool


class Share(NamedTuple):
    """A way for a machine to run some jobs of a family: its lost time, and its batches at their latest."""

    number: int  # 0 if the family is no member, and then it has no batches
    cost: int
    in_jobs: Pieces
    in_time: Pieces  # since the machine is free


Case = list[list[Share]]  # by family, the shares that it may still have


class Problem:
    """An instance that has passed `instance_shape`. Families and machines are known by their rows."""

    def __init__(self, data: dict[str, Any]) -> None:
        self.steps, self.grain = 0, ONE  # every time is a multiple of the grain
        self.weights = [fixed(data.get("objective", {"makespan": 1}).get(measure, 0)) for measure in MEASURES]
        need(any(self.weights), "its objective has no weight above 0")
        rows, reaches = data["families"], data.get("threshold_rule") == "reaches"
        self.families = [self.read_family(row, reaches) for row in rows]
        self.row = {family.name: f for f, family in enumerate(self.families)}
        need(sum(family.jobs for family in self.families) <= MOST_JOBS, f"too large: over {MOST_JOBS:,} jobs")
        need("machines" not in data or "set_up_for" not in data, "each machine has its own set_up_for")
        tools = data.get("machines", [{"set_up_for": data["set_up_for"]} if "set_up_for" in data else {}])
        need(0 < len(rows) <= MOST_FAMILIES, f"it must have from 1 to {MOST_FAMILIES:,} families")
        need(0 < len(tools) <= MOST_MACHINES, f"it must have from 1 to {MOST_MACHINES:,} machines")
        listed = data["lots"] if type(data.get("lots")) is list else []  # a dict only names the jobs
        self.spend(5 * len(tools) * (len(rows) + sum(len(lot.get("route", [lot])) for lot in listed)))
        self.machines = [self.read_machine(tool, rows) for tool in tools]
        pairs = data.get("setups", [])
        self.setups = {(self.row[pair["from"]], self.row[pair["to"]]): self.time(pair["setup"]) for pair in pairs}
        sizes = len(self.row), len({tool.get("machine") for tool in tools}), len(self.setups)
        need(sizes == (len(rows), len(tools), len(pairs)), "a family, a machine or a setup is given twice")
        need(not any(self.setups.get((f, f)) for f in range(len(rows))), "a family has a setup from itself")
        self.named: dict[tuple[str, int], list[Lot]] = {}  # by the name and the number that a schedule uses
        for lot in listed or [{"lot": name, "family": name} for name in self.row]:
            need((lot["lot"], 1) not in self.named, "a lot is given twice")
            for job in self.read_route(lot, rows, tools):
                self.named[lot["lot"], job.number] = [job] * (1 if listed else self.families[job.family].jobs)
        self.lots = [lot for lots in self.named.values() for lot in lots]
        jobs = [f for f, family in enumerate(self.families) for _ in range(family.jobs)]
        need(sorted(x.family for x in self.lots) == jobs, "its lots are not its jobs")
        has_loads = any(machine.setup_ahead or any(machine.capacity) for machine in self.machines)
        self.is_shop = has_loads or any(lot.number > 1 for lot in self.lots)  # then lemma 8 alone applies
        if "lots" in data and not listed:
            queues = dict(data["lots"])
            given = sorted(self.row[name] for name, lots in queues.items() for _ in lots)
            is_named = queues.keys() <= self.row.keys() and len(set().union(*queues.values())) == len(jobs)
            need(given == jobs and is_named, "its lots are not its jobs")
        self.setup = [family.setup for family in self.families]  # by family, its shortest (lemma 1)
        for (before, f), setup in self.setups.items():
            self.setup[f] = self.setup[f] if before == f else min(setup, self.setup[f])
        self.processing: list[dict[int, int]] = [{} for _ in rows]  # by family and machine, its shortest
        for lot in (lots[0] for lots in self.named.values() if lots):
            for m, time in lot.processing.items():
                self.processing[lot.family][m] = min(time, self.processing[lot.family].get(m, time))

    def size(self, f: int) -> int:
        """The most batches in all shares of a family, roughly."""
        return min(self.families[f].jobs, 1 + self.families[f].qual_run // max(1, self.setup[f])) ** 2

    def time(self, value: Any, signed: bool = False) -> int:
        self.grain = gcd(self.grain, time := fixed(value, signed))
        return time

    def read_family(self, row: dict[str, Any], reaches: int) -> Family:
        threshold = NEVER if row.get("threshold", "none") == "none" else whole(whole(row["threshold"]) - reaches)
        times = self.time(row["setup"]), self.time(row["qual_run"]) * (threshold < NEVER or "valid_for" in row)
        return Family(row["family"], whole(row["jobs"]), *times, threshold, fixed(row.get("valid_for", NEVER)))

    def read_machine(self, tool: dict[str, Any], rows: list[dict[str, Any]]) -> Machine:
        since, age, last_end = (tool.get(key, {}) for key in ("since", "age", "last_end"))
        named = {*since, *age, *last_end, *tool.get("processing", {}), *tool.get("cannot_run", [])}
        room = tool.get("capacity", 0)
        named |= {*tool.get("runs", []), *(room if isinstance(room, dict) else [])}
        capacity = [fixed(room.get(name, 0) if isinstance(room, dict) else room) for name in self.row]
        need(named <= self.row.keys(), "a machine names an unknown family")
        clock = free_at = self.time(tool.get("free_at", 0))
        slack, expiry, up = [], [], []
        for (name, *_, threshold, valid_for), row in zip(self.families, rows, strict=True):
            slack.append(threshold - whole(since.get(name, row.get("since", 0))))
            need(fixed(last_end.get(name, 0)) <= free_at, "a machine is free before its last job ends")
            ended = fixed(last_end[name]) if name in last_end else -fixed(age.get(name, row.get("age", 0)))
            expiry.append(ended + valid_for)
        for down, until in sorted([self.time(end, True) for end in window] for window in tool.get("down", [])):
            need(down <= until, "a down window ends before it starts")
            if down < until:
                up += [(clock, down)] if clock <= down else []
                clock = max(clock, until)
        need(all(since <= until for since, until in tool.get("failures", [])), "a failure ends before it starts")
        set_up = self.row[tool["set_up_for"]] if "set_up_for" in tool else -1
        return Machine(
            free_at, set_up, slack, expiry, [*up, (clock, NEVER)], capacity, tool.get("setup_ahead", False)
        )

    def read_route(self, lot: dict[str, Any], rows: list[Any], tools: list[dict[str, Any]]) -> Iterator[Lot]:
        route, size = lot.get("route", [lot]), fixed(lot.get("size", 1))
        is_plain = "route" not in lot or lot.keys().isdisjoint(("family", "processing", "machines", "start_by"))
        need(route and is_plain, "a lot needs either a route, or a family with its fields")
        after = {n: step.get("after", n - 1) for n, step in enumerate(route, 1) if "max_wait" in step}
        need(all(0 < opener < n for n, opener in after.items()), "a limit is not opened by an earlier operation")
        need(all(n in after for n, step in enumerate(route, 1) if "after" in step), "'after' has no max_wait")
        need(not route[0].get("min_wait"), "a first operation has a min_wait")
        release, due, openers = self.time(lot.get("release", 0), True), lot.get("due", NEVER), {*after.values()}
        for n, step in enumerate(route, 1):
            f, weight = self.row[step["family"]], fixed(lot.get("weight", 1)) * (n == len(route))
            moments = release, self.time(due, True), self.time(step.get("start_by", NEVER), True)
            processing = self.read_processing(step, rows[f], tools)
            fits = {m: time for m, time in processing.items() if not 0 < self.machines[m].capacity[f] < size}
            waits = self.time(step.get("min_wait", 0)), self.time(step.get("max_wait", NEVER))
            yield Lot(f, *moments, weight, fits, size, n, *waits, after.get(n, 0), n in openers)

    def read_processing(self, job: dict[str, Any], row: dict[str, Any], tools: list[Any]) -> dict[int, int]:
        own, family, processing = job.get("processing", {}), job["family"], {}
        named = {*job.get("machines", []), *(own if isinstance(own, dict) else [])}
        need(not named or named <= {tool.get("machine") for tool in tools}, "a lot names an unknown machine")
        for m, tool in enumerate(tools):
            name, usual = tool.get("machine"), tool.get("processing", {}).get(family, row["processing"])
            runs = family in tool.get("runs", [family]) and family not in tool.get("cannot_run", [])
            if runs and name in job.get("machines", [name]):
                processing[m] = self.time(own.get(name, usual) if isinstance(own, dict) else own)
        return processing

    def spend(self, steps: int) -> None:
        """Count work before it is done."""
        self.steps += steps
        need(steps <= MOST_AT_ONCE and self.steps <= MOST_STEPS, "too large: it would take too many steps")

    def value(self, measures: list[int]) -> int:
        """The objective in 1 / ONE**3, for the five measures in 1 / ONE**2."""
        return sum(weight * amount for weight, amount in zip(self.weights, measures, strict=True))

    def overhead(self, makespan: int, processing: int) -> int:
        return max(0, sum(max(0, makespan - machine.free_at) for machine in self.machines) - processing)


def lot_measures(lot: Lot, begin: int, end: int, opened: int = NEVER) -> list[int]:
    """What a job that is processed from `begin` to `end` adds to each measure. Its limit is `opened` then."""
    excess = max(0, begin - lot.start_by) + max(0, begin - opened - lot.max_wait)
    return [0, 0, lot.weight * max(0, end - lot.due), lot.weight * (end - lot.release), ONE * excess]


def price(problem: Problem, schedule: Any) -> tuple[list[int], int]:
    """A schedule's measures and its overhead, load by load from the definition."""
    waiting, measures, processing = {job: len(lots) for job, lots in problem.named.items()}, [0] * 5, 0
    for name, number in (job for loads in schedule for load in loads for job in load["jobs"]):
        need(waiting.get((name, number)), f"it runs {name!r:.60} more often than the instance has it")
        waiting[name, number] -= 1
    need(not any(waiting.values()), "it leaves jobs out")
    ends: dict[tuple[str, int], int] = {}
    need(len(schedule) == len(problem.machines), "it must have a list for each machine")
    runs, left = [turns(problem, m, loads, ends) for m, loads in enumerate(schedule)], sum(map(len, schedule))
    while left:  # each machine goes on until it must wait for another
        problem.spend(len(runs))
        before = left
        for jobs, start, begin, end in (turn for run in runs for turn in iter(run.__next__, None)):
            for name, lot in jobs:
                own = lot_measures(lot, begin, end, ends.get((name, lot.after), NEVER))
                measures, ends[name, lot.number] = list(map(int.__add__, measures, own)), end
            measures[:2] = max(measures[0], ONE * end), measures[1] + ONE * (begin - start)
            processing, left = processing + end - begin, left - 1
        need(left < before, "its orders contradict the routes")
    return measures, problem.overhead(measures[0] // ONE, processing)


def turns(problem: Problem, m: int, loads: Any, ends: dict[tuple[str, int], int]) -> Iterator[Any]:
    """Each load of a machine with its start, begin and end; or None while one of its jobs is yet to arrive."""
    machine = problem.machines[m]
    clock, previous, slack, expiry = machine.free_at, machine.set_up, [*machine.slack], [*machine.expiry]
    problem.spend(len(loads) * len(machine.up))
    for position, load in enumerate(loads):
        jobs = [(name, problem.named[name, number][0]) for name, number in load["jobs"]]
        lots, f, what = [lot for _, lot in jobs], jobs[0][1].family, f"{jobs[0][0]!r:.60}"
        need(all(m in lot.processing for lot in lots), f"it runs {what} on a machine that may not run it")
        fits = len(lots) == 1 or sum(lot.size for lot in lots) <= machine.capacity[f]
        need(fits and all(lot.family == f for lot in lots), f"the load of {what} is mixed, or over its capacity")
        need("hold" not in load or any(lot.opens for lot in lots), f"it holds {what}, which opens no limit")
        while any(lot.number > 1 and (name, lot.number - 1) not in ends for name, lot in jobs):
            problem.spend(len(jobs))
            yield None
        arrival = max(ends.get((name, lot.number - 1), lot.release) + lot.min_wait for name, lot in jobs)
        family = problem.families[f]
        setup = 0 if previous == f else problem.setups.get((previous, f), family.setup)
        for opens, closes in machine.up:  # the first stretch into which all of it fits
            start = max(clock, opens, arrival - setup * machine.setup_ahead, fixed(load.get("hold", 0)))
            begin = start + setup + family.qual_run * (position > slack[f] or start > expiry[f])
            if (end := begin + max(lot.processing[m] for lot in lots)) <= closes:
                break
        clock, previous, slack[f], expiry[f] = end, f, position + 1 + family.threshold, end + family.valid_for
        yield jobs, start, begin, end
    yield from repeat(None)


def shares_of(problem: Problem, m: int, f: int, jobs: int) -> list[Share]:
    """A family's shares on a machine: that of no member, and then those that cost less (lemma 2)."""
    family, setup, machine = problem.families[f], problem.setup[f], problem.machines[m]
    slack, time, each = machine.slack[f], machine.expiry[f] - machine.free_at, problem.processing[f].get(m, 0)
    expired, shares = slack < 0 or time < 0, [Share(0, setup + family.qual_run if jobs else 0, [], [])]
    for opens in [False] * (not expired) + [True] * (machine.set_up == f):
        for returns in range(jobs):
            cost = (returns + (not opens)) * setup + expired * family.qual_run
            if cost >= setup + family.qual_run:
                break
            in_jobs = latest(0 if opens else slack, [1] * returns, jobs, family.threshold)
            sizes = [each + setup * (batch > 0 or not opens) for batch in range(returns)]
            in_time = latest(0 if opens else time, sizes, cost + jobs * each, family.valid_for)
            shares.append(Share(len(shares), cost, in_jobs, in_time))
    return shares


def latest(start: int, sizes: list[int], total: int, gap: int) -> Pieces:
    """Batches of these sizes and then one with the rest of the total, each `gap` after the one before."""
    pieces = []
    for size in [*sizes, total - sum(sizes)]:
        pieces.append((start, start + size))
        start += size + gap
    return pieces


def meter(problem: Problem, prices: Any, unit: int = 1) -> Callable[[Pieces], int]:
    """What work pays, in 1 / ONE**2, if each point charges its price for all work before it (lemma 3)."""
    points = [(fixed(point), fixed(rate)) for point, rate in prices]

    @lru_cache(MOST_JOBS)
    def after(start: int) -> int:
        problem.spend(5 + len(points))
        return sum(rate * (point - start) for point, rate in points if point > start)

    return lambda pieces: sum(after(start * unit) - after(end * unit) for start, end in pieces) if points else 0


def charges(problem: Problem, prices: Any) -> tuple[Callable[[Share], int], int]:
    """What a share pays at a machine's prices, and the most that all its shares pay together."""
    by_jobs, by_time = meter(problem, prices.get("jobs", []), ONE), meter(problem, prices.get("time", []))
    most = by_jobs([(0, NEVER)]) + by_time([(0, NEVER)])
    return lambda share: by_jobs(share.in_jobs) + by_time(share.in_time), most


def overload(problem: Problem, prices: Any, end: int) -> int:
    """By how much the machines' weighted work exceeds their weighted time, if all ends by `end` (lemma 4)."""
    problem.spend(len(prices) * sum(x.jobs * (x.jobs + problem.size(f)) for f, x in enumerate(problem.families)))
    rooms = [sum(max(0, min(end, closes) - opens) for opens, closes in machine.up) for machine in problem.machines]
    tools = [(room, fixed(own["weight"]), *charges(problem, own)) for room, own in zip(rooms, prices, strict=True)]
    total = -sum(weight * room + most for room, weight, _, most in tools)
    for f, family in enumerate(problem.families):
        least = [0] + [NEVER] * family.jobs  # by the number of its jobs on the machines so far
        for m, each in problem.processing[f].items():
            (room, weight, charge, _), here = tools[m], []
            for jobs in range(family.jobs + 1):
                loads = [(jobs * each + share.cost, share) for share in shares_of(problem, m, f, jobs)]
                here.append(min([NEVER] + [weight * load + charge(share) for load, share in loads if load <= room]))
            least = [min(least[k - j] + here[j] for j in range(k + 1)) for k in range(family.jobs + 1)]
        total += least[-1]
    return total


def least_lot_costs(problem: Problem, prices: Any) -> tuple[int, int, int]:
    """Bounds on the makespan, on the lost time, and by prices on time, on the rest of the value (lemma 5)."""
    problem.spend(len(problem.lots) * len(prices) * 4)
    heads: list[int] = []
    paid, points, machines = meter(problem, prices), [fixed(point) for point, _ in prices], problem.machines
    entries = [{m: shares_of(problem, m, f, 1)[-1].cost for m in own} for f, own in enumerate(problem.processing)]
    ended, costs, entry = 0, 0, [min(own.values(), default=0) for own in entries]
    for lot in problem.lots:
        f, time = lot.family, min(lot.processing.values())
        arrival = lot.release if lot.number == 1 else ended + lot.min_wait
        early = max(arrival, min(machines[m].free_at + entries[f][m] for m in lot.processing))
        begins = {early, lot.due - time, lot.start_by, *points, *(point + entry[f] for point in points)}
        costs += min(
            problem.value(lot_measures(lot, begin, begin + time))
            + ONE * (paid([(begin, begin + time)]) + paid([(begin - entry[f], begin)]) // problem.families[f].jobs)
            for begin in begins
            if begin >= early
        )
        ended = early + time
        heads.append(early)
    costs -= ONE * sum(paid(machine.up) for machine in machines)
    weights = gcd(*(lot.weight for lot in problem.lots)) * gcd(*problem.weights[2:4])
    grain = problem.grain * gcd(weights, ONE * problem.weights[4]) or 1  # these costs are a multiple of it
    return least_makespan(problem, heads), sum(entry), max(0, -(-costs // grain) * grain)


def least_makespan(problem: Problem, heads: list[int]) -> int:
    """By each job's earliest begin, and in a shop by the work of each group of machines (lemma 8)."""
    lots, times = problem.lots, [min(lot.processing.values()) for lot in problem.lots]
    makespan, tails = max(map(int.__add__, heads, times), default=0), [0] * len(lots)
    for j in reversed([j for j, lot in enumerate(lots) if lot.number > 1]):
        tails[j - 1] = lots[j].min_wait + times[j] + tails[j]
    groups = Counter(frozenset(lot.processing) for lot in lots if problem.is_shop).most_common(MOST_GROUPS)
    for group in [group for group, _ in groups] + [frozenset(range(len(problem.machines)))] * bool(groups):
        problem.spend(len(lots))
        own, work = [j for j, lot in enumerate(lots) if lot.processing.keys() <= group], 0
        for lot in (lots[j] for j in own):
            rooms = {m: problem.machines[m].capacity[lot.family] or lot.size for m in lot.processing}
            work += min(time * lot.size // rooms[m] for m, time in lot.processing.items())
        around = accumulate(map(int.__add__, sorted(heads[j] for j in own), sorted(tails[j] for j in own)))
        least = min(
            -(-(work + total) // (k * problem.grain)) for k, total in enumerate(around, 1) if k <= len(group)
        )
        makespan = max(makespan, least * problem.grain)
    return makespan


class Tree:
    """The proof that one machine loses at least `bound`."""

    def __init__(self, problem: Problem, bound: int) -> None:
        need(len(problem.machines) == 1, "a tree is for one machine")
        problem.spend(10 * sum(map(problem.size, range(len(problem.families)))))
        self.problem = problem
        self.root = [shares_of(problem, 0, f, family.jobs) for f, family in enumerate(problem.families)]
        self.grain = gcd(*problem.setup, *(family.qual_run for family in problem.families)) or ONE
        self.most = (bound - 1) // self.grain * self.grain  # what a schedule that beats the bound loses at most
        self.refuted: dict[Members, int] = {}

    def check(self, steps: Any) -> None:
        """Each step replaces the case on top by those that are left of it (lemma 6). None may be left."""
        cases = [self.root]
        for number, step in enumerate(steps, 1):
            with within(f"step {number}"):
                need(cases, "no case is left for it")
                self.problem.spend(10 * len(self.root))
                rule: Any = {"prices": self.prices, "split": self.split, "order": self.order}[step[0]]
                cases += [case for case in reversed(rule(cases.pop(), *step[1:])) if all(case)]
        need(not cases, f"step {len(steps) + 1} is missing: a case is not refuted")

    def prices(self, case: Case, prices: Any) -> list[Case]:
        """Drop each share that costs too much even if all other families take their cheapest."""
        charge, most = charges(self.problem, prices)
        costs = [{share.number: ONE * share.cost + charge(share) for share in shares} for shares in case]
        least = [min(own.values()) for own in costs]
        spare = ONE * self.most + most - sum(least)
        return [[[s for s in case[f] if costs[f][s.number] - least[f] <= spare] for f in range(len(case))]]

    def split(self, case: Case, name: str, number: int) -> list[Case]:
        """The family's share is numbered below `number`, or it is not."""
        f, low, high = self.problem.row[name], list(case), list(case)
        low[f], high[f] = [s for s in case[f] if s.number < number], [s for s in case[f] if s.number >= number]
        return [low, high]

    def order(self, case: Case) -> list[Case]:
        """The families that must be members have no order with so few setups that the bound is beaten."""
        members, budget = [], self.most
        for shares, family, setup in zip(case, self.problem.families, self.problem.setup, strict=True):
            is_member = all(share.number for share in shares)
            budget -= min(share.cost - is_member * len(share.in_jobs) * setup for share in shares)
            if is_member:
                members.append((max(share.in_jobs[0][0] for share in shares), family.jobs, family.threshold, setup))
        need(not self.can_run(tuple(sorted(members)), budget), "the members have an order that is cheap enough")
        return []

    def can_run(self, members: Members, budget: int) -> bool:
        """Whether the members can finish with no qual-run, and with setups of at most `budget`. Batch by batch."""
        if budget <= self.refuted.get(members, -1) or not members:
            return budget >= 0 and not members
        for index, (_, left, threshold, setup) in enumerate(members if self.may_finish(members, budget) else ()):
            others = members[:index] + members[index + 1 :]
            for size in range(min([left] + [other[0] - turn for turn, other in enumerate(others)]), 0, -1):
                after = [(slack - size, jobs, n, s) for slack, jobs, n, s in others]
                after += [(threshold, left - size, threshold, setup)] if size < left else []
                if self.can_run(tuple(sorted(after)), budget - setup):
                    return True
        if len(self.refuted) >= MOST_JOBS:  # to limit the memory
            self.refuted.clear()
        self.refuted[members] = budget
        return False

    def may_finish(self, members: Members, budget: int) -> bool:
        """Whether, for some order of finishing, the members' fewest batches keep within the budget (lemma 7)."""
        self.problem.spend(10 + (jobs := sum(member[1] for member in members)))
        positions = [list(range(slack, slack + left * (n + 1), n + 1)) for slack, left, n, _ in members]
        tried: dict[frozenset[int], int] = {}

        def fits(first: frozenset[int], own: int, later: list[int], last: int, spare: int) -> bool:
            """`first` finish first, with `own` jobs. The others' jobs stand at `later` at the latest."""
            self.problem.spend(10 + len(later))
            end = max([own] + [place + 1 for place, position in enumerate(later, own) if position < place])
            for index in first if end <= last else ():
                slack, left, threshold, setup = members[index]
                waited, rest, mine = max(0, end - left - slack), first - {index}, positions[index]
                still = spare - setup * -(-waited // max(1, threshold))
                if waited <= (left - 1) * threshold and still > tried.get(rest, -1):
                    tried[rest] = still
                    if fits(rest, own - left, sorted(later + mine), min(last, mine[-1]), still):
                        return True
            return not first and end == 0

        return fits(frozenset(range(len(members))), jobs, [], NEVER, budget - sum(member[3] for member in members))


def least_value(problem: Problem, parts: dict[str, Any]) -> tuple[int, int]:
    """A makespan and a value that no schedule goes below. Each part of the evidence bounds its own measures."""
    claimed, makespan, lost, costs = {key: fixed(part["bound"]) for key, part in parts.items()}, 0, 0, 0
    is_plain = parts.keys() <= {"lots"} and not parts.get("lots", {}).get("prices")
    need(is_plain or not problem.is_shop, "with routes or loads, it can only be the part for lots, with no prices")
    if "lots" in parts:
        makespan, lost, costs = least_lot_costs(problem, parts["lots"]["prices"])
        need(ONE**2 * claimed["lots"] <= costs, "the prices for lots do not support their bound")
    if claimed.get("makespan"):
        earlier = (claimed["makespan"] - 1) // problem.grain * problem.grain
        need(overload(problem, parts["makespan"]["prices"], earlier) > 0, "the prices do not support the makespan")
    if "lost_time" in parts:
        Tree(problem, claimed["lost_time"]).check(parts["lost_time"]["steps"])
    makespan, lost = max(makespan, claimed.get("makespan", 0)), max(lost, claimed.get("lost_time", 0))
    if len(problem.machines) == 1 and problem.lots and not problem.is_shop:
        makespan = max(makespan, problem.machines[0].free_at + lost + sum(x.processing[0] for x in problem.lots))
    return makespan, costs + problem.value([ONE * makespan, ONE * lost, 0, 0, 0])


def verify(document: Any) -> dict[str, Any]:
    """What the certificate is found to show. Only `unchecked` is copied from it. Raises a Refusal."""
    with within("certificate"):
        need("evidence" in document, "it holds no evidence; qualrun writes a certificate with --proof")
        data = CERTIFICATE(document)
    with within("instance"):
        problem = Problem(data["instance"])
    with within("schedule"):
        measures, overhead = price(problem, data["schedule"])
    with within("best_schedule"):
        best = price(problem, data["best_schedule"]) if "best_schedule" in data else (measures, overhead)
    with within("evidence"):
        makespan, least = least_value(problem, data["evidence"])
    value, times = problem.value(measures), [set(lot.processing.values()) for lot in problem.lots]
    on_overhead = not (problem.is_shop or any(problem.weights[1:])) and all(len(own) == 1 for own in times)
    overheads = ONE**2 * min(overhead, best[1]), ONE**2 * problem.overhead(makespan, sum(map(min, times)))
    upper, lower = overheads if on_overhead else (min(value, problem.value(best[0])), least)
    found = {"bound": lower, "best": upper, "value": value, "value_bound": least, "overhead": ONE**2 * overhead}
    found |= {measure: ONE * amount for measure, amount in zip(MEASURES, measures, strict=True)}
    report = {key: amount / ONE**3 if amount % ONE**3 else amount // ONE**3 for key, amount in found.items()}
    report |= {"families": len(problem.families), "jobs": len(problem.lots), "machines": len(problem.machines)}
    status, on = "optimal" if value == least else "feasible", "overhead" if on_overhead else "value"
    return {"status": status, "bound_on": on, **report, "unchecked": data.get("unchecked")}


def load(path: str | Path) -> Any:
    """The JSON in a file, with exact numbers."""

    def number(text: str) -> int | Fraction:
        need(re.fullmatch(r"-?\d{1,25}(\.\d{1,25})?(e[-+]?[012]?\d)?", text), f"{text:.40} is out of range")
        return int(text) if text.lstrip("-").isdigit() else Fraction(text)

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        need(len(dict(pairs)) == len(pairs), "a key is given twice")
        return dict(pairs)

    with Path(path).open("rb") as file, within(str(path)):
        need(len(content := file.read(MOST_BYTES + 1)) <= MOST_BYTES, f"too large: over {MOST_BYTES:,} bytes")
        return json.loads(
            content, parse_int=number, parse_float=number, parse_constant=number, object_pairs_hook=unique
        )


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", help="a certificate, as qualrun writes it with --proof")
    parser.add_argument("--json", action="store_true", help="print JSON")
    args, code = parser.parse_args(arguments), 2
    try:
        document, code = load(args.file), 1
        report = verify(document)
    except (Refusal, OSError) as refusal:
        print(f"refused: {refusal}", file=sys.stderr)
        return code
    on, low, unchecked = report["bound_on"], report["bound"], json.dumps(report["unchecked"], default=float)
    text = f"""Checked (families: {report["families"]}, jobs: {report["jobs"]}, machines: {report["machines"]}):
  the schedule's {on} is {report[on]}{", which is optimal" * (report["status"] == "optimal")}
  the optimum is {low if low == report["best"] else f"at least {low}, and at most {report['best']}"}
Not checked, only the solver says so: {unchecked}"""
    print(json.dumps(report, default=float) if args.json else text)
    return 0


if __name__ == "__main__":
    sys.exit(main())
