"""Check all that proves on routes against exhaustive search: `python tests/differential_routes.py COUNT [FIRST]`.

A search finds a tiny instance's optimum at once, which would hide a false bound. So each part runs alone.
"""

import random
import sys

from differential_models import proved_value, stretched
from exhaustive_routes import best_plan, optimum
from route_samples import loads_of, route_document, route_values, shop_document

from qualrun import evaluate, read
from qualrun.instances.problem.instance import table_of
from qualrun.instances.problem.schedule import ledger_of
from qualrun.models.general.shops.floors import shop_bound, shop_floors
from qualrun.models.general.shops.grid import grid_of
from qualrun.models.general.shops.route_prices import RoutePricing


class Case:
    """An instance with the value of a best schedule, in value ticks.

    With a `factor`, its times are about so many times as long, and `best` is the value of a good schedule.
    """

    def __init__(self, document, seed=0, factor=1):
        self.rng, plan = random.Random(seed), best_plan(document)
        if factor > 1:
            document = stretched(document, lambda time: time * factor + self.rng.randrange(factor // 2))
            plan = [(machine, jobs, hold * factor) for machine, jobs, hold in plan]
        self.instance, self.factor = read(document), factor
        self.best = ledger_of(evaluate(self.instance, loads_of(plan))).value
        self.table = table_of(self.instance)
        self.floors = shop_floors(self.table)

    def by_floors(self):
        """The simple bound."""
        return shop_bound(self.table, self.floors)

    def by_prices(self, coarse=False, steps=60):
        """The bound from prices. A coarse grid has wide slots, may be short, and may pool machines that differ."""
        delay, reach = (self.rng.randint(1, 30), self.rng.randint(2, 12)) if coarse else (40, 50)
        cells = self.rng.choice([0, 10**6]) if coarse else 10**6
        pricing = RoutePricing(*grid_of(self.table, self.floors, delay * self.factor, reach, cells))
        for _ in range(steps):
            sum(pricing.step(self.best - self.floors.fixed + 1))
        return self.floors.fixed + pricing.bound


def furnace_document(seed):
    """Lots that pass a tool and a furnace in either order, where the wait for a shared load decides."""
    rng = random.Random(f"furnace {seed}")
    families = [
        {"family": name, "processing": rng.randint(*times), "setup": 0, "qual_run": 0, "threshold": None}
        for name, times in (("W", (1, 4)), ("A", (4, 9)), ("B", (4, 9)))
    ]
    machines = [{"machine": "T", "runs": ["W"]}]
    for number in range(rng.choice([1, 1, 2])):
        machine = {"machine": f"F{number}", "runs": ["A", "B"], "capacity": rng.randint(2, 3)}
        machines.append(machine | {"free_at": rng.randint(0, 6)})
    routes = [rng.choice(["A", "B", "A", "WA", "WB", "AW"]) for _ in range(4)]
    lots = [
        {"lot": f"L{row}", "release": rng.randint(0, 9), "due": rng.randint(5, 20), "weight": rng.randint(1, 3)}
        | {"size": rng.choice([1, 1, 1, 2]), "route": [{"family": family} for family in route]}
        for row, route in enumerate(routes)
    ]
    objective = rng.choice(["flow_time", "tardiness", "makespan"])
    return {"format": 4, "objective": objective, "families": families, "machines": machines, "lots": lots}


def check_bounds(seed):
    """Raise an AssertionError if a bound is too high. Returns whether the floors and the prices are tight."""
    document = (shop_document, furnace_document)[seed % 2](seed)
    case, large = Case(document, seed), Case(document, seed, 10 ** (1 + seed // 2 % 12))
    for each in (case, large):
        assert max(each.by_floors(), each.by_prices(coarse=True, steps=25)) <= each.best, seed
    fine = case.by_prices()
    assert fine <= case.best, seed
    return case.by_floors() == case.best, fine == case.best


def check(seed):
    check_bounds(seed)
    for method, document in (("cpsat", shop_document(seed, 6)), ("highs", shop_document(seed, 4))):
        assert proved_value(read(document), method) == optimum(document), (method, seed)


if __name__ == "__main__":
    count, first = int(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0
    for name, value in route_values().items():
        assert optimum(route_document(name)) == proved_value(read(route_document(name)), "cpsat") == value, name
    for seed in range(first, first + count):
        check(seed)
    print(f"the stored cases and {count} random ones with routes agree with exhaustive search")
