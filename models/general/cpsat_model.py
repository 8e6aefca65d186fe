"""The whole problem for CP-SAT. The loads of a machine are intervals that do not overlap.

Where setups or qual-runs depend on the order, the machine's loads also form a chain. Where a needless wait could
keep a family fresh, and so give a value that no schedule has, equalities fix each start.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise, permutations

from ortools.sat.python.cp_model import CpModel, IntVar, LinearExpr

from qualrun.models.general.cpsat_job import Job, Term
from qualrun.models.general.data import LotData, Row
from qualrun.models.general.machine_kinds import ordered_machines, prompt_machines


class GeneralModel:
    """It minimises the value. The data has one kind for each job.

    With `may_wait`, a solution may start a load later than the schedule does wherever that cannot lower the value.
    """

    def __init__(self, data: LotData, model: CpModel | None = None, may_wait: bool = True) -> None:
        self.data, self.model = data, model or CpModel()
        prompt = prompt_machines(data) if may_wait else set(data.machines)
        self._ordered = ordered_machines(data, prompt)
        self.jobs: list[Job] = []
        for number in range(len(data.kinds)):
            self.jobs.append(Job(self.model, data, number, self.jobs, self._ordered))
        chained = [job for job in self.jobs if job.ordered]
        self.follows = {
            (a, b): self.model.new_bool_var("") for a, b in permutations(chained, 2) if {*a.ordered} & {*b.ordered}
        }
        if chained:
            self._chains(chained)
        if chained and data.may_tie:
            self._orders_agree_with_routes()
        for f in data.qual_run:
            self._limits_follow_the_last_load_of_the_family([job for job in chained if job.family == f], f)
        for job in self.jobs:
            job.shares_a_load()
            job.runs(prompt)
        self._one_load_at_a_time()
        self.makespan = self.model.new_int_var(0, data.horizon, "")
        self.model.add_max_equality(self.makespan, [0, *(job.end for job in self.jobs)])
        if data.makespan_price:
            self._work_fits_before_the_makespan()
        self.lost_time = LinearExpr.sum([job.lost for job in self.jobs])
        self.value = self._value()
        self.model.minimize(self.value)

    def hint(self, start: Sequence[Sequence[int]]) -> None:
        """Hint the choices and the starts of a schedule, given as rows."""
        leaders: list[tuple[int, Job]] = []
        for k, j, joins, moment in start:
            job = self.jobs[j]
            leaders += [] if joins else [(k, job)]
            self.model.add_hint(job.start, moment)
            for machine, flag in job.on.items():
                self.model.add_hint(flag, machine == k)
            for leader, flag in job.joins.items():
                self.model.add_hint(flag, leader is leaders[-1][1])
        pairs = {(a, b) for (k, a), (same, b) in pairwise(leaders) if k == same and k in self._ordered}
        for pair, flag in self.follows.items():
            self.model.add_hint(flag, pair in pairs)

    def rows(self, value: Callable[[IntVar], int]) -> list[Row]:
        """A solution as rows."""
        placed = []
        for job in self.jobs:
            k = next(k for k, flag in job.on.items() if value(flag))
            leader = next((leader for leader, flag in job.joins.items() if value(flag)), job)
            place = (value(leader.position), 0) if k in self._ordered else (value(job.start), value(job.end))
            placed.append((k, place, leader.number, Row(k, job.number, job is not leader, value(job.start))))
        return [row for *_, row in sorted(placed)]

    def _chains(self, jobs: list[Job]) -> None:
        """A load opens a machine or follows a load there, which settles its position, setup and earliest turn."""
        data, model = self.data, self.model
        spare = len(jobs) + 1  # CP-SAT numbers the depot 0. One spare node lets all others stay out.
        node = {job: number for number, job in enumerate(jobs, 1)}
        arcs = [(0, spare, model.new_constant(1)), (spare, 0, model.new_constant(1))]
        opens = {(job, k): model.new_bool_var("") for job in jobs for k in job.ordered}
        setups: dict[Job, list[Term]] = {job: [] for job in jobs}
        for job in jobs:
            is_first, is_last, is_out = (model.new_bool_var("") for _ in range(3))
            model.add(is_first == sum(opens[job, k] for k in job.ordered))
            model.add(is_out == 1 - job.is_chained)
            model.add(job.position == 0).only_enforce_if(is_first)
            arcs += [(0, node[job], is_first), (node[job], 0, is_last), (node[job], node[job], is_out)]
        for (job, k), flag in opens.items():
            model.add_implication(flag, job.on[k])
            model.add(job.free == data.machines[k].free_at).only_enforce_if(flag)
            setups[job].append(flag * data.setups[data.machines[k].set_up, job.family])
        for (before, job), flag in self.follows.items():
            arcs.append((node[before], node[job], flag))
            model.add(job.machine == before.machine).only_enforce_if(flag)
            model.add(job.position == before.position + 1).only_enforce_if(flag)
            model.add(job.free == before.end).only_enforce_if(flag)
            setups[job].append(flag * data.setups[before.family, job.family])
        for job, terms in setups.items():
            model.add(job.setup == LinearExpr.sum(terms))
        for k in self._ordered:
            model.add_at_most_one(opens[job, k] for job in jobs if k in job.on)
        model.add_multiple_circuit(arcs)

    def _orders_agree_with_routes(self) -> None:
        """A rank rises along each route and each machine's order, and is the same within a load."""
        model = self.model
        rank = {job: model.new_int_var(0, len(self.jobs), "") for job in self.jobs}
        for (before, job), flag in self.follows.items():
            model.add(rank[job] > rank[before]).only_enforce_if(flag)
        for job in self.jobs:
            if job.kind.previous >= 0:
                model.add(rank[job] > rank[self.jobs[job.kind.previous]])
            for leader, flag in job.joins.items():
                model.add(rank[job] == rank[leader]).only_enforce_if(flag)

    def _limits_follow_the_last_load_of_the_family(self, jobs: list[Job], f: int) -> None:
        """A load is its family's first on a machine, or is renewed by an earlier one.

        With one first, and one successor at most, they form a chain in the machine's order.
        """
        data, model, never = self.data, self.model, self.data.horizon + 1
        if not jobs or not (jobs[0].is_counted or jobs[0].is_timed):
            return
        firsts = {(job, k): model.new_bool_var("") for job in jobs for k in job.ordered}
        renews = {pair: model.new_bool_var("") for pair in permutations(jobs, 2)}
        for k in self._ordered:
            model.add_at_most_one(firsts[job, k] for job in jobs if k in job.on)
        for job in jobs:
            others = [other for other in jobs if other is not job]
            sources = *(firsts[job, k] for k in job.ordered), *(renews[other, job] for other in others)
            model.add_exactly_one(~job.is_chained, *sources)
            model.add_at_most_one(~job.is_chained, *(renews[job, other] for other in others))
        for (job, k), first in firsts.items():
            model.add_implication(first, job.on[k])
            model.add(job.count_limit == data.machines[k].slack.get(f, len(self.jobs))).only_enforce_if(first)
            model.add(job.expiry == data.machines[k].expiry.get(f, never)).only_enforce_if(first)
        for (last, job), flag in renews.items():
            model.add(job.machine == last.machine).only_enforce_if(flag)
            model.add(job.position > last.position).only_enforce_if(flag)
            model.add(job.count_limit == last.position + 1 + data.threshold[f]).only_enforce_if(flag)
            model.add(job.expiry == last.end + data.valid_for[f]).only_enforce_if(flag)
            if (last, job) in self.follows:
                model.add_implication(self.follows[last, job], flag)

    def _one_load_at_a_time(self) -> None:
        model, data = self.model, self.data
        intervals = {
            k: [model.new_fixed_size_interval_var(since, until - since, "") for since, until in machine.down]
            for k, machine in data.machines.items()
        }
        for job in self.jobs:
            length = model.new_int_var(min(job.kind.processing.values()), data.horizon, "")
            model.add(length == job.end - job.start)
            for k, flag in job.leads_on.items():
                if k in self._ordered or job.joined_by or data.error:
                    intervals[k].append(model.new_optional_interval_var(job.start, length, job.end, flag, ""))
                else:
                    time = job.kind.processing[k]
                    intervals[k].append(model.new_optional_fixed_size_interval_var(job.start, time, flag, ""))
        for own in intervals.values():
            model.add_no_overlap(own)

    def _work_fits_before_the_makespan(self) -> None:
        """The intervals imply it, but it gives CP-SAT's linear relaxation a bound from the start.

        A machine's work lies after the least time that precedes any of its jobs, and before the least that follows.
        """
        kinds, heads, tails = self.data.kinds, [0] * len(self.jobs), [0] * len(self.jobs)
        least = [min(kind.processing.values()) for kind in kinds]
        for j, kind in enumerate(kinds):
            heads[j] = kind.release if kind.previous < 0 else heads[j - 1] + least[j - 1] + kind.min_wait
        for j in reversed([j for j, kind in enumerate(kinds) if kind.previous >= 0]):
            tails[j - 1] = kinds[j].min_wait + least[j] + tails[j]
        for k in self.data.machines:
            own = [job for job in self.jobs if k in job.on]
            around = min(heads[job.number] for job in own) + min(tails[job.number] for job in own)
            self.model.add(sum(job.kind.processing[k] * job.leads_on[k] for job in own) + around <= self.makespan)

    def _value(self) -> LinearExpr:
        data, model, terms = self.data, self.model, []
        for charge in data.charges:
            job, over = self.jobs[charge.kind], model.new_int_var(0, data.horizon, "")
            limit = charge.limit + (self.jobs[charge.opener].end if charge.opener >= 0 else 0)
            model.add_max_equality(over, [0, (job.end if charge.at_end else job.begin) - limit])
            terms.append(charge.price * over)
        return LinearExpr.sum([*terms, data.makespan_price * self.makespan, data.lost_price * self.lost_time])
