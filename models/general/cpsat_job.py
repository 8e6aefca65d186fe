"""One job's variables in the general CP-SAT model, and the constraints that settle its times."""

from collections.abc import Collection
from typing import TypeAlias

from ortools.sat.python.cp_model import CpModel, Domain, IntVar, LinearExpr

from qualrun.models.general.data import LotData

Term: TypeAlias = LinearExpr | int


class Job:
    """The first job of a load *leads* it. The others *join* that job, and share its machine and its times.

    A job is *chained* if it leads a load on a machine whose order the model states. Then `position` counts the
    loads before it there, and the machine is free at `free`.
    """

    def __init__(self, model: CpModel, data: LotData, number: int, before: "list[Job]", ordered: Collection[int]):
        self._model, self._data, self.number = model, data, number
        self.kind = kind = data.kinds[number]
        self.family = f = kind.family
        self.on = {k: model.new_bool_var("") for k in kind.processing}
        model.add_exactly_one(self.on.values())
        shared = {k for k in self.on if f in data.machines[k].capacity}
        mates = [job for job in before if job.family == f and not shared.isdisjoint(job.on)] if shared else []
        self.joins = {job: model.new_bool_var("") for job in mates}
        self.joined_by: list[Job] = []
        self.leads = ~self._any(list(self.joins.values()))
        self.leads_on = {k: self._all([flag, self.leads]) if mates else flag for k, flag in self.on.items()}
        self.ordered = [k for k in self.on if k in ordered]
        self.is_chained = self._any([self.leads_on[k] for k in self.ordered])

        self.processing: Term = LinearExpr.sum([self.on[k] * time for k, time in kind.processing.items()])
        self.arrival: Term = kind.release if kind.previous < 0 else before[kind.previous].end + kind.min_wait
        self.start: IntVar = self._time()
        self.end: IntVar = self._time()
        self.begin = self._time() if self.ordered else self.start
        self.setup, self.lost, self.early = (self._time() if self.ordered else 0 for _ in range(3))
        self.pays: IntVar = model.new_constant(0)
        self.is_counted = bool(data.qual_run[f]) and any(f in machine.slack for machine in data.machines.values())
        self.is_timed = bool(data.qual_run[f]) and any(f in machine.expiry for machine in data.machines.values())
        if self.ordered:
            jobs, limited = len(data.kinds), self.is_counted or self.is_timed
            self.machine = model.new_int_var_from_domain(Domain.from_values(list(self.on)), "")
            self.position, self.free = model.new_int_var(0, jobs - 1, ""), self._time()
            self.count_limit = model.new_int_var(-1 if limited else jobs, jobs + data.threshold[f] * limited, "")
            self.expiry = model.new_int_var(-1, (2 * data.horizon + 2) * limited - 1, "")
            for k, flag in self.on.items():
                model.add(self.machine == k).only_enforce_if(flag)
                model.add(self.machine != k).only_enforce_if(~flag)
        for leader in mates:
            leader.joined_by.append(self)

    def shares_a_load(self) -> None:
        """A job that joins has its leader's machine and times. The load fits its machine."""
        model = self._model
        model.add_at_most_one(self.joins.values())
        for leader, flag in self.joins.items():
            model.add_implication(flag, leader.leads)
            for k, is_here in self.on.items():
                model.add_bool_or([~flag, ~is_here, *([leader.on[k]] if k in leader.on else [])])
            for own, other in zip(self._shared, leader._shared, strict=True):
                model.add(own == other).only_enforce_if(flag)
        if self.joined_by:
            rooms = {k: self._data.machines[k].capacity.get(self.family, self.kind.size) for k in self.on}
            sizes = sum(job.kind.size * job.joins[self] for job in self.joined_by)
            model.add(self.kind.size + sizes <= sum(room * self.on[k] for k, room in rooms.items()))

    def runs(self, prompt: Collection[int]) -> None:
        """It starts once it has arrived, pays what it must, and takes as long as the longest job of its load."""
        model, data = self._model, self._data
        ahead = [k for k in self.ordered if data.machines[k].setup_ahead]
        model.add(self.start + self.early >= self.arrival - data.slip * bool(ahead))
        model.add(self.start >= sum(data.machines[k].free_at * flag for k, flag in self.on.items()))
        model.add(self.end - self.begin >= min(self.kind.processing.values()))
        longest = self.processing
        if len({time for job in (self, *self.joined_by) for time in job.kind.processing.values()}) > 1:
            longest = self._most(self.processing, [job.processing for job in self.joined_by])
        model.add_linear_constraint(self.end - self.begin - longest, 0, data.error).only_enforce_if(self.leads)
        if not self.ordered:
            return
        is_ahead = self._any([self.on[k] for k in ahead])
        model.add(self.early == self.setup).only_enforce_if(is_ahead, self.leads)
        model.add(self.early == 0).only_enforce_if(~is_ahead)
        by_count = self._is_above(self.position, self.count_limit) if self.is_counted else self.pays
        self.pays = self._all([self._pays(self.start, by_count), self.is_chained])
        model.add(self.lost == self.setup + data.qual_run[self.family] * self.pays)
        model.add(self.begin == self.start + self.lost).only_enforce_if(self.leads)
        model.add(self.begin >= self.start)
        model.add(self.start >= self.free)
        if not self.kind.opens and (machines := [k for k in self.on if k in prompt]):
            self._turns_at_once(machines, by_count, longest, bool(ahead))

    def _turns_at_once(self, machines: list[int], by_count: IntVar, longest: Term, is_ahead: bool) -> None:
        """The machine tries when it is free and the load is there, and then after each window in the way."""
        model, data = self._model, self._data
        not_held = [~job.joins[self] for job in self.joined_by if job.kind.opens]
        ready = self._most(self.arrival, [job.arrival for job in self.joined_by]) - self.early
        if data.slip and (is_ahead or data.has_routes):
            ready += model.new_int_var(-is_ahead, 1, "")
        moment = self._time(is_try=True)
        model.add_max_equality(moment, [self.free, ready])
        for k in machines:
            for since, until in data.machines[k].down:
                end = moment + self.setup + data.qual_run[self.family] * self._pays(moment, by_count) + longest
                waits = self._all([self.leads_on[k], self._is_after(end, since), self._is_after(until, moment)])
                later = self._time(is_try=True)
                model.add(later == until).only_enforce_if(waits)
                model.add(later == moment).only_enforce_if(~waits)
                model.add(later >= moment)
                moment = later
        for k in machines:
            model.add(self.start == moment).only_enforce_if(self.leads_on[k], *not_held)

    @property
    def _shared(self) -> tuple[Term, ...]:
        return self.start, self.begin, self.end, self.early

    def _pays(self, moment: IntVar, by_count: IntVar) -> IntVar:
        """Whether it needs the qual-run, if the machine turns to it at this moment."""
        return self._any([by_count, self._is_after(moment, self.expiry)]) if self.is_timed else by_count

    def _most(self, own: Term, others: list[Term]) -> Term:
        """The most in its load, given its own amount and that of each job that may join it."""
        if not others:
            return own
        most, *parts = (self._time(is_try=True) for _ in range(1 + len(others)))
        for part, job, amount in zip(parts, self.joined_by, others, strict=True):
            self._model.add(part == amount).only_enforce_if(job.joins[self])
            self._model.add(part == 0).only_enforce_if(~job.joins[self])
        self._model.add_max_equality(most, [own, *parts])
        return most

    def _time(self, is_try: bool = False) -> IntVar:
        """What is only tried may lie beyond the horizon."""
        return self._model.new_int_var(0, 2 * self._data.horizon + 2 if is_try else self._data.horizon, "")

    def _is_after(self, one: Term, other: Term) -> IntVar:
        """For moments. Where rounding leaves it open, the solver may choose."""
        return self._is_above(one, other, self._data.error)

    def _is_above(self, one: Term, other: Term, error: int = 0) -> IntVar:
        flag = self._model.new_bool_var("")
        self._model.add(one > other - error).only_enforce_if(flag)
        self._model.add(one <= other).only_enforce_if(~flag)
        return flag

    def _any(self, flags: list[IntVar]) -> IntVar:
        if len(flags) <= 1:
            return flags[0] if flags else self._model.new_constant(0)
        flag = self._model.new_bool_var("")
        self._model.add_max_equality(flag, flags)
        return flag

    def _all(self, flags: list[Term]) -> IntVar:
        flag = self._model.new_bool_var("")
        self._model.add_min_equality(flag, flags)
        return flag
