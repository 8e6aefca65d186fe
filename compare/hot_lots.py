"""Hot lots, which run before all others, and the instance that is left after them.

In a group each hot lot in turn goes to the machine on which it ends first. That fixes how every machine opens, so
the best schedule that runs the hot lots first is that opening followed by the best schedule for the rest.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from difflib import get_close_matches
from itertools import filterfalse

import numpy as np

from qualrun.instances.problem.arrays import Ints
from qualrun.instances.problem.errors import InputError, unknown_name
from qualrun.instances.problem.evaluator import price, price_opening
from qualrun.instances.problem.instance import Instance, group_of, index_of, origin_of, scale_of, time_of
from qualrun.instances.problem.machine import Machine, machine_after
from qualrun.instances.problem.quantities import LARGEST, Time, to_ticks
from qualrun.instances.problem.schedule import Ledger, Schedule, ledger_of, own_lots_of, sums_before, with_lots


def checked_first(instance: Instance, first: str | Iterable[str] | None) -> tuple[str, ...]:
    """The hot lots in order; a text may list several with commas. Without lots, a family stands for a job of it."""
    if first is None:
        return ()
    if isinstance(first, set | frozenset) or not isinstance(first, Iterable):
        raise InputError(f"first must be a list of lots in order, not {first!r:.60}")
    items = [first] if isinstance(first, str) else list(first)
    known = _rows_by_name(instance) if items else {}
    names: list[str] = []
    for item in items:
        if not isinstance(item, str):
            raise InputError(f"a lot to run first is given by its name as text, not as {item!r:.60}")
        names += [item] if item in known else filter(None, map(str.strip, item.split(",")))
    for name, count in Counter(names).items():
        if name not in known:
            raise _unknown(instance, name, known)
        if instance.lots is not None and count > 1:
            raise InputError(f"lot {name!r} is to run first, and is named {count} times")
        if count > (jobs := instance.families[known[name]].jobs):
            raise InputError(f"{count} jobs of family {name!r} are to run first, but it has {jobs}")
    return tuple(names)


class Opening:
    """The hot lots on their machines. `rest` holds the other jobs, and the machines as the hot lots leave them."""

    def __init__(self, instance: Instance, first: Sequence[str]) -> None:
        rows = _rows_by_name(instance)
        family = np.array([rows[name] for name in first], dtype=np.int64)
        machine = _first_to_end(instance, family)
        order = np.argsort(machine, kind="stable")  # as in a ledger
        self._instance, self._family, self._machine = instance, family[order], machine[order]
        self._names = [first[place] for place in order.tolist()]
        ledger = price_opening(instance, family, np.ones_like(family), machine)
        self._paid = ledger.paid
        self.rest = _rest(instance, ledger, set(first))

    def whole_ticks(self, ticks: int) -> int:
        """An overhead of the rest, or a bound on it, as that of the whole schedule."""
        return ticks * (scale_of(self._instance) // scale_of(self.rest)) + self._paid

    def whole_time(self, time: Time) -> Time:
        """The same in the unit of time."""
        return time_of(self._instance, self.whole_ticks(to_ticks(time, scale_of(self.rest))))

    def joined(self, rest: Schedule) -> Schedule:
        """The hot lots followed by a schedule for the rest."""
        ledger = ledger_of(rest)
        jobs = np.concatenate((np.ones_like(self._family), ledger.jobs))
        machine = np.concatenate((self._machine, ledger.machine))
        whole = price(self._instance, np.concatenate((self._family, ledger.family)), jobs, machine)
        if ledger_of(whole).overhead != self.whole_ticks(ledger.overhead):
            raise RuntimeError("the hot lots were priced wrongly; this is a bug in qualrun, please report it")
        if rest.lots is None:
            return whole
        lots = np.array([*self._names, *rest.lots], dtype=object)
        return with_lots(whole, lots[np.argsort(np.repeat(machine, jobs), kind="stable")].tolist())

    def rest_of(self, schedule: Schedule) -> Schedule:
        """A whole schedule with the hot lots taken out, wherever they stand."""
        ledger, lots = ledger_of(schedule), own_lots_of(schedule)
        family, machine = np.repeat(ledger.family, ledger.jobs), np.repeat(ledger.machine, ledger.jobs)
        stays = np.ones(len(family), dtype=np.bool_)
        if self.opens(schedule):
            stays[self._places(machine)] = False
        elif lots is not None:
            hot = set(self._names)
            stays[:] = [lot not in hot for lot in lots]
        else:
            for row, count in Counter(self._family.tolist()).items():
                stays[np.flatnonzero(family == row)[:count]] = False
        rest = price(self.rest, family[stays], np.ones(stays.sum(), dtype=np.int64), machine[stays])
        return rest if lots is None else with_lots(rest, np.array(lots, dtype=object)[stays].tolist())

    def opens(self, schedule: Schedule) -> bool:
        """Whether a whole schedule runs the hot lots first. One that names no lots needs only their families."""
        ledger, lots = ledger_of(schedule), own_lots_of(schedule)
        family, machine = np.repeat(ledger.family, ledger.jobs), np.repeat(ledger.machine, ledger.jobs)
        places = self._places(machine)
        return (
            bool(places.max() < len(family))
            and np.array_equal(machine[places], self._machine)
            and np.array_equal(family[places], self._family)
            and (lots is None or [lots[place] for place in places.tolist()] == self._names)
        )

    def described(self) -> str:
        """The hot lots in order, with their machines if there is a choice."""
        machines = self._instance.machines
        return ", ".join(
            f"{name!r} on {machines[row].name!r}" if machines[1:] else repr(name)
            for name, row in zip(self._names, self._machine.tolist(), strict=True)
        )

    def _places(self, machine_of_job: Ints) -> Ints:
        """Where the hot lots belong among the jobs of a whole schedule."""
        earlier = sums_before(np.ones_like(self._machine), self._machine)
        return np.searchsorted(machine_of_job, self._machine) + earlier


def _rows_by_name(instance: Instance) -> dict[str, int]:
    if instance.lots is None:
        return index_of(instance)
    return {lot: index_of(instance)[family] for family, lots in instance.lots.items() for lot in lots}


def _unknown(instance: Instance, name: str, known: Iterable[str]) -> InputError:
    origin = origin_of(instance)
    for held in origin.held if origin else ():
        if held.lot == name:
            return InputError(f"lot {name!r} cannot run first, as it is left out of the plan: {held.reason}")
    if instance.lots is None:
        return InputError(
            f"no lots are listed, so families say what runs first: {unknown_name('family', name, known)}"
        )
    lots = {lot.casefold(): lot for lot in known}
    near = [repr(lots[lot]) for lot in get_close_matches(name.casefold(), lots)]
    return InputError(f"unknown lot {name!r} to run first" + f"; did you mean {' or '.join(near)}?" * bool(near))


def _first_to_end(instance: Instance, family: Ints) -> Ints:
    """Each job's machine. Of those on which it ends equally soon, it takes the one that it occupies least."""
    group, machine = group_of(instance), np.zeros_like(family)
    free = group.free_at.copy()
    for place, row in enumerate(family.tolist() if instance.machines[1:] else ()):
        able = np.flatnonzero(group.can_run[:, row])
        tried = np.concatenate((family[:place], np.full_like(able, row)))  # on all that can run it, in one go
        ledger = price_opening(instance, tried, np.ones_like(tried), np.concatenate((machine[:place], able)))
        ends = group.free_at.copy()
        np.add.at(ends, ledger.machine, _lengths(instance, ledger))
        machine[place] = chosen = able[np.lexsort((-free[able], ends[able]))[0]]
        free[chosen] = ends[chosen]
    return machine


def _lengths(instance: Instance, ledger: Ledger) -> Ints:
    return ledger.setup + ledger.qual_run + ledger.jobs * group_of(instance).processing[ledger.family]


def _rest(instance: Instance, ledger: Ledger, hot: set[str]) -> Instance:
    families = list(instance.families)
    for row, jobs in zip(ledger.family.tolist(), ledger.jobs.tolist(), strict=True):
        families[row] = replace(families[row], jobs=families[row].jobs - jobs)
    machines = instance.machines or (Machine("the machine", set_up_for=instance.set_up_for),)
    lots = instance.lots and {f: tuple(filterfalse(hot.__contains__, ids)) for f, ids in instance.lots.items()}
    return Instance(
        families,
        threshold_rule=instance.threshold_rule,
        name=instance.name,
        time_unit=instance.time_unit,
        lots=lots,
        machines=[_after(instance, ledger, machine, row) for row, machine in enumerate(machines)],
    )


def _after(instance: Instance, ledger: Ledger, machine: Machine, row: int) -> Machine:
    """The machine in `row` once it has run its hot lots."""
    own = ledger.machine == row
    if not own.any():
        return machine
    names = [instance.families[family].name for family in ledger.family[own].tolist()]
    done = np.cumsum(ledger.jobs[own]).tolist()
    ticks = (group_of(instance).free_at[row] + np.cumsum(_lengths(instance, ledger)[own])).tolist()
    ends = [time_of(instance, end) for end in ticks]
    if [to_ticks(end, scale_of(instance)) for end in ends] != ticks:
        raise InputError("the times have too many digits to run lots first; use fewer decimal places")
    since = {f.name: min(machine.since.get(f.name, f.since) + done[-1], LARGEST) for f in instance.families}
    since |= {name: done[-1] - jobs for name, jobs in zip(names, done, strict=True)}
    age = {**machine.age, **{name: -end for name, end in zip(names, ends, strict=True)}}
    return machine_after(machine, free_at=ends[-1], set_up_for=names[-1], since=since, age=age)
