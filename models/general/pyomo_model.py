"""The whole problem in Pyomo, with no constraint that rests on the form of a best schedule.

P[k, j, i] is 1 if position i of machine k holds job j. Positions count from 1, and each is a load. P and the holds
are the only choices: every time, setup and qual-run follows from them, because a needless wait or qual-run could
keep a family fresh. So the model's solutions are the schedules, and a constraint or an objective of one's own can
be added without a false optimum.

A machine may try several times to turn to a load. T[k, i, 0] is the moment when it is free and the load is there,
and T[k, i, w] that moment after down window w has had its say. The last try is the start.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import pyomo.environ as pyo

from qualrun.models.general.data import NOT_SET_UP, Charge, LotData

Model: TypeAlias = Any
Name: TypeAlias = str | int | tuple[str, int]


class Terms(NamedTuple):
    """The names of the data's rows, and what a step of time and of value are in the model's units."""

    machines: Sequence[Name]
    families: Sequence[Name]
    kinds: Sequence[Name]
    step: Fraction = Fraction(1)
    value_step: Fraction = Fraction(1)
    base: Fraction = Fraction(0)

    def time(self, steps: int) -> float:
        """A time in the model's unit."""
        return _plain(steps * self.step)

    def price(self, price: int) -> float:
        """What one unit of the model's time costs."""
        return _plain(price * self.value_step / self.step)


class Level(NamedTuple):
    """A lot's price is the sum of the rises up to it, so each rise is charged to all lots of that price or more."""

    measure: str
    number: int
    rise: int
    charges: list[Charge]


def build(data: LotData, terms: Terms) -> Model:
    """The model. Its objective `objective` is the value."""
    model = pyo.ConcreteModel(name="general")
    places = [_Place(model, data, terms, k, i) for k, m in data.machines.items() for i in range(1, m.room + 1)]
    levels, horizon = list(price_levels(data)), terms.time(data.horizon)
    for name in ("P", "longest", "waits", "last", "held", "exceeded", "expired", "pays", "blocked", "past"):
        model.add_component(name, pyo.Var(pyo.Any, dense=False, domain=pyo.Binary))
    for name in ("change", "qual"):
        model.add_component(name, pyo.Var(pyo.Any, dense=False, bounds=(0, 1)))
    for name in ("T", "C", "over", "job_begin", "job_end"):
        model.add_component(name, pyo.Var(pyo.Any, dense=False, bounds=(0, horizon)))
    model.E = pyo.Var(pyo.Any, dense=False, bounds=(terms.time(-1), terms.time(2 * data.horizon + 1)))
    model.rank = pyo.Var(pyo.Any, dense=False, bounds=(0, 2 * len(data.kinds)))
    model.job_rank = pyo.Var(pyo.Any, dense=False, bounds=(0, 2 * len(data.kinds)))
    model.makespan = pyo.Var(bounds=(0, horizon))
    for name in ("F", "Q", "setup", "start", "begin"):
        model.add_component(name, pyo.Expression(pyo.Any))

    rules = (
        _Place.one_lot_a_position,
        _Place.load_fits,
        _Place.setup_by_pair,
        _Place.turns_when_ready,
        _Place.count_exceeded,
        _Place.time_expired,
        _Place.qual_run_if_either,
        _Place.waits_for_window,
        _Place.completion_time,
        _Place.lot_renews,
        _Place.latest_end,
        _Place.jobs_share_times,
        _Place.orders_agree_with_routes,
    )
    for rule in rules:
        model.add_component(rule.__name__, constraints := pyo.ConstraintList())
        for place in places:
            for constraint in rule(place):
                constraints.add(constraint)
    model.all_lots_run, model.charged = pyo.ConstraintList(), pyo.ConstraintList()
    for j, kind in enumerate(data.kinds):
        model.all_lots_run.add(sum(place.P[j] for place in places if j in place.P) == len(kind.rows))
    value = _plain(terms.base) + terms.price(data.makespan_price) * model.makespan
    charges = [terms.price(level.rise) * over for level in levels for at in places for over in at.charged(level)]
    if is_by_job(data):
        charges = list(_charged_by_job(model, data, terms))
        _routes_in_order(model, data, terms, places)
    model.lost_time = pyo.Expression(expr=sum(model.begin[at.at] - model.start[at.at] for at in places))
    model.objective = pyo.Objective(expr=value + terms.price(data.lost_price) * model.lost_time + sum(charges))
    return model


def is_by_job(data: LotData) -> bool:
    """Whether each job has times of its own in the model, and not only each position."""
    return data.has_routes or data.has_loads


def _arrival(model: Model, data: LotData, terms: Terms, j: int) -> Any:
    kind = data.kinds[j]
    if kind.previous < 0:
        return terms.time(kind.release)
    return model.job_end[terms.kinds[kind.previous]] + terms.time(kind.min_wait)


def _charged_by_job(model: Model, data: LotData, terms: Terms) -> Iterator[Any]:
    for charge in data.charges:
        name = terms.kinds[charge.kind]
        over, since = model.over[name, charge.measure], 0
        if charge.opener >= 0:
            since = model.job_end[terms.kinds[charge.opener]]
        moment = (model.job_end if charge.at_end else model.job_begin)[name]
        model.charged.add(over >= moment - since - terms.time(charge.limit))
        yield terms.price(charge.price) * over


def _routes_in_order(model: Model, data: LotData, terms: Terms, places: list["_Place"]) -> None:
    """The positions imply all but the ranks, but only through large numbers, which give no bound."""
    model.routes_in_order = rule = pyo.ConstraintList()
    for j, (kind, name) in enumerate(zip(data.kinds, terms.kinds, strict=False)):
        processing = sum(terms.time(kind.processing[at.row]) * at.P[j] for at in places if j in at.P)
        rule.add(model.job_begin[name] >= _arrival(model, data, terms, j) - terms.time(data.slip))
        rule.add(model.job_end[name] >= model.job_begin[name] + processing)
        rule.add(model.makespan >= model.job_end[name])
        if data.may_tie and kind.previous >= 0:
            rule.add(model.job_rank[name] >= model.job_rank[terms.kinds[kind.previous]] + 1)


class _Place:
    """One position of one machine. Each rule gives its constraints, and leaves expressions for later ones."""

    def __init__(self, model: Model, data: LotData, terms: Terms, k: int, i: int) -> None:
        self.model, self.data, self.terms, self.time = model, data, terms, terms.time
        self.row, self.machine = k, data.machines[k]
        self.k, self.i = self.at = terms.machines[k], i
        self.tries = range(len(self.machine.down) + 1)
        self.big = terms.time(2 * data.horizon + data.longest + data.error + 2)  # no two times differ by more
        self.after = 1 - data.error  # the least steps by which one moment is after another
        self.P: dict[int, Any] = {}
        self.longest: dict[int, Any] = {}  # 1 for the one job whose processing is that of the load

    def holds(self, f: int, i: int | None = None) -> Any:
        """Whether this position, or position i, holds the family."""
        return self.model.F[self.k, self.terms.families[f], i or self.i]

    @property
    def used(self) -> Any:
        return sum(self.longest.values())

    @property
    def free(self) -> Any:
        return self.model.C[self.k, self.i - 1] if self.i > 1 else self.time(self.machine.free_at)

    def expiry(self, f: int) -> Any:
        """Until when the family is qualified, as the machine comes to this position."""
        if self.i == 1:
            return self.time(self.machine.expiry[f])
        return self.model.E[self.k, self.terms.families[f], self.i - 1]

    def begin(self, w: int) -> Any:
        """When the processing would begin after try w."""
        qual = self.model.qual
        paid = (
            self.time(self.data.qual_run[f]) * qual[self.k, self.terms.families[f], self.i, w]
            for f in self.machine.families
        )
        return self.model.T[*self.at, w] + self.model.setup[self.at] + sum(paid)

    def processing(self, flags: dict[int, Any]) -> Any:
        return sum(self.time(self.data.kinds[j].processing[self.row]) * flag for j, flag in flags.items())

    def end(self, w: int) -> Any:
        return self.begin(w) + self.processing(self.longest)

    def equal_if(self, condition: Any, one: Any, other: Any) -> Iterator[Any]:
        yield one <= other + self.big * (1 - condition)
        yield one >= other - self.big * (1 - condition)

    def one_lot_a_position(self) -> Iterator[Any]:
        """A machine's empty positions are its last."""
        by_family = defaultdict(list)
        for j, kind in enumerate(self.data.kinds):
            if self.row in kind.processing:
                index = self.k, self.terms.kinds[j], self.i
                self.longest[j] = self.P[j] = self.model.P[index]
                if kind.family in self.machine.capacity:
                    self.longest[j] = self.model.longest[index]
                by_family[kind.family].append(self.longest[j])
        for f, lots in by_family.items():
            self.model.F[self.k, self.terms.families[f], self.i] = sum(lots)
        yield self.used <= (sum(self.holds(f, self.i - 1) for f in by_family) if self.i > 1 else 1)

    def load_fits(self) -> Iterator[Any]:
        """The jobs of a load are of its family, fit the capacity, and take no longer than its longest."""
        for f, room in self.machine.capacity.items():
            jobs = {j: p for j, p in self.P.items() if self.data.kinds[j].family == f}
            yield sum(self.data.kinds[j].size * p for j, p in jobs.items()) <= room * self.holds(f)
            for j, p in jobs.items():
                yield from (self.longest[j] <= p, p <= self.holds(f))
                if self.data.kinds[j].processing[self.row]:
                    yield self.processing({j: p}) <= self.processing({each: self.longest[each] for each in jobs})

    def setup_by_pair(self) -> Iterator[Any]:
        """A family pays its own setup, corrected where the family before it, which may be itself, has another."""
        setups, families, names = self.data.setups, self.machine.families, self.terms.families
        first = self.machine.set_up if self.i == 1 else NOT_SET_UP
        paid = [self.time(setups[first, f]) * self.holds(f) for f in families]
        leaving, entering = defaultdict(list), defaultdict(list)
        for g, f in _own_setups(self.data, self.row) if self.i > 1 else ():
            change = self.model.change[self.k, names[g], names[f], self.i]
            paid.append(self.time(setups[g, f] - setups[NOT_SET_UP, f]) * change)
            leaving[g].append(change)
            entering[f].append(change)
            yield change >= self.holds(g, self.i - 1) + self.holds(f) - 1
        yield from (sum(changes) <= self.holds(g, self.i - 1) for g, changes in leaving.items())
        yield from (sum(changes) <= self.holds(f) for f, changes in entering.items())
        self.model.setup[self.at] = sum(paid)

    def turns_when_ready(self) -> Iterator[Any]:
        """The first try is at the later of the machine's being free and the lot's arrival."""
        moment, kinds = self.model.T[*self.at, 0], self.data.kinds
        if is_by_job(self.data) or self.machine.setup_ahead:
            yield from self._turns_for_the_last_job(moment)
            return
        latest = max(kinds[j].release for j in self.P) - self.machine.free_at
        if latest <= 0:
            yield moment == self.free
            return
        arrival, waits = sum(self.time(kinds[j].release) * p for j, p in self.P.items()), self.model.waits[self.at]
        yield moment >= self.free
        yield moment >= arrival
        yield moment <= self.free + self.time(latest) * waits
        yield moment <= arrival + self.time(self.data.horizon) * (1 - waits)

    def _turns_for_the_last_job(self, moment: Any) -> Iterator[Any]:
        """A machine that waits does so for the `last` job of the load, or because the load is `held`."""
        model, data, ahead = self.model, self.data, self.machine.setup_ahead
        reasons = []
        for j, p in self.P.items():
            ready = _arrival(model, data, self.terms, j) - (model.setup[self.at] if ahead else 0)
            reasons.append(is_last := model.last[self.k, self.terms.kinds[j], self.i])
            yield is_last <= p
            yield moment >= ready - self.time(data.slip * ahead) - self.big * (1 - p)
            yield moment <= ready + self.time(data.slip) + self.big * (1 - is_last)
        if openers := [p for j, p in self.P.items() if data.kinds[j].opens]:
            reasons.append(model.held[self.at])
            yield model.held[self.at] <= sum(openers)
        yield moment >= self.free
        yield moment <= self.free + self.time(data.horizon) * sum(reasons)

    def count_exceeded(self) -> Iterator[Any]:
        """The paper's (5), both ways: the family is beyond its slack, and not among the last threshold + 1 lots."""
        exceeded = self.model.exceeded[self.at]
        at_risk = [f for f, slack in self.machine.slack.items() if self.i - 1 > slack]
        for f in at_risk:
            recent = [self.holds(f, i) for i in range(max(1, self.i - self.data.threshold[f] - 1), self.i)]
            yield exceeded >= self.holds(f) - sum(recent)
            if recent:
                yield sum(recent) <= len(recent) * (2 - exceeded - self.holds(f))
        yield exceeded <= sum(map(self.holds, at_risk))

    def time_expired(self) -> Iterator[Any]:
        """A try finds the family expired if and only if it comes after the expiry."""
        for w in self.tries:
            moment, expired = self.model.T[*self.at, w], self.model.expired[*self.at, w]
            for f in self.machine.expiry:
                yield moment <= self.expiry(f) + self.big * (1 - self.holds(f) + expired)
                yield moment >= self.expiry(f) + self.time(self.after) - self.big * (2 - self.holds(f) - expired)
            yield expired <= sum(map(self.holds, self.machine.expiry))

    def qual_run_if_either(self) -> Iterator[Any]:
        model = self.model
        for w in self.tries:
            pays, causes = model.pays[*self.at, w], (model.exceeded[self.at], model.expired[*self.at, w])
            yield from (pays >= cause for cause in causes)
            yield pays <= sum(causes)
            quals = {f: model.qual[self.k, self.terms.families[f], self.i, w] for f in self.machine.families}
            yield from (qual <= self.holds(f) for f, qual in quals.items())
            yield sum(quals.values()) == pays
        for f, qual in quals.items():
            model.Q[self.k, self.terms.families[f], self.i] = qual

    def waits_for_window(self) -> Iterator[Any]:
        """A try moves to a window's end exactly if the window is not past and the work would not end before it."""
        for w, (since, until) in enumerate(self.machine.down):
            moment, later = self.model.T[*self.at, w], self.model.T[*self.at, w + 1]
            blocked, past = self.model.blocked[*self.at, w], self.model.past[*self.at, w]
            yield blocked + past <= self.used
            yield self.end(w) <= self.time(since) + self.big * (1 - self.used + blocked + past)
            yield self.end(w) >= self.time(since + self.after) * blocked
            yield moment >= self.time(until) * past
            yield moment <= self.time(until - self.after) + self.big * (1 - blocked)
            yield later >= moment
            yield later <= moment + self.time(until) * blocked
            yield later >= self.time(until) * (blocked + past)
            yield later <= self.time(until) + self.big * (1 - blocked)

    def completion_time(self) -> Iterator[Any]:
        self.model.start[self.at] = self.model.T[*self.at, self.tries[-1]]
        self.model.begin[self.at] = self.begin(self.tries[-1])
        late = self.model.C[self.at] - self.end(self.tries[-1])
        yield (0, late, self.time(self.data.error)) if self.data.error else late == 0

    def lot_renews(self) -> Iterator[Any]:
        """A lot keeps its family qualified for `valid_for` from its end, and nothing else does."""
        for f in self.machine.expiry if self.i < self.machine.room else ():
            expiry = self.model.E[self.k, self.terms.families[f], self.i]
            renewed = self.model.C[self.at] + self.time(self.data.valid_for[f])
            yield from self.equal_if(self.holds(f), expiry, renewed)
            yield from self.equal_if(1 - self.holds(f), expiry, self.expiry(f))

    def latest_end(self) -> Iterator[Any]:
        """A machine that runs nothing does not count."""
        if self.i == self.machine.room:
            runs = sum(self.holds(f, 1) for f in self.machine.families)
            yield self.model.C[self.at] - self.time(self.machine.free_at) * (1 - runs) <= self.model.makespan

    def jobs_share_times(self) -> Iterator[Any]:
        for j, p in self.P.items() if is_by_job(self.data) else ():
            yield from self.equal_if(p, self.model.job_begin[self.terms.kinds[j]], self.model.begin[self.at])
            yield from self.equal_if(p, self.model.job_end[self.terms.kinds[j]], self.model.C[self.at])

    def orders_agree_with_routes(self) -> Iterator[Any]:
        """Jobs that take no time could wait for each other in a circle, so a rank rises along orders and routes."""
        if self.data.may_tie:
            rank, most = self.model.rank[self.at], 2 * len(self.data.kinds)
            yield rank >= (self.model.rank[self.k, self.i - 1] + 1 if self.i > 1 else 0)
            for j, p in self.P.items():
                apart = rank - self.model.job_rank[self.terms.kinds[j]]
                yield from (apart <= most * (1 - p), -apart <= most * (1 - p))

    def charged(self, level: Level) -> Iterator[Any]:
        """The time by which the lot here is over its limit, if it is one of the level's."""
        if charges := [charge for charge in level.charges if charge.kind in self.P]:
            over, horizon = self.model.over[*self.at, level.measure, level.number], self.data.horizon
            limit = self.time(horizon) - sum(self.time(horizon - c.limit) * self.P[c.kind] for c in charges)
            self.model.charged.add(
                over >= (self.model.C if charges[0].at_end else self.model.begin)[self.at] - limit
            )
            yield over


def _own_setups(data: LotData, k: int) -> list[tuple[int, int]]:
    families = data.machines[k].families
    return [(g, f) for g in families for f in families if data.setups[g, f] != data.setups[NOT_SET_UP, f]]


def price_levels(data: LotData) -> Iterator[Level]:
    """There are none where each job is charged by itself."""
    for measure in () if is_by_job(data) else dict.fromkeys(charge.measure for charge in data.charges):
        charges = [charge for charge in data.charges if charge.measure == measure]
        for number, (below, price) in enumerate(pairwise(sorted({0, *(c.price for c in charges)})), 1):
            yield Level(measure, number, price - below, [c for c in charges if c.price >= price])


def _plain(number: Fraction) -> float:
    return int(number) if number.denominator == 1 else float(number)
