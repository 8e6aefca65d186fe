"""The oracle for routes: every order of every load on every machine, with every hold. It uses none of the product.

It reads an instance as the dict of its JSON in format 4, with machines and lots listed and whole numbers for times.
A job is (lot, operation), counted from 1. A plan is a list of (machine, jobs, hold), with each machine's loads in
their order; a hold of 0 holds nothing.
"""

from itertools import combinations
from typing import NamedTuple

MEASURES = ("makespan", "tardiness", "flow_time", "lost_time", "queue_time_excess")


class Turn(NamedTuple):
    """A load that has run: when its machine turned to it, began to process it and ended it."""

    machine: str
    jobs: tuple
    start: int
    begin: int
    end: int


def _field(record, key, default=None):
    return default if record.get(key) is None else record[key]


class Shop:
    """The rules of one instance. `done` is always {job: the Turn of its load}, in the order in which they ran."""

    def __init__(self, document):
        objective = _field(document, "objective", "makespan")
        self.weights = dict.fromkeys(MEASURES, 0) | ({objective: 1} if isinstance(objective, str) else objective)
        self.families = {family["family"]: family for family in document["families"]}
        self.machines = {machine["machine"]: machine for machine in document["machines"]}
        self.lots = {lot["lot"]: lot for lot in document["lots"]}
        self.pairs = {(pair["from"], pair["to"]): pair["setup"] for pair in _field(document, "setups", ())}
        self.reaches = document.get("threshold_rule") == "reaches"
        self.routes = {name: _field(lot, "route", [lot]) for name, lot in self.lots.items()}
        self.jobs = {(lot, at): step for lot, route in self.routes.items() for at, step in enumerate(route, 1)}
        self.opener = {
            (lot, at): (lot, _field(step, "after", at - 1))
            for (lot, at), step in self.jobs.items()
            if step.get("max_wait") is not None
        }
        self.times = {
            job: {name: self._processing(name, job) for name in self.machines if self.fits(name, [job])}
            for job in self.jobs
        }

    def _processing(self, machine, job):
        step = self.jobs[job]
        usual = self._own(machine, "processing", step["family"])
        own = _field(step, "processing", usual)
        return own.get(machine, usual) if isinstance(own, dict) else own

    def _own(self, machine, key, family):
        return _field(_field(self.machines[machine], key, {}), family, _field(self.families[family], key, 0))

    def fits(self, name, jobs):
        """Whether the machine may run these jobs as one load."""
        machine, steps = self.machines[name], [self.jobs[job] for job in jobs]
        family, room = steps[0]["family"], machine.get("capacity")
        room = room.get(family) if isinstance(room, dict) else room
        return (
            family in _field(machine, "runs", self.families)
            and family not in _field(machine, "cannot_run", ())
            and all(step["family"] == family and name in _field(step, "machines", [name]) for step in steps)
            and (len(jobs) == 1 if room is None else sum(self.lots[lot].get("size", 1) for lot, _ in jobs) <= room)
        )

    def may_be_held(self, jobs):
        """Whether one of these jobs opens a limit."""
        return any(job in self.opener.values() for job in jobs)

    def arrival(self, done, job):
        """When a job arrives whose lot has run all before it."""
        lot, at = job
        if at == 1:
            return _field(self.lots[lot], "release", 0)
        return done[lot, at - 1].end + _field(self.jobs[job], "min_wait", 0)

    def turn(self, done, name, jobs, hold):
        """The Turn of a load that comes next on its machine."""
        machine, kind = self.machines[name], self.jobs[jobs[0]]["family"]
        family, previous, free = self.families[kind], machine.get("set_up_for"), _field(machine, "free_at", 0)
        others = self._own(name, "since", kind)
        last_end = _field(_field(machine, "last_end", {}), kind, -self._own(name, "age", kind))
        for job, earlier in done.items():
            if earlier.machine == name and job == earlier.jobs[0]:
                previous, free = self.jobs[job]["family"], earlier.end
                others, last_end = (0, earlier.end) if previous == kind else (others + 1, last_end)
        setup = 0 if previous == kind else self.pairs.get((previous, kind), family["setup"])
        threshold, valid_for = family.get("threshold"), family.get("valid_for")
        by_count = threshold is not None and (others > threshold or (self.reaches and others == threshold))
        arrived = max(self.arrival(done, job) for job in jobs)
        start = max(free, hold, arrived - setup if machine.get("setup_ahead") else arrived)
        while True:
            expired = by_count or (valid_for is not None and start - last_end > valid_for)
            begin = start + setup + (family["qual_run"] if expired else 0)
            end = begin + max(self.times[job][name] for job in jobs)
            if not any(start < until and since < min(end, until) for since, until in _field(machine, "down", ())):
                return Turn(name, tuple(jobs), start, begin, end)
            start += 1

    def measures(self, done):
        """The five measures and the "value". Jobs that have not run count with their shortest processing alone."""
        sums = dict.fromkeys(MEASURES, 0)
        for name, lot in self.lots.items():
            end = release = _field(lot, "release", 0)
            for at in range(1, len(self.routes[name]) + 1):
                end = done[name, at].end if (name, at) in done else end + min(self.times[name, at].values())
            sums["makespan"] = max(sums["makespan"], end)
            sums["flow_time"] += _field(lot, "weight", 1) * (end - release)
            sums["tardiness"] += _field(lot, "weight", 1) * max(0, end - _field(lot, "due", end))
        for job, turn in done.items():
            sums["lost_time"] += turn.begin - turn.start if job == turn.jobs[0] else 0
            sums["queue_time_excess"] += max(0, turn.begin - _field(self.jobs[job], "start_by", turn.begin))
            if job in self.opener:
                waited = turn.begin - done[self.opener[job]].end
                sums["queue_time_excess"] += max(0, waited - self.jobs[job]["max_wait"])
        return sums | {"value": sum(self.weights[measure] * sums[measure] for measure in MEASURES)}

    def next_loads(self, done):
        """Every (machine, jobs) that could run next."""
        ready = [(lot, at) for lot, at in self.jobs if (lot, at) not in done and (at == 1 or (lot, at - 1) in done)]
        loads = [jobs for count in range(len(ready), 0, -1) for jobs in combinations(ready, count)]
        return [(name, jobs) for jobs in loads for name in self.times[jobs[0]] if self.fits(name, jobs)]

    def far_moment(self):
        """After the last moment named, all jobs run in turn at their slowest, and each limit has a long pause."""
        families, moments = self.families.values(), [_field(lot, "release", 0) for lot in self.lots.values()]
        for machine in self.machines.values():
            moments += [_field(machine, "free_at", 0), *_field(machine, "last_end", {}).values()]
            moments += [until for _, until in _field(machine, "down", ())]
        lost = max([*self.pairs.values(), *(f["setup"] for f in families)]) + max(f["qual_run"] for f in families)
        work = sum(
            max(self.times[job].values()) + lost + step.get("min_wait", 0) for job, step in self.jobs.items()
        )
        return max(moments) + work + len(self.opener) * (1 + max(_field(f, "valid_for", 0) for f in families))


def timetable(document, plan):
    """{job: Turn} for a plan, or None if its orders contradict the routes."""
    shop, done, left = Shop(document), {}, list(plan)
    assert sorted(job for _, jobs, _ in plan for job in jobs) == sorted(shop.jobs)
    while left:
        firsts = {load[0]: load for load in reversed(left)}.values()
        ready = [load for load in firsts if all(at == 1 or (lot, at - 1) in done for lot, at in load[1])]
        if not ready:
            return None
        machine, jobs, hold = ready[0]
        assert shop.fits(machine, jobs)
        assert not hold or shop.may_be_held(jobs)
        done |= dict.fromkeys(jobs, shop.turn(done, machine, jobs, hold))
        left.remove(ready[0])
    return done


def price(document, plan):
    """The five measures of a plan by name, and the objective under "value"."""
    return Shop(document).measures(timetable(document, plan))


def best_plan(document, latest_end=None):
    """A plan of least value among those that end by `latest_end`, by default a far moment. Fit for about 6 jobs.

    It leaves out only the plans whose first loads already cost as much as the best so far.
    """
    shop, best = Shop(document), {"value": float("inf")}
    latest_end = shop.far_moment() if latest_end is None else latest_end

    def extend(done, plan, latest, seen):
        if len(done) == len(shop.jobs):
            best.update(value=shop.measures(done)["value"], plan=plan)
        for machine, jobs in shop.next_loads(done):
            hold = 0
            while hold <= (latest if shop.may_be_held(jobs) else 0):
                turn = shop.turn(done, machine, jobs, hold)
                more = done | dict.fromkeys(jobs, turn)
                # A later hold ends no job before this moment, whatever it does to the setup and the qual-run.
                bare = done | dict.fromkeys(jobs, turn._replace(begin=turn.start, end=turn.start))
                if (key := tuple(sorted(more.values(), key=lambda each: each.machine))) not in seen:
                    seen.add(key)
                    if turn.end <= latest_end and shop.measures(more)["value"] < best["value"]:
                        extend(more, [*plan, (machine, jobs, hold)], latest, seen)
                    elif shop.measures(bare)["value"] >= best["value"]:
                        break
                hold = turn.start + 1

    # Short holds come first, as they soon give a good plan to beat.
    for latest in sorted({0, latest_end // 8, latest_end} if shop.opener else {0}):
        extend({}, [], latest, set())
    return best["plan"]


def optimum(document, latest_end=None):
    """The least value of any plan."""
    return price(document, best_plan(document, latest_end))["value"]
