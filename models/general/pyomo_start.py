"""A schedule as the values of the general Pyomo model's variables."""

from collections.abc import Callable, Sequence
from graphlib import TopologicalSorter
from typing import Any

import pyomo.environ as pyo

from qualrun.models.general.data import Charge, LotData, Row
from qualrun.models.general.pyomo_model import Model, Terms, is_by_job, price_levels


def set_start(model: Model, data: LotData, terms: Terms, start: Sequence[Sequence[int]]) -> None:
    """Give every variable its value in a schedule, which is given as rows."""
    for variable in model.component_data_objects(pyo.Var):
        variable.value = 0
    ends: dict[int, int] = {}
    walks = {row: _Walk(model, data, terms, row, ends) for row in data.machines}
    for rank, load in enumerate(_loads_in_turn(data, start)):
        walks[load[0].machine].run(load, rank)
    for walk in walks.values():
        while walk.i < walk.machine.room:
            walk.stay_empty()


def solution_rows(model: Model, data: LotData, terms: Terms, value: Callable[[Any], float]) -> list[Row]:
    """The rows of a solution, given a function for the value of a variable."""
    rows = []
    for row, machine in data.machines.items():
        k, own = terms.machines[row], [j for j, kind in enumerate(data.kinds) if row in kind.processing]
        for i in range(1, machine.room + 1):
            start = round(value(model.T[k, i, len(machine.down)]) / terms.step)
            load = [j for j in own if value(model.P[k, terms.kinds[j], i]) > 0.5]
            rows += [Row(row, j, j != load[0], start) for j in load]
    return rows


def _loads_in_turn(data: LotData, start: Sequence[Sequence[int]]) -> list[list[Row]]:
    """Each load comes after those that it waits for."""
    loads: list[list[Row]] = []
    for row in map(Row._make, start):
        loads += [] if row.joins else [[]]
        loads[-1].append(row)
    load_of, order = {row.kind: at for at, load in enumerate(loads) for row in load}, TopologicalSorter[int]()
    for at, load in enumerate(loads):
        before = (load_of[j] for row in load if (j := data.kinds[row.kind].previous) >= 0)
        order.add(at, *before, *[at - 1] * (at > 0 and loads[at - 1][0].machine == load[0].machine))
    return [loads[at] for at in order.static_order()]


class _Walk:
    """One machine, position by position. `ends` has the end of each job that has run on any machine."""

    def __init__(self, model: Model, data: LotData, terms: Terms, row: int, ends: dict[int, int]) -> None:
        self.model, self.data, self.terms, self.row, self.ends = model, data, terms, row, ends
        self.k, self.machine, self.levels = terms.machines[row], data.machines[row], list(price_levels(data))
        self.i, self.rank, self.clock, self.previous = 0, -1, self.machine.free_at, self.machine.set_up
        self.count_limit, self.expiry = dict(self.machine.slack), dict(self.machine.expiry)

    def run(self, load: list[Row], rank: int) -> None:
        model, data, terms, kinds = self.model, self.data, self.terms, self.data.kinds
        i = self.i = self.i + 1
        longest = max((row.kind for row in load), key=lambda j: kinds[j].processing[self.row])
        f = kinds[longest].family
        exceeded = i - 1 > self.count_limit.get(f, i)
        self._set(model.longest, terms.kinds[longest], i)
        if i > 1:
            self._set(model.change, terms.families[self.previous], terms.families[f], i)
        self._set(model.exceeded, i, value=exceeded)
        moment = self._first_try(load, data.setups[self.previous, f])
        for w, window in enumerate((*self.machine.down, None)):
            expired = moment > self.expiry.get(f, moment)
            begin = moment + data.setups[self.previous, f] + data.qual_run[f] * (exceeded or expired)
            self.clock = begin + kinds[longest].processing[self.row]
            self._set(model.T, i, w, value=terms.time(moment))
            self._set(model.expired, i, w, value=expired)
            self._set(model.pays, i, w, value=exceeded or expired)
            self._set(model.qual, terms.families[f], i, w, value=exceeded or expired)
            if window and moment >= window[1]:
                self._set(model.past, i, w)
            elif window and self.clock > window[0]:
                self._set(model.blocked, i, w)
                moment = window[1]
        self.previous, self.count_limit[f], self.rank = f, i + data.threshold[f], rank
        for row in load:
            self._job_runs(row.kind, begin)
        if f in self.expiry:
            self.expiry[f] = self.clock + data.valid_for[f]
        model.makespan.value = max(model.makespan.value, terms.time(self.clock))
        self._leave()

    def _first_try(self, load: list[Row], setup: int) -> int:
        kinds = {row.kind: self.data.kinds[row.kind] for row in load}
        arrival, last = max(
            (kind.release if kind.previous < 0 else self.ends[kind.previous] + kind.min_wait, j)
            for j, kind in kinds.items()
        )
        moment = max(self.clock, arrival - setup * self.machine.setup_ahead)
        self._set(self.model.waits, self.i, value=moment > self.clock)
        is_held = any(kind.opens for kind in kinds.values()) and load[0].start > moment
        self._set(self.model.last, self.terms.kinds[last], self.i, value=moment > self.clock and not is_held)
        self._set(self.model.held, self.i, value=is_held)
        return load[0].start if is_held else moment

    def _job_runs(self, j: int, begin: int) -> None:
        model, name, time = self.model, self.terms.kinds[j], self.terms.time

        def over(charge: Charge) -> float:
            limit = charge.limit + self.ends.get(charge.opener, 0)
            return time(max(0, (self.clock if charge.at_end else begin) - limit))

        self.ends[j] = self.clock
        self._set(model.P, name, self.i)
        for level in self.levels:
            for charge in (charge for charge in level.charges if charge.kind == j):
                self._set(model.over, self.i, level.measure, level.number, value=over(charge))
        if is_by_job(self.data):
            model.job_begin[name].value, model.job_end[name].value = time(begin), time(self.clock)
            for charge in (charge for charge in self.data.charges if charge.kind == j):
                model.over[name, charge.measure].value = over(charge)
        if self.data.may_tie:
            model.job_rank[name].value = self.rank

    def stay_empty(self) -> None:
        self.i, self.rank = self.i + 1, self.rank + 1
        for w in range(len(self.machine.down) + 1):
            self._set(self.model.T, self.i, w, value=self.terms.time(self.clock))
        self._leave()

    def _leave(self) -> None:
        i = self.i
        self._set(self.model.C, i, value=self.terms.time(self.clock))
        self._set(self.model.rank, i, value=self.rank)
        for f, expiry in self.expiry.items():
            self._set(self.model.E, self.terms.families[f], i, value=self.terms.time(expiry))

    def _set(self, variables: Any, *index: object, value: float = 1) -> None:
        """The model has a variable only where it is needed."""
        if (self.k, *index) in variables:
            variables[self.k, *index].value = +value
