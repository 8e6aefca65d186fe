"""The whole problem for CP-SAT. Each machine runs a route through some of the lots.

The routes are the only choice. Every time and every qual-run follows from them by equalities, because a needless
wait or qual-run could keep a family fresh and so give a value that no schedule has.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise, permutations
from typing import TypeAlias

from ortools.sat.python.cp_model import CpModel, Domain, IntVar, LinearExpr

from qualrun.models.general.data import LotData

_Term: TypeAlias = LinearExpr | int


class GeneralModel:
    """It minimises the value. The data has one kind for each lot."""

    def __init__(self, data: LotData) -> None:
        self.data, self.model = data, CpModel()
        self.lots = [_Lot(self.model, data, j) for j in range(len(data.kinds))]
        self.follows = {
            (a.number, b.number): self.model.new_bool_var("")
            for a, b in permutations(self.lots, 2)
            if a.on.keys() & b.on.keys()
        }
        self._routes()
        for f in data.qual_run:
            self._limits_follow_the_last_lot_of_the_family([lot for lot in self.lots if lot.family == f], f)
        for lot in self.lots:
            lot.turn_to_it_at_once()
        self._one_lot_at_a_time()
        self.model.minimize(self._value())

    def hint(self, start: Sequence[Sequence[int]]) -> None:
        """Hint the choices of a schedule, given as rows of (machine, lot), machine after machine."""
        machine = {j: k for k, j in start}
        pairs = {(i, j) for (k, i), (same, j) in pairwise(start) if k == same}
        for lot in self.lots:
            for k, flag in lot.on.items():
                self.model.add_hint(flag, k == machine[lot.number])
        for pair, flag in self.follows.items():
            self.model.add_hint(flag, pair in pairs)

    def sequence(self, value: Callable[[IntVar], int]) -> list[tuple[int, ...]]:
        """A solution as rows of (machine, lot), each machine's in order."""
        placed = sorted((value(lot.machine), value(lot.position), lot.number) for lot in self.lots)
        return [(k, j) for k, _, j in placed]

    def _routes(self) -> None:
        """A lot opens a machine or follows a lot there, which settles its position, setup and earliest turn."""
        data, model = self.data, self.model
        arcs = []  # CP-SAT numbers the depot 0
        setups: list[list[_Term]] = [[] for _ in self.lots]
        for lot in self.lots:
            opens = model.new_bool_var("")
            model.add(opens == sum(lot.opens.values()))
            arcs += [(0, lot.number + 1, opens), (lot.number + 1, 0, model.new_bool_var(""))]
            model.add(lot.position == 0).only_enforce_if(opens)
            for k, flag in lot.opens.items():
                model.add_implication(flag, lot.on[k])
                model.add(lot.free == data.machines[k].free_at).only_enforce_if(flag)
                setups[lot.number].append(flag * data.setups[data.machines[k].set_up, lot.family])
        for (i, j), flag in self.follows.items():
            before, lot = self.lots[i], self.lots[j]
            arcs.append((i + 1, j + 1, flag))
            model.add(lot.machine == before.machine).only_enforce_if(flag)
            model.add(lot.position == before.position + 1).only_enforce_if(flag)
            model.add(lot.free == before.end).only_enforce_if(flag)
            setups[j].append(flag * data.setups[before.family, lot.family])
        for lot, terms in zip(self.lots, setups, strict=True):
            model.add(lot.setup == LinearExpr.sum(terms))
        for k in data.machines:
            model.add_at_most_one(lot.opens[k] for lot in self.lots if k in lot.opens)
        model.add_multiple_circuit(arcs)

    def _limits_follow_the_last_lot_of_the_family(self, lots: list["_Lot"], f: int) -> None:
        """A lot is its family's first on a machine, or is renewed by an earlier one.

        With one first, and one successor at most, they form a chain in the machine's order.
        """
        data, model, never = self.data, self.model, self.data.horizon + 1
        if not (lots[0].is_counted or lots[0].is_timed):
            return
        firsts = {(lot.number, k): model.new_bool_var("") for lot in lots for k in lot.on}
        renews = {(a.number, b.number): model.new_bool_var("") for a, b in permutations(lots, 2)}
        for k in data.machines:
            model.add_at_most_one(firsts[lot.number, k] for lot in lots if k in lot.on)
        for lot in lots:
            j, others = lot.number, [other for other in lots if other is not lot]
            model.add_exactly_one(*(firsts[j, k] for k in lot.on), *(renews[other.number, j] for other in others))
            model.add_at_most_one(renews[j, other.number] for other in others)
            for k in lot.on:
                machine, first = data.machines[k], firsts[j, k]
                model.add_implication(first, lot.on[k])
                model.add(lot.count_limit == machine.slack.get(f, len(self.lots))).only_enforce_if(first)
                model.add(lot.expiry == machine.expiry.get(f, never)).only_enforce_if(first)
            for last in others:
                flag = renews[last.number, j]
                model.add(lot.machine == last.machine).only_enforce_if(flag)
                model.add(lot.position > last.position).only_enforce_if(flag)
                model.add(lot.count_limit == last.position + 1 + data.threshold[f]).only_enforce_if(flag)
                model.add(lot.expiry == last.end + data.valid_for[f]).only_enforce_if(flag)
                if (last.number, j) in self.follows:
                    model.add_implication(self.follows[last.number, j], flag)

    def _one_lot_at_a_time(self) -> None:
        """The routes imply it, but CP-SAT bounds far better with intervals."""
        model = self.model
        for k, machine in self.data.machines.items():
            intervals = [model.new_fixed_size_interval_var(a, b - a, "") for a, b in machine.down]
            for lot in (lot for lot in self.lots if k in lot.on):
                intervals.append(model.new_optional_interval_var(lot.start, lot.length, lot.end, lot.on[k], ""))
            model.add_no_overlap(intervals)

    def _value(self) -> LinearExpr:
        data, model, terms = self.data, self.model, []
        for charge in data.charges:
            lot, over = self.lots[charge.kind], model.new_int_var(0, data.horizon, "")
            model.add_max_equality(over, [0, (lot.end if charge.at_end else lot.begin) - charge.limit])
            terms.append(charge.price * over)
        if data.makespan_price:
            makespan = model.new_int_var(0, data.horizon, "")
            model.add_max_equality(makespan, [lot.end for lot in self.lots])
            terms.append(data.makespan_price * makespan)
        return LinearExpr.sum([*terms, *(data.lost_price * (lot.begin - lot.start) for lot in self.lots)])


class _Lot:
    """One lot's variables. `position` counts the lots before it on its machine, which is free at `free`."""

    def __init__(self, model: CpModel, data: LotData, number: int) -> None:
        self._model, self._data, self.number = model, data, number
        kind, lots = data.kinds[number], len(data.kinds)
        self.family = f = kind.family
        self.on = {k: model.new_bool_var("") for k in kind.processing}
        self.opens = {k: model.new_bool_var("") for k in kind.processing}
        self.machine = model.new_int_var_from_domain(Domain.from_values(list(self.on)), "")
        self.position = model.new_int_var(0, lots - 1, "")
        self.free, self.setup, self.length = (model.new_int_var(0, data.horizon, "") for _ in range(3))
        self.start, self.begin, self.end = (model.new_int_var(kind.release, data.horizon, "") for _ in range(3))
        self.is_counted = any(f in machine.slack for machine in data.machines.values())
        self.is_timed = any(f in machine.expiry for machine in data.machines.values())
        limited = self.is_counted or self.is_timed
        self.count_limit = model.new_int_var(-1 if limited else lots, lots + data.threshold[f] * limited, "")
        self.expiry = model.new_int_var(-1, (2 * data.horizon + 2) * limited - 1, "")
        self._processing = LinearExpr.sum([self.on[k] * time for k, time in kind.processing.items()])
        model.add_exactly_one(self.on.values())
        for k, flag in self.on.items():
            model.add(self.machine == k).only_enforce_if(flag)
            model.add(self.machine != k).only_enforce_if(~flag)

    def turn_to_it_at_once(self) -> None:
        """The machine tries when it is free and the lot is there, and then at the end of each window in the way."""
        model, data = self._model, self._data
        by_count = self._is_above(self.position, self.count_limit) if self.is_counted else model.new_constant(0)
        moment = model.new_int_var(0, data.horizon, "")
        model.add_max_equality(moment, [self.free, data.kinds[self.number].release])
        for k, is_here in self.on.items():
            for since, until in data.machines[k].down:
                end = moment + self._lost(moment, by_count) + self._processing
                waits, later = model.new_bool_var(""), model.new_int_var(0, data.horizon, "")
                model.add_min_equality(waits, [is_here, self._is_after(end, since), self._is_after(until, moment)])
                model.add(later == until).only_enforce_if(waits)
                model.add(later == moment).only_enforce_if(~waits)
                model.add(later >= moment)
                moment = later
        model.add(self.start == moment)
        model.add(self.begin == self.start + self._lost(self.start, by_count))
        model.add_linear_constraint(self.end - self.begin - self._processing, 0, data.error)
        model.add(self.length == self.end - self.start)

    def _lost(self, moment: IntVar, by_count: IntVar) -> LinearExpr:
        """The setup and the qual-run, if the machine turns to the lot at this moment."""
        pays = self._either(by_count, self._is_after(moment, self.expiry)) if self.is_timed else by_count
        return self.setup + self._data.qual_run[self.family] * pays

    def _is_after(self, one: _Term, other: _Term) -> IntVar:
        """For moments. Where rounding leaves it open, the solver may choose."""
        return self._is_above(one, other, self._data.error)

    def _is_above(self, one: _Term, other: _Term, error: int = 0) -> IntVar:
        flag = self._model.new_bool_var("")
        self._model.add(one > other - error).only_enforce_if(flag)
        self._model.add(one <= other).only_enforce_if(~flag)
        return flag

    def _either(self, one: IntVar, other: IntVar) -> IntVar:
        flag = self._model.new_bool_var("")
        self._model.add_max_equality(flag, [one, other])
        return flag
