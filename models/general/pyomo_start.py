"""A schedule as the values of the general Pyomo model's variables."""

from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo

from qualrun.models.general.data import LotData
from qualrun.models.general.pyomo_model import Model, Name, Terms, price_levels


def set_start(model: Model, data: LotData, terms: Terms, start: Sequence[Sequence[int]]) -> None:
    """Give every variable its value in a schedule: rows of (machine, kind), each machine's in order."""
    for variable in model.component_data_objects(pyo.Var):
        variable.value = 0
    for row, machine in data.machines.items():
        walk, order = _Walk(model, data, terms, row), [j for on, j in start if on == row]
        for i in range(1, machine.room + 1):
            if i <= len(order):
                walk.run(order[i - 1], i)
            else:
                walk.stay_empty(i)
            walk.leave(i)


class _Walk:
    """One machine, position by position."""

    def __init__(self, model: Model, data: LotData, terms: Terms, row: int) -> None:
        self.model, self.data, self.terms, self.row = model, data, terms, row
        self.k, self.machine, self.levels = terms.machines[row], data.machines[row], list(price_levels(data))
        self.clock, self.previous = self.machine.free_at, self.machine.set_up
        self.count_limit, self.expiry = dict(self.machine.slack), dict(self.machine.expiry)

    def run(self, j: int, i: int) -> None:
        model, data, terms, kind = self.model, self.data, self.terms, self.data.kinds[j]
        f, exceeded = kind.family, i - 1 > self.count_limit.get(kind.family, i)
        self._set(model.P, terms.kinds[j], i)
        if i > 1:
            self._set(model.change, terms.families[self.previous], terms.families[f], i)
        self._set(model.waits, i, value=kind.release > self.clock)
        self._set(model.exceeded, i, value=exceeded)
        moment = max(self.clock, kind.release)
        for w, window in enumerate((*self.machine.down, None)):
            expired = moment > self.expiry.get(f, moment)
            begin = moment + data.setups[self.previous, f] + data.qual_run[f] * (exceeded or expired)
            self.clock = begin + kind.processing[self.row]
            self._set(model.T, i, w, value=terms.time(moment))
            self._set(model.expired, i, w, value=expired)
            self._set(model.pays, i, w, value=exceeded or expired)
            self._set(model.qual, terms.families[f], i, w, value=exceeded or expired)
            if window and moment >= window[1]:
                self._set(model.past, i, w)
            elif window and self.clock > window[0]:
                self._set(model.blocked, i, w)
                moment = window[1]
        for level in self.levels:
            for charge in (charge for charge in level.charges if charge.kind == j):
                over = max(0, (self.clock if charge.at_end else begin) - charge.limit)
                self._set(model.over, i, level.measure, level.number, value=terms.time(over))
        self.previous, self.count_limit[f] = f, i + data.threshold[f]
        if f in self.expiry:
            self.expiry[f] = self.clock + data.valid_for[f]
        model.makespan.value = max(model.makespan.value, terms.time(self.clock))

    def stay_empty(self, i: int) -> None:
        for w in range(len(self.machine.down) + 1):
            self._set(self.model.T, i, w, value=self.terms.time(self.clock))

    def leave(self, i: int) -> None:
        self._set(self.model.C, i, value=self.terms.time(self.clock))
        for f, expiry in self.expiry.items():
            self._set(self.model.E, self.terms.families[f], i, value=self.terms.time(expiry))

    def _set(self, variables: Any, *index: Name, value: float = 1) -> None:
        """The model has a variable only where it is needed."""
        if (self.k, *index) in variables:
            variables[self.k, *index].value = +value
