"""Hot lots, which run before all others.

In a group each hot lot in turn goes to the machine on which it ends first. That fixes how every machine opens, so
the schedules that run the hot lots first are that opening followed by a schedule for the rest.
"""

import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches

import numpy as np

from qualrun.instances.problem.errors import InputError, QualrunWarning, unknown_name
from qualrun.instances.problem.instance import Instance, group_of, index_of, origin_of
from qualrun.instances.problem.opening import Opening
from qualrun.instances.problem.state import states_of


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
    """The checked hot lots on their machines. Of those where one ends equally soon, it takes the one free last."""
    rows = _rows_by_name(instance)
    lots = [rows[name] for name in first]
    if instance.lots is None:
        jobs = group_of(instance).jobs
        unused = (np.cumsum(jobs) - jobs).tolist()
        for place, family in enumerate(lots):
            lots[place] = unused[family]
            unused[family] += 1
    states, machines = states_of(instance), []
    for lot in lots:
        _, _, machine = min((s.peek(lot).end, -s.clock, s.machine) for s in states if s.may_run(lot))
        states[machine].run(lot)
        machines.append(machine)
    return Opening(instance, lots, machines)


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
