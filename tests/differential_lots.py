"""Check `bnb` on lots against exhaustive search: `python tests/differential_lots.py COUNT [FIRST]`.

The search finds a tiny instance's optimum at once, which would hide a false bound. So each part also runs alone,
from a schedule that is not optimal, where a wrong bound or rule ends in a wrong optimum.
"""

import random
import sys
from collections import defaultdict
from contextlib import suppress
from functools import cache
from itertools import islice, permutations, product

import exhaustive_lots
import numpy as np
from lot_samples import crowded_document, plain_document, stretched_document, tiny_document

from qualrun import InputError, evaluate, read, solve
from qualrun.engine.run import Run
from qualrun.instances.problem.instance import table_of
from qualrun.instances.problem.schedule import ledger_of
from qualrun.models.general.one_stage.bounding import Bounding
from qualrun.models.general.one_stage.dominance import dominates, rest_of
from qualrun.models.general.one_stage.floors import floors_of
from qualrun.models.general.one_stage.labels import empty_labels, lots_of
from qualrun.models.general.one_stage.lot_prices import LotPrices, LotPricing, first_prices
from qualrun.models.general.one_stage.network import Mesh, network_of
from qualrun.models.general.one_stage.proof import close_machine, qualify, run_lot
from qualrun.models.general.one_stage.time_prices import TimePricing


def huge_document(seed):
    """Times that are as long as the product accepts, within a factor of 2, or 2 ** 12 times shorter."""
    for bits in range(60, 0, -1):
        with suppress(InputError):
            table_of(read(stretched_document(seed, 2**bits)))
            return stretched_document(seed, 2 ** (bits - 12 * (seed % 2)))
    raise AssertionError("no times are short enough")


DRAWS = (*[tiny_document, crowded_document] * 4, *[plain_document] * 2, huge_document)


class Case:
    """An instance with its optimum in value ticks, and a schedule that is worse if one is quickly found."""

    def __init__(self, document, seed=0):
        self.instance, self.rng = read(document), random.Random(seed)
        plan = exhaustive_lots.best_plan(document)
        best = self.start = evaluate(self.instance, plan)
        assert best.value == exhaustive_lots.price(document, plan)["value"]
        self.optimum = ledger_of(best).value
        for _ in range(10):
            self.rng.shuffle(self.rng.choice(list(plan.values())))
            if ledger_of(other := evaluate(self.instance, plan)).value > self.optimum:
                self.start = other
                break

    def fresh(self):
        """A run that has the worse schedule, and its bounding."""
        run = Run(self.instance)
        run.offer(self.start)
        return run, Bounding(run, 10**8)

    def by_time(self, steps=30):
        """The bound from prices on time."""
        run, bounding = self.fresh()
        sum(islice(bounding.price_time(TimePricing(table_of(self.instance), bounding.floors, self.start)), steps))
        return run.value_bound

    def pricing(self, coarse=False, wild=False):
        """Prices on lots. A coarse network has any width and may end early, and wild prices are random."""
        table, (_, bounding) = table_of(self.instance), self.fresh()
        floors, span = bounding.floors, bounding.span()
        mesh = Mesh(1 + (span.until - span.since) // 600, True, self.rng.choice([1, 2, 3, 8]))
        if coarse:
            width = self.rng.randint(mesh.width, mesh.width + int(floors.processing.mean()))
            mesh = mesh._replace(width=width, by_pair=self.rng.random() < 0.5)
            if self.rng.random() < 0.5:
                span = span._replace(until=self.rng.randint(span.since, max(span.since, span.until)), tail=True)
        start = first_prices(table, floors, span, TimePricing(table, floors, self.start))
        if wild:
            draw = np.random.default_rng(self.rng.getrandbits(32))
            start = LotPrices(*((each + 0.1) * draw.uniform(0, 2, each.shape) for each in start))
        net = network_of(table, floors, span, bounding.makespan, mesh)
        return net and LotPricing(table, floors, span, net, start)

    def by_lot(self, pricing, steps=30):
        """The bound from prices on lots."""
        for _ in range(steps):
            sum(pricing.step(ledger_of(self.start).value))
        return pricing.bound

    def proved(self, pricing=None, room=10**5):
        """The bound and the value after the proof alone."""
        run, bounding = self.fresh()
        sum(bounding.prove(pricing, room))
        return run.value_bound, run.value


def dominance_claims(document):
    """For each pair of labels on the first machine of which one is said to dominate, whether it truly does.

    That is, whether every way to go on costs it no more. The instance has one or two machines that run every lot.
    """
    table, names = table_of(read(document)), [lot["lot"] for lot in document["lots"]]
    lots, machines = lots_of(table, floors_of(table)), [machine["machine"] for machine in document["machines"]]
    labels = empty_labels(lots, 2000)
    labels = labels._replace(rows=labels.rows.view(np.recarray), slack=labels.slack.astype(int))
    labels.rows[0].left, labels.rows[0].machine = (1 << len(names)) - 1, -1
    close_machine(table, labels, 0, 1)
    qualify(table, lots, labels, 0, 1)
    rows, rivals = {(): 1}, defaultdict(list)
    for order in (order for length in range(1, len(names)) for order in permutations(range(len(names)), length)):
        row = rows[order] = len(rows) + 1
        run_lot(table, lots, labels, rows[order[:-1]], row, order[-1])
        qualify(table, lots, labels, rows[order[:-1]], row)
        rivals[labels.rows[row].left, labels.rows[row].set_up].append(order)

    @cache
    def value(order, cut):
        shares = ([names[lot] for lot in share] for share in (order[:cut], order[cut:]))
        return exhaustive_lots.price(document, dict(zip(machines, shares, strict=False)))["value"]

    for (left, _), orders in rivals.items():
        rest, others = rest_of(table, lots, left, 0), set(range(len(names))) - set(orders[0])
        cuts = range(len(orders[0]) if machines[1:] else len(names), len(names) + 1)
        for one, other in permutations(orders[:6], 2):
            if dominates(table, lots, labels, rest, rows[one], rows[other]):
                futures = product(permutations(others), cuts)
                yield all(value(one + after, cut) <= value(other + after, cut) for after, cut in futures)


def check(document, seed):
    """Raise an AssertionError unless all agree with the oracle."""
    case = Case(document, seed)
    assert case.by_time() <= case.optimum
    assert case.proved() == (case.optimum, case.optimum)
    assert case.proved(room=5)[0] <= case.optimum
    for pricing, steps in ((case.pricing(), 100), (case.pricing(coarse=True), 60), (case.pricing(wild=True), 1)):
        assert not pricing or case.by_lot(pricing, steps) <= case.optimum
        assert case.proved(pricing) == (case.optimum, case.optimum)
    result = solve(case.instance)
    assert (result.status, ledger_of(result.schedule).value) == ("optimal", case.optimum)


if __name__ == "__main__":
    count, first = int(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0
    for seed in range(first, first + count):
        draw = DRAWS[seed % len(DRAWS)]
        try:
            check(draw(seed), seed)
            assert seed % 3 or all(dominance_claims(crowded_document(seed, 5))), "on crowded_document(seed, 5)"
        except BaseException:
            print(f"{draw.__name__}({seed}) failed")
            raise
    print(f"{count} instances with lots agree with exhaustive search")
