"""An instance with something changed, as a short text says: `threshold:OX=+2`, `add:T1`, `down:T2=60..240`."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from decimal import Decimal
from functools import partial
from itertools import count, islice
from typing import Any

from qualrun.instances.files.start import checked_start
from qualrun.instances.problem.errors import InputError, unknown_name
from qualrun.instances.problem.instance import Instance, changed, index_of, machines_of, note_origin, origin_of
from qualrun.instances.problem.lot import Lot
from qualrun.instances.problem.machine import Machine, check_group_size
from qualrun.instances.problem.origin import HeldLot, Origin
from qualrun.instances.problem.quantities import SECONDS_IN, Time, checked_count, checked_time, nearest_time

_OF_FAMILIES = ("threshold", "valid_for", "qual_run", "setup", "processing")
_CHANGE = re.compile(r"([\w-]+)\s*(?::\s*([^=]+?))?\s*(?:=\s*(.+))?")
_AMOUNT = re.compile(r"([+-]?)(\d{1,18}(?:\.\d{1,9})?)(%?)")
_CLOCK_TIME = re.compile(r"([01]?\d|2[0-3]):([0-5]\d)")


def varied(instance: Instance, changes: str, start_at: datetime | str | None = None) -> Instance:
    """The instance after changes that are joined by `;`. `start_at` lets a down time be given on the clock."""
    kinds: dict[str, Callable[[Instance, str | None, str | None], Instance]] = {
        **{key: partial(_families, key) for key in _OF_FAMILIES},
        "add": _add,
        "down": partial(_down, start_at),
        "qualify": _qualify,
    }
    if not isinstance(changes, str):
        raise InputError(f"a change is a text such as 'threshold=8', not {changes!r:.60}")
    for change in map(str.strip, changes.split(";")):
        try:
            if not (parts := _CHANGE.fullmatch(change)):
                raise InputError("a change looks like threshold=8, threshold:FAMILY=+2, add:TOOL or down:TOOL")
            if (kind := parts[1].lower().replace("-", "_")) not in kinds:
                raise unknown_name("change", parts[1], kinds)
            instance = kinds[kind](instance, parts[2], parts[3])
        except InputError as error:
            raise InputError(f"in {change!r}: {error}") from None
    return instance


def _families(key: str, instance: Instance, name: str | None, text: str | None) -> Instance:
    """A figure of one family or of all. The times of lots, machines and pairs that replace it change alike."""
    if name is not None and name not in index_of(instance):
        raise unknown_name("family", name, index_of(instance))
    new = _new_figure(key, text or "")

    def at(family: str, old: Any) -> Any:
        if name not in (None, family):
            return old
        return {tool: new(time) for tool, time in old.items()} if isinstance(old, Mapping) else new(old)

    fields: dict[str, Any] = {
        "families": [replace(f, **{key: at(f.name, getattr(f, key))}) for f in instance.families]
    }
    if key == "setup":
        fields["setups"] = {pair: at(pair[1], time) for pair, time in instance.setups.items()}
    if key == "processing":
        fields["machines"] = tuple(
            replace(m, processing={family: at(family, time) for family, time in m.processing.items()})
            for m in instance.machines
        )
        if instance.lots is not None and instance.lots.detailed:
            fields["lots"] = [
                lot if lot.processing is None else replace(lot, processing=at(lot.family, lot.processing))
                for lot in instance.lots.listed
            ]
    return changed(instance, **fields)


def _new_figure(key: str, text: str) -> Callable[[Time | None], Time | None]:
    if text.lower() == "none" and key in ("threshold", "valid_for"):
        return lambda _: None
    parts = _AMOUNT.fullmatch(text)
    if not parts or (parts[3] and not parts[1]):
        raise InputError(f"{key} takes a value such as 8, +2 or -20%, not {text!r}")
    amount = Decimal(parts[1] + parts[2])

    def new(old: Time | None) -> Time | None:
        if not parts[1]:
            return nearest_time(amount)
        if old is None:
            return None  # no limit stays none
        value = max(Decimal(str(old)) + (amount * Decimal(str(old)) / 100 if parts[3] else amount), Decimal(0))
        return round(value) if key == "threshold" and parts[3] else nearest_time(value)

    return new


def _add(instance: Instance, name: str | None, text: str | None) -> Instance:
    """Twins of a machine, in its state but never down. Lots that are dedicated to it stay so."""
    machines = _named_machines(instance)
    model, taken = machines[0] if name is None else _machine(machines, name), {m.name for m in machines}
    number = checked_count(text or 1, "the number of tools to add")
    check_group_size(len(machines) + number, len(instance.families))
    names = list(islice((new for n in count(1) if (new := f"{model.name}+{n}") not in taken), number))

    def with_twins(lot: Lot) -> Lot:
        if not isinstance(lot.processing, Mapping) or model.name not in lot.processing:
            return lot
        return replace(lot, processing={**lot.processing, **dict.fromkeys(names, lot.processing[model.name])})

    lots = instance.lots
    return changed(
        instance,
        set_up_for=None,
        machines=[*machines, *(replace(model, name=new, down=()) for new in names)],
        lots=list(map(with_twins, lots.listed)) if lots is not None and lots.detailed else lots,
    )


def _down(start_at: datetime | str | None, instance: Instance, name: str | None, text: str | None) -> Instance:
    machines = _named_machines(instance)
    tool = _machine(machines, name)
    if text is None:
        return _without(instance, tool)
    begin, dots, end = map(str.strip, text.partition(".."))
    if not dots:
        raise InputError(f"a down time looks like 60..240 or 09:00..12:00, not {text!r}")
    start = _moment(instance, begin, start_at, 0)
    down = replace(tool, down=(*tool.down, (start, _moment(instance, end, start_at, start))))
    return changed(instance, set_up_for=None, machines=[down if m is tool else m for m in machines])


def _moment(instance: Instance, text: str, start_at: datetime | str | None, earliest: Time) -> Time:
    """A time in the instance's unit, or the first moment from `earliest` on at which the clock shows it."""
    if not (clock := _CLOCK_TIME.fullmatch(text)):
        return checked_time(text, "a down time")
    if start_at is None or instance.time_unit is None:
        raise InputError("a clock time needs the plan's start and its unit of time: --start-at and --time-unit")
    start, unit = checked_start(start_at), SECONDS_IN[instance.time_unit]
    today = start.replace(hour=int(clock[1]), minute=int(clock[2]), second=0, microsecond=0)
    days = count(max(int(earliest * unit // SECONDS_IN["d"]) - 1, 0))
    try:
        seconds = (round((today + timedelta(days=day)).timestamp() - start.timestamp()) for day in days)
        return next(time for s in seconds if (time := nearest_time(Decimal(s) / unit)) >= earliest)
    except OverflowError:
        raise InputError("the down time lies beyond the calendar") from None


def _without(instance: Instance, tool: Machine) -> Instance:
    """The lots that only this machine could run are left out, and listed as unplanned."""
    others = [machine for machine in instance.machines if machine is not tool]
    if not others:
        raise InputError("that is the only tool; say for how long it is down, as in down=60..240")
    if instance.lots is None:
        return changed(instance, machines=others)
    able = {f.name: {m.name for m in others if f.name not in m.cannot_run} for f in instance.families}
    kept, stranded = [], []
    for lot in instance.lots.listed:
        tools = None if lot.machines is None else [name for name in lot.machines if name != tool.name]
        time = lot.processing
        time = {name: t for name, t in time.items() if name != tool.name} if isinstance(time, Mapping) else time
        if able[lot.family] and (tools is None or not able[lot.family].isdisjoint(tools)):
            kept.append(replace(lot, machines=tools, processing=time))
        else:
            stranded.append(HeldLot(lot.name, lot.family, f"{tool.name} is down, and no other tool may stand in"))
    jobs = Counter(lot.family for lot in kept)
    families = [replace(family, jobs=jobs[family.name]) for family in instance.families]
    smaller, origin = (
        changed(instance, families=families, machines=others, lots=kept),
        origin_of(instance) or Origin(),
    )
    note_origin(
        smaller,
        replace(origin, unplanned=(*origin.unplanned, *stranded), tools_down=(*origin.tools_down, tool.name)),
    )
    return smaller


def _qualify(instance: Instance, name: str | None, family: str | None) -> Instance:
    """Let a machine run a family, or all, that it could not."""
    tool = _machine(instance.machines, name)
    if family is not None and family not in index_of(instance):
        raise unknown_name("family", family, index_of(instance))
    barred = tuple(other for other in tool.cannot_run if family not in (None, other))
    if len(barred) == len(tool.cannot_run):
        raise InputError(f"tool {tool.name!r} can run {'every family' if family is None else repr(family)} already")
    return changed(
        instance, machines=[replace(m, cannot_run=barred) if m is tool else m for m in instance.machines]
    )


def _named_machines(instance: Instance) -> Sequence[Machine]:
    """The machines. One that has no name is called T1, so that it can be given a state."""
    return instance.machines or (replace(machines_of(instance)[0], name="T1"),)


def _machine(machines: Sequence[Machine], name: str | None) -> Machine:
    by_name = {machine.name: machine for machine in machines}
    if name is None and len(machines) == 1:
        return machines[0]
    if name is None:
        raise InputError("name the tool after a colon, as in down:TOOL")
    if name not in by_name:
        raise unknown_name("tool", name, by_name)
    return by_name[name]
