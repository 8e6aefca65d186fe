"""Instances with routes for the tests, as dicts of the JSON in format 4, and plans for them."""

import csv
import json
import random
from pathlib import Path

from exhaustive_routes import MEASURES, Shop

from qualrun import Load

CASES = Path(__file__).parent / "cases" / "routes"


def route_values():
    """{name: optimum} of the stored cases."""
    with (CASES / "values.csv").open() as file:
        return {row["instance"]: int(row["value"]) for row in csv.DictReader(file)}


def route_document(name):
    """A stored case."""
    return json.loads((CASES / f"{name}.json").read_text())


def loads_of(plan):
    """A plan of the oracle as `evaluate` takes it."""
    return [Load(machine, list(jobs), hold or None) for machine, jobs, hold in plan]


def random_plan(document, rng):
    """A plan that agrees with the routes. Half of the loads that may be held are."""
    shop, done, plan = Shop(document), {}, []
    while choices := shop.next_loads(done):
        machine, jobs = rng.choice(choices)
        hold = shop.turn(done, machine, jobs, 0).start + rng.randint(-2, 12)
        hold = max(hold, 0) if shop.may_be_held(jobs) and rng.random() < 0.5 else 0
        done |= dict.fromkeys(jobs, shop.turn(done, machine, jobs, hold))
        plan.append((machine, jobs, hold))
    return plan


def shop_document(seed, jobs=5, limits=2):
    """An awkward instance of at most so many jobs and queue-time limits. The oracle takes 20 ms for 5 and 2.

    Each feature is present in about half of them. Times are small, so that they tie often and meet limits exactly.
    """
    draw = _Draw(seed, limits)
    rng, names = draw.rng, "ABC"[: draw.rng.randint(1, 3)]
    machines = [draw.machine(f"T{row + 1}", names) for row in range(rng.choice([1, 2, 2, 3, 3]))]
    for name in names:
        if not any(name in machine["runs"] for machine in machines):
            rng.choice(machines)["runs"].append(name)
    objective = {measure: rng.choice([1, 1, 2, 3]) for measure in rng.sample(MEASURES, rng.choice([1, 1, 2, 3]))}
    if not objective.keys() & {"makespan", "flow_time"}:
        draw.limits = limits = (limits + 1) // 2  # where waiting may cost nothing, the oracle tries every hold
    lots, left = [], rng.randint(max(2, jobs - 1), jobs)
    longest = rng.choice([1, 2, 2, 3, 3, 3])
    while left:
        length = min(left, max(rng.randint(1, longest), rng.randint(1, longest)))
        lots.append(draw.lot(f"L{len(lots)}", [rng.choice(names) for _ in range(length)], machines))
        left -= length
    if draw.limits < limits and rng.random() < 0.7:
        objective["queue_time_excess"] = rng.choice([1, 5, 20])
    families = [draw.family(name) for name in names]
    document = {"format": 4, "objective": objective, "families": families, "machines": machines, "lots": lots}
    if draw.has("pairs"):
        pairs = [(a, b) for a in names for b in names if a != b and rng.random() < 0.7]
        document["setups"] = [{"from": a, "to": b, "setup": draw.time(0, 7)} for a, b in pairs]
    if draw.has("reaches"):
        document["threshold_rule"] = "reaches"
    return document


class _Draw:
    """The random parts of one instance."""

    def __init__(self, seed, limits):
        self.rng, self.limits, self.features = random.Random(f"routes {seed}"), limits, {}
        self.density = self.rng.choice([0.25, 0.5, 0.5, 0.9])

    def has(self, feature, chance=1.0):
        """Whether the instance has the feature and, by `chance`, this part of it too."""
        if feature not in self.features:
            self.features[feature] = self.rng.random() < (0.15 if feature in ("zeros", "reaches") else self.density)
        return self.features[feature] and self.rng.random() < chance

    def time(self, low, high):
        return 0 if self.has("zeros", 0.4) else self.rng.randint(low, high)

    def family(self, name):
        setup = self.time(0, 3) if self.has("setups") else 0
        family = {"family": name, "processing": self.time(1, 5), "setup": setup, "qual_run": self.time(1, 6)}
        family["threshold"] = self.rng.randint(int(self.has("reaches")), 2) if self.has("counts", 0.8) else None
        if self.has("counts", 0.3):
            family["since"] = self.rng.randint(0, 2)
        if self.has("clocks", 0.8):
            family |= {"valid_for": self.time(0, 8), "age": self.time(0, self.rng.choice([0, 6]))}
        return family

    def machine(self, name, families):
        rng = self.rng
        machine = {"machine": name, "runs": [family for family in families if rng.random() < 0.5]}
        if self.has("late", 0.6):
            machine["free_at"] = self.time(0, 10)
        if rng.random() < 0.4:
            machine["set_up_for"] = rng.choice(families)
        machine["since"] = {family: rng.randint(0, 3) for family in families if self.has("counts", 0.3)}
        machine["age"] = {family: self.time(0, 9) for family in families if self.has("clocks", 0.3)}
        if machine.get("free_at") and self.has("clocks", 0.3):
            machine |= {"age": {}, "last_end": {rng.choice(families): rng.randint(1, machine["free_at"])}}
        if self.has("speeds", 0.7):
            machine["processing"] = {family: self.time(1, 6) for family in families if rng.random() < 0.6}
        if self.has("down", 0.6):
            starts = [self.time(0, 16) for _ in range(rng.randint(1, 2))]
            machine["down"] = [[start, start + rng.randint(1, 4)] for start in starts]
        if self.has("loads", 0.7):
            machine["capacity"] = rng.choice([2, 3, {rng.choice(families): rng.randint(2, 4)}])
        if self.has("ahead", 0.7):
            machine["setup_ahead"] = True
        return machine

    def lot(self, name, families, machines):
        route = [self.operation(number, family, machines) for number, family in enumerate(families, 1)]
        lot = {"lot": name} | (route[0] if len(route) == 1 and self.rng.random() < 0.5 else {"route": route})
        if self.has("arrivals", 0.7):
            lot["release"] = self.time(-3, 10)
        if self.rng.random() < 0.8:
            lot["due"] = self.time(-2, 16)
        if self.has("weights"):
            lot["weight"] = self.rng.choice([0, 1, 2, 5])
        if self.has("sizes", 0.5):
            lot["size"] = 2
        return lot

    def operation(self, number, family, machines):
        rng, operation = self.rng, {"family": family}
        able = [machine["machine"] for machine in machines if family in machine["runs"]]
        if self.has("dedication", 0.4):
            able = operation["machines"] = sorted(rng.sample(able, rng.randint(1, len(able))))
        if self.has("own times", 0.7):
            operation["processing"] = rng.choice([self.time(1, 7), {rng.choice(able): self.time(1, 7)}])
        if self.has("start_by", 0.4):
            operation["start_by"] = self.time(-2, 12)
        if number > 1 and self.has("transport", 0.6):
            operation["min_wait"] = self.time(1, 4)
        if number > 1 and self.limits and rng.random() < 0.6:
            self.limits -= 1
            operation |= {"max_wait": self.time(0, 5), "after": rng.randint(1, number - 1)}
        return operation
