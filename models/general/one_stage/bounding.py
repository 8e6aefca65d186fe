"""The bounds and the proof, from the cheapest to the dearest."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qualrun.engine.activity import within
from qualrun.engine.run import Run
from qualrun.instances.problem.instance import table_of
from qualrun.instances.problem.schedule import Schedule, ledger_of, timeline_of
from qualrun.models.general.one_stage.ascent import BRISK, FIRST_STEP, LAST_STEP, PATIENT
from qualrun.models.general.one_stage.floors import floor_bound, floors_of, least_makespan, shared_cost
from qualrun.models.general.one_stage.labels import MOST_LOTS, bytes_of_a_label, lots_of
from qualrun.models.general.one_stage.lot_prices import LotPricing, blind_outlook, first_prices
from qualrun.models.general.one_stage.network import (
    Network,
    Span,
    finest_mesh,
    network_of,
    span_of,
    useful_layers,
    work_of,
)
from qualrun.models.general.one_stage.proof import attempt
from qualrun.models.general.one_stage.time_prices import TimePricing

_FIRST_ROOM = 4096  # labels; most instances of 8 lots need no prices
_EARLY_ROOM = 100_000  # before the prices are final; most instances of 15 lots need no more
_LATE_ROOM = 1_500_000  # once they are nearly so; most instances of 30 lots on two machines need no more
_FAR = 0.5  # with a bound below this part of the best value after the prices on time, the ascent is patient
_MOST_ROOM = 2**30  # a label's number has 32 bits
_ARCS_A_LABEL = 10  # the attempt before a finer network may cost about as much as the prices on that would
_MOST_PAIRS = 250_000  # of a machine and a lot, in a network
_BYTES_OF_A_PAIR = 200
_TIME_PRICING_WORK, _TIME_PRICING_WORK_A_LOT = 2_000_000, 15_000  # where there is a network to go on with


class _Stage(NamedTuple):
    """The prices on each network are the start of those on the next, which is finer."""

    arcs: int  # at most, like the next
    layers: int
    pace: float  # at which the next stage takes over


_STAGES = (
    _Stage(300_000, 1, 0.2),  # only as a start for layers
    _Stage(1_200_000, 16, 0.04),
    _Stage(4_000_000, 24, 0.02),
    _Stage(10_000_000, 32, 0.02),
    _Stage(40_000_000, 32, 0.02),
)
_PATIENT_STAGES = (_Stage(100_000, 16, 0.12), *_STAGES[1:])


class Bounding:
    """Raises the bound of a run, which needs a schedule by the first step. Its tables take about `most_bytes`."""

    def __init__(self, run: Run, most_bytes: int) -> None:
        self._run, self._bytes = run, most_bytes
        self._table = table = table_of(run.instance)
        self.floors = floors_of(table)
        self.makespan = least_makespan(table, self.floors)
        self.may_prove = len(table.family) <= MOST_LOTS
        run.raise_value_bound(floor_bound(table, self.floors, self.makespan))

    @property
    def _best(self) -> Schedule:
        assert self._run.best is not None
        return self._run.best

    def first_steps(self) -> Iterator[int]:
        """Prices on time alone, which give a useful bound soonest."""
        yield from self.price_time(TimePricing(self._table, self.floors, self._best))

    def steps(self) -> Iterator[int]:
        """Yield the work done, every few milliseconds."""
        table, floors = self._table, self.floors
        yield from self.prove(None, _FIRST_ROOM)
        by_time = TimePricing(table, floors, self._best)
        yield from within(
            self.price_time(by_time), _TIME_PRICING_WORK + _TIME_PRICING_WORK_A_LOT * len(table.family)
        )
        span, by_lot, pace = self.span(), None, FIRST_STEP
        is_far = self._run.value_bound < _FAR * ledger_of(self._best).value
        temper = PATIENT if is_far else BRISK
        for net, next_pace in self._networks(span, _PATIENT_STAGES if temper == PATIENT else _STAGES):
            if by_lot:
                yield from self.price_jobs(by_lot, pace)
                yield from self.prove(by_lot, _EARLY_ROOM + work_of(net) * net.room.size // _ARCS_A_LABEL)
            start = by_lot.prices if by_lot else first_prices(table, floors, span, by_time)
            by_lot, pace = LotPricing(table, floors, span, net, start, min(FIRST_STEP, 2 * pace), temper), next_pace
        if by_lot and self.may_prove:
            yield from self.price_jobs(by_lot, pace)
            yield from self.prove(by_lot, _LATE_ROOM)
        yield from self.price_jobs(by_lot, LAST_STEP) if by_lot else self.price_time(by_time)
        yield from self.prove(by_lot, _MOST_ROOM)
        self.may_prove = False

    def price_time(self, pricing: TimePricing) -> Iterator[int]:
        """Improve the prices on time until they settle."""
        shared = shared_cost(self._table, self.floors, self.makespan)
        for work in pricing.steps():
            self._run.raise_value_bound(shared + pricing.bound)
            yield work
        self._run.raise_value_bound(shared + pricing.bound)

    def span(self) -> Span:
        """The time that the networks cover. A schedule that ends after `latest` is dearer than the best one."""
        table, ledger, latest = self._table, ledger_of(self._best), self._table.horizon
        if table.makespan_price:
            latest = (ledger.value - floor_bound(table, self.floors, 0)) // table.makespan_price
        return span_of(table, self.floors, ledger.makespan, latest)

    def _networks(self, span: Span, stages: tuple[_Stage, ...] = _STAGES) -> Iterator[tuple[Network, float]]:
        """From coarse to fine, within a third of the memory, each with its stage's pace."""
        table, floors, lots = self._table, self.floors, len(self._table.family)
        pairs = lots * len(table.free_at)
        if pairs > min(_MOST_PAIRS, self._bytes // _BYTES_OF_A_PAIR):
            return
        busiest = int(np.bincount(timeline_of(self._best).machine).max())
        jobs, last = min(lots, busiest + busiest // 4), None
        for stage in stages[useful_layers(table, floors, jobs) == 1 :]:
            mesh = finest_mesh(
                table, floors, span, useful_layers(table, floors, min(jobs, stage.layers)), stage.arcs
            )
            net = network_of(table, floors, span, self.makespan, mesh) if mesh and mesh != last else None
            if net and 8 * net.slots * net.layers * (lots + pairs * self.may_prove) <= self._bytes // 3:
                last = mesh
                yield net, stage.pace

    def price_jobs(self, pricing: LotPricing, pace: float) -> Iterator[int]:
        """Improve the prices on lots down to this pace. Their bound holds for schedules that beat the best one."""
        while pricing.pace > pace:
            yield from pricing.step(ledger_of(self._best).value)
            self._run.raise_value_bound(min(ledger_of(self._best).value, pricing.bound))

    def prove(self, pricing: LotPricing | None, room: int) -> Iterator[int]:
        """Make an attempt at a proof, with so many labels at most."""
        if self.may_prove:
            table, lots = self._table, lots_of(self._table, self.floors)
            outlook = (
                (yield from pricing.outlook()) if pricing else blind_outlook(len(table.free_at), len(table.family))
            )
            room = min(room, max(_FIRST_ROOM, (self._bytes - 2 * outlook.onward.nbytes) // bytes_of_a_label(lots)))
            yield from attempt(self._run, table, lots, outlook, self.makespan, room)

    def warm_up(self) -> None:
        """Call each kernel once. The instance must be small."""
        table, floors, span = self._table, self.floors, self.span()
        by_time = TimePricing(table, floors, self._best)
        next(by_time.steps())
        by_lot = LotPricing(
            table, floors, span, next(self._networks(span))[0], first_prices(table, floors, span, by_time)
        )
        sum(self.prove(by_lot, _FIRST_ROOM))
