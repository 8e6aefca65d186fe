"""Hot lots, which run before all others.

Each hot lot in turn goes, at every step of its route, to the machine on which it ends first. That fixes how every
machine opens, so the schedules that run the hot lots first are that opening followed by a schedule for the rest.
"""

import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches

import numpy as np
from numpy.typing import NDArray

from qualrun.instances.problem.errors import InputError, QualrunWarning, unknown_name
from qualrun.instances.problem.instance import Instance, group_of, index_of, origin_of, table_of
from qualrun.instances.problem.opening import Opening
from qualrun.instances.problem.state import MachineState, states_of
from qualrun.instances.problem.timing import Orders, with_holds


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
    origin = origin_of(instance)
    if origin and origin.keeps_going and (gone := [name for name in names if name not in known]):
        message = f"not in the plan, so not run first: {', '.join(map(repr, gone))}"
        warnings.warn(QualrunWarning(message, "lot-gone"), stacklevel=3)
        names = [name for name in names if name in known]
    for name, count in Counter(names).items():
        if name not in known:
            raise _unknown(instance, name, known)
        if instance.lots is not None and count > 1:
            raise InputError(f"lot {name!r} is to run first, and is named {count} times")
        if instance.lots is None and count > (jobs := instance.families[known[name]].jobs):
            raise InputError(f"{count} jobs of family {name!r} are to run first, but it has {jobs}")
    return tuple(names)


def hot_opening(instance: Instance, first: Sequence[str]) -> Opening:
    """The checked hot lots on their machines, held where that keeps their own limits and pays.

    Of the machines on which a job ends equally soon, it takes the one that is free last.
    """
    rows, table = _rows_by_name(instance), table_of(instance)
    lots = [rows[name] for name in first]
    if instance.lots is None:
        counts = group_of(instance).jobs
        unused = (np.cumsum(counts) - counts).tolist()
        for place, family in enumerate(lots):
            lots[place] = unused[family]
            unused[family] += 1
    hot = [job for lot in lots for job in range(table.first_job[lot], table.first_job[lot + 1])]
    states, entries, is_left = states_of(instance), [], np.ones(len(table.family), dtype=np.bool_)
    for job in filter(is_left.__getitem__, hot):
        _, _, machine = min((s.peek(job).end, -s.clock, s.machine) for s in states if s.may_run(job))
        is_left[job] = False
        others = _sharing(job, states[machine], hot, is_left)
        is_left[others] = False
        states[machine].run(job, 0, others)
        entries += [(each, machine, each != job) for each in (job, *others)]
    return Opening(instance, *with_holds(instance, Orders.of(*np.array(entries, dtype=np.int64).reshape(-1, 3).T)))


def _sharing(job: int, state: MachineState, hot: list[int], is_left: NDArray[np.bool_]) -> list[int]:
    """The waiting lots that fill the job's load without delaying it: hot ones, and then by weight and arrival.

    Another lot that would open a limit stays out, since it may be better held.
    """
    table = table_of(state.instance)
    if (room := table.capacity[state.machine, table.family[job]] - table.size[job]) <= 0:
        return []
    times = table.processing[table.timing, state.machine]
    able = is_left & (table.family == table.family[job]) & (times >= 0) & (times <= times[job])
    able &= (table.previous < 0) & (table.release <= state.peek(job).start)
    others = np.flatnonzero(able & (table.opens == 0))
    others, taken = others[np.lexsort((table.release[others], -table.weight[others]))], []
    for other in dict.fromkeys([*filter(able.__getitem__, hot), *others.tolist()]):
        if table.size[other] <= room:
            taken.append(other)
            room -= table.size[other]
    return taken


def _rows_by_name(instance: Instance) -> Mapping[str, int]:
    return index_of(instance) if instance.lots is None else instance.lots.rows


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
