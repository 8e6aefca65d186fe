"""The instance after a part of a schedule: one operation for hot lots, frozen lots and replay."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from qualrun.instances.problem.arrays import Ints
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.evaluator import price_jobs
from qualrun.instances.problem.instance import Instance, machines_of, scale_of, table_of, time_of
from qualrun.instances.problem.ledger import sums_before, value_in
from qualrun.instances.problem.lot import Lot
from qualrun.instances.problem.machine import Machine
from qualrun.instances.problem.quantities import LARGEST, Time, to_ticks
from qualrun.instances.problem.schedule import Schedule, has_own_order, ledger_of, order_of
from qualrun.instances.problem.scoring import score_at, value_at, value_scale_of
from qualrun.instances.problem.state import MachineState, states_of


def instance_at(instance: Instance, states: Sequence[MachineState], lots: ArrayLike, now: int = 0) -> Instance:
    """The instance of just the lots in these rows, on machines in these states, from tick `now` at the earliest.

    It keeps the clock of `instance`. Its lots come in the order of their rows there.
    """
    rows = np.sort(np.asarray(lots, dtype=np.int64))
    jobs = np.bincount(table_of(instance).family[rows], minlength=len(instance.families)).tolist()
    families = [
        f if f.jobs == count else replace(f, jobs=count) for f, count in zip(instance.families, jobs, strict=True)
    ]
    kept: list[Lot] | dict[str, Sequence[str]] | None = None
    if instance.lots is not None and instance.lots.given is not None:
        kept = [instance.lots.given[row] for row in rows.tolist()]
    elif instance.lots is not None:
        names, ends = [instance.lots.names[row] for row in rows.tolist()], np.cumsum(jobs).tolist()
        kept = {f.name: names[end - f.jobs : end] for f, end in zip(families, ends, strict=True)}
    return Instance(
        families,
        threshold_rule=instance.threshold_rule,
        name=instance.name,
        time_unit=instance.time_unit,
        lots=kept,
        machines=[_machine_at(*pair, now) for pair in zip(machines_of(instance), states, strict=True)],
        setups=instance.setups,
        objective=instance.objective,
    )


class Opening:
    """Lots, by their rows, that open their machines in this order. `rest` is the instance that they leave."""

    def __init__(self, instance: Instance, lots: ArrayLike, machine: ArrayLike) -> None:
        order = np.argsort(machine, kind="stable")  # as in a ledger
        self.instance, table, states = instance, table_of(instance), states_of(instance)
        self.lots, self.machine = (np.asarray(given, dtype=np.int64)[order] for given in (lots, machine))
        turns = [states[tool].run(lot) for lot, tool in zip(self.lots.tolist(), self.machine.tolist(), strict=True)]
        begin, end = np.array([(turn.begin, turn.end) for turn in turns], dtype=np.int64).reshape(-1, 2).T
        self.paid = sum(turn.setup + turn.qual_run for turn in turns)
        self._least_for_makespan = table.makespan_price * int(end.max(initial=0))
        self._sums = value_in(table, self.lots, begin, end, self.paid) - self._least_for_makespan
        self.rest_rows = np.delete(np.arange(len(table.family)), self.lots)
        self.rest = instance_at(instance, states, self.rest_rows)

    def whole_bound(self, score: int) -> int:
        """A bound on the score of the schedules with this opening, from one on the score of the rest.

        The sums over lots add up. The makespan is that of the rest or of the opening, and may be either.
        """
        value = value_at(self.rest, score) * value_scale_of(self.instance) // value_scale_of(self.rest)
        return score_at(self.instance, self._sums + max(value, self._least_for_makespan))

    def joined(self, rest: Schedule) -> Schedule:
        """The opening followed by a schedule for the rest."""
        ledger = ledger_of(rest)
        lots = np.concatenate((self.lots, self.rest_rows[order_of(rest)]))
        whole = price_jobs(
            self.instance, lots, np.concatenate((self.machine, np.repeat(ledger.machine, ledger.jobs)))
        )
        if ledger_of(whole).score < self.whole_bound(ledger.score):
            raise RuntimeError("an opening was priced wrongly; this is a bug in qualrun, please report it")
        return whole

    def rest_of(self, schedule: Schedule) -> Schedule:
        """A whole schedule with the opening's lots taken out, wherever they stand."""
        order, machine = self._jobs_of(schedule)
        stays = ~np.isin(order, self.lots)
        return price_jobs(self.rest, np.searchsorted(self.rest_rows, order[stays]), machine[stays])

    def opens(self, schedule: Schedule) -> bool:
        """Whether a whole schedule has this opening. One that names no lots needs only their families."""
        order, machine = self._jobs_of(schedule)
        return self._holds(order, self.lots, machine)

    def described(self) -> str:
        """The lots in order, with their machines if there is a choice."""
        instance, machines = self.instance, self.instance.machines
        if instance.lots is None:
            names = [instance.families[family].name for family in table_of(instance).family[self.lots].tolist()]
        else:
            names = [instance.lots.names[lot] for lot in self.lots.tolist()]
        return ", ".join(
            f"{name!r} on {machines[row].name!r}" if machines[1:] else repr(name)
            for name, row in zip(names, self.machine.tolist(), strict=True)
        )

    def _jobs_of(self, schedule: Schedule) -> tuple[Ints, Ints]:
        """Each job's lot and machine. If only families were given, the opening's lots get the jobs that open."""
        ledger, order, family = ledger_of(schedule), order_of(schedule), table_of(self.instance).family
        machine = np.repeat(ledger.machine, ledger.jobs)
        if has_own_order(schedule) and self.instance.lots is not None:
            return order, machine
        jobs = np.lexsort((order, family[order]))  # by family, and then by start
        if self._holds(family[order], family[self.lots], machine):
            taken = self._places(machine)
        else:
            by_family = np.argsort(family[self.lots], kind="stable")
            wanted, taken = family[self.lots][by_family], np.empty_like(self.lots)
            taken[by_family] = jobs[
                np.searchsorted(family[order][jobs], wanted) + sums_before(np.ones_like(wanted), wanted)
            ]
        order = np.empty_like(order)
        order[taken] = self.lots
        order[jobs[~np.isin(jobs, taken)]] = self.rest_rows[np.argsort(family[self.rest_rows], kind="stable")]
        return order, machine

    def _holds(self, jobs: Ints, wanted: Ints, machine: Ints) -> bool:
        places = self._places(machine)
        return (
            bool(places.max(initial=-1) < len(jobs))
            and np.array_equal(machine[places], self.machine)
            and np.array_equal(jobs[places], wanted)
        )

    def _places(self, machine_of_job: Ints) -> Ints:
        """Where the opening's lots belong among the jobs of a whole schedule."""
        return np.searchsorted(machine_of_job, self.machine) + sums_before(np.ones_like(self.machine), self.machine)


def _machine_at(machine: Machine, state: MachineState, now: int) -> Machine:
    instance = state.instance
    if not state.done:
        return machine if now <= state.clock else replace(machine, free_at=_exact_time(instance, now))
    since = {f.name: min(machine.since.get(f.name, f.since) + state.done, LARGEST) for f in instance.families}
    last_end = dict(machine.last_end)
    for row, (done, end) in state.last.items():
        family = instance.families[row]
        since[family.name] = state.done - done
        if family.valid_for is not None:
            last_end[family.name] = _exact_time(instance, end)
    free_at, set_up_for = _exact_time(instance, max(state.clock, now)), instance.families[state.set_up].name
    return replace(machine, free_at=free_at, set_up_for=set_up_for, since=since, last_end=last_end)


def _exact_time(instance: Instance, ticks: int) -> Time:
    time = time_of(instance, ticks)
    if to_ticks(time, scale_of(instance)) != ticks:
        raise InputError(
            "the times have too many digits to plan on from a part of a schedule; use fewer decimal places"
        )
    return time
