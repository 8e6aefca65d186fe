"""Instances and schedules in few bytes, for studies and the benchmark set. No form may change.

An instance of format 1 is a JSON list. Any other is a JSON object that gives its format.
"""

import hashlib
import json
import zlib
from typing import Any

import numpy as np

from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.evaluator import price, price_jobs
from qualrun.instances.problem.family import Family
from qualrun.instances.problem.formats import NEWEST_FORMAT, format_of, result_format_of
from qualrun.instances.problem.grouped import with_grouped_tail
from qualrun.instances.problem.instance import (
    Instance,
    columns_of,
    has_lot_features,
    note_format,
    origin_of,
    table_of,
)
from qualrun.instances.problem.lot import Lot, details_of
from qualrun.instances.problem.machine import Machine
from qualrun.instances.problem.schedule import Schedule, has_own_order, ledger_of, timeline_of

_MACHINE_FIELDS = ("free_at", "set_up_for", "cannot_run", "since", "age", "processing", "down", "last_end")


def packed_format(instance: Instance) -> int:
    """The form in which an instance is packed.

    What a table says of its lots is left out if it cannot change the value, so such a table keeps its stored runs.
    """
    if origin_of(instance) is None or any(machine.last_end for machine in instance.machines):
        return format_of(instance)
    return result_format_of(instance)


def pack_instance(instance: Instance) -> tuple[str, bytes]:
    """A key that only equal instances share, and the content. Its name and its `labels_of` are in neither."""
    rows = [(f.name, f.jobs, f.processing, f.setup, f.qual_run, f.threshold, f.since) for f in instance.families]
    packed: Any = [rows, instance.set_up_for, instance.threshold_rule]
    if (version := packed_format(instance)) > 1:
        machines: list[tuple[object, ...]] = [
            (m.name, m.free_at, m.set_up_for, m.cannot_run, dict(m.since), dict(m.age))
            + (dict(m.processing), m.down, dict(m.last_end)) * (version > 2)
            for m in instance.machines
        ]
        packed = {
            "format": version,
            "families": [(*row, f.valid_for, f.age) for row, f in zip(rows, instance.families, strict=True)],
            "set_up_for": instance.set_up_for,
            "threshold_rule": instance.threshold_rule,
            "machines": machines,
        }
    if version > 2:
        lots = instance.lots
        packed["lots"] = None if lots is None else [(lot.name, lot.family, details_of(lot)) for lot in lots.listed]
        packed["setups"] = sorted((*pair, time) for pair, time in instance.setups.items())
        packed["objective"] = dict(instance.objective)
    text = json.dumps(packed, separators=(",", ":"), sort_keys=True, default=dict).encode()
    return hashlib.sha256(text).hexdigest()[:20], zlib.compress(text)


def labels_of(instance: Instance) -> str:
    """As JSON, what is not packed since it changes no price: the unit of time, and the names of like lots."""
    lots = None if instance.lots is None or packed_format(instance) > 2 else dict(instance.lots)
    return json.dumps({key: value for key, value in (("time_unit", instance.time_unit), ("lots", lots)) if value})


def unpack_instance(content: bytes, name: str, labels: str = "{}") -> Instance:
    """The inverse of `pack_instance`."""
    packed = packed_parts(content)
    machines = [
        Machine(tool, **dict(zip(_MACHINE_FIELDS, state, strict=False))) for tool, *state in packed["machines"]
    ]
    lots = None if packed["lots"] is None else [Lot(lot, family, **own) for lot, family, own in packed["lots"]]
    instance = Instance(
        [Family(*row) for row in packed["families"]],
        name=name,
        machines=machines or None,
        setups={(before, after): time for before, after, time in packed["setups"]},
        **{key: packed[key] for key in ("set_up_for", "threshold_rule", "objective")},
        **{"lots": lots, **json.loads(labels)},
    )
    if packed["format"] > 2:
        note_format(instance, packed["format"])
    return instance


def packed_parts(content: bytes) -> dict[str, Any]:
    """The content with the keys of the newest format. Families, machines, lots and setups are lists of rows."""
    packed = json.loads(zlib.decompress(content))
    if isinstance(packed, list):
        packed = {"format": 1, **dict(zip(("families", "set_up_for", "threshold_rule"), packed, strict=True))}
    if packed["format"] > NEWEST_FORMAT:
        raise InputError(f"a stored instance has format {packed['format']}; upgrade qualrun to use it")
    return {"machines": [], "lots": None, "setups": [], "objective": "makespan", **packed}


def pack_schedule(schedule: Schedule) -> str:
    """The batches as `ROWxJOBS`, rows counted from 0, less the last ones that follow the grouped order.

    For an instance of a later format they are all there, as `MACHINE:ROWxJOBS`. Where it matters which lot is
    which, each machine has a line that lists its lots' rows.
    """
    ledger, version = ledger_of(schedule), packed_format(schedule.instance)
    if has_lot_features(schedule.instance) or (version > 2 and has_own_order(schedule)):
        return _packed_lots(schedule)
    if version > 1:
        return " ".join(
            map("{}:{}x{}".format, ledger.machine.tolist(), ledger.family.tolist(), ledger.jobs.tolist())
        )
    rows, qual_run = ledger.family, columns_of(schedule.instance).qual_run[ledger.family]
    in_order = (qual_run[:-1] > qual_run[1:]) | ((qual_run[:-1] == qual_run[1:]) & (rows[:-1] < rows[1:]))
    head = np.flatnonzero(~in_order).max(initial=-1) + 1
    return " ".join(map("{}x{}".format, rows[:head].tolist(), ledger.jobs[:head].tolist()))


def unpack_schedule(instance: Instance, text: str) -> Schedule:
    """The inverse of `pack_schedule`, priced anew by the evaluator."""
    if text.endswith("\n"):
        jobs = [(tool, *word.partition("@")) for tool, line in enumerate(text.split("\n")) for word in line.split()]
        lots, starts = [int(lot) for _, lot, _, _ in jobs], [int(start or 0) for *_, start in jobs]
        return price_jobs(instance, lots, [tool for tool, *_ in jobs], starts if "@" in text else None)
    numbers = np.array(text.replace("x", " ").replace(":", " ").split(), dtype=np.int64)
    if packed_format(instance) > 1:
        return price(instance, numbers[1::3], numbers[2::3], numbers[::3])
    return with_grouped_tail(instance, numbers[::2], numbers[1::2])


def _packed_lots(schedule: Schedule) -> str:
    """A lot that starts later than it and its machine are there is `ROW@TICK`. That keeps a record of what ran."""
    table, timeline = table_of(schedule.instance), timeline_of(schedule)
    lines: list[list[str]] = [[] for _ in table.free_at]
    clocks, releases = table.free_at.tolist(), table.release.tolist()
    columns = (timeline.machine, timeline.job, timeline.start, timeline.end)
    for tool, lot, start, end in zip(*(column.tolist() for column in columns), strict=True):
        lines[tool].append(f"{lot}@{start}" if start > max(clocks[tool], releases[lot]) else str(lot))
        clocks[tool] = end
    return "".join(" ".join(line) + "\n" for line in lines)
