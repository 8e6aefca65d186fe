"""Instances and schedules in few bytes, for studies and the benchmark set. No form may change.

An instance of format 1 is a JSON list. Any other is a JSON object that gives its format.
"""

import hashlib
import json
import zlib
from typing import Any

import numpy as np

from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.evaluator import price, price_orders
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
from qualrun.instances.problem.lot import Lot, plain_details
from qualrun.instances.problem.machine import FORMAT_4_DEFAULTS, Machine
from qualrun.instances.problem.operation import Operation
from qualrun.instances.problem.schedule import (
    Schedule,
    has_own_order,
    is_plan_for,
    ledger_of,
    orders_of,
    timeline_of,
)
from qualrun.instances.problem.timing import Orders

_MACHINE_FIELDS: tuple[str, ...] = (
    "free_at",
    "set_up_for",
    "cannot_run",
    "since",
    "age",
    "processing",
    "down",
    "last_end",
)
_MACHINE_FIELDS += tuple(FORMAT_4_DEFAULTS)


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
            + tuple(getattr(m, key) for key in FORMAT_4_DEFAULTS) * (version > 3)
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
        packed["lots"] = (
            None if lots is None else [(lot.name, lot.family, plain_details(lot)) for lot in lots.listed]
        )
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
    lots = None if packed["lots"] is None else [_lot(*row) for row in packed["lots"]]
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


def _lot(name: str, family: str, own: dict[str, Any]) -> Lot:
    route = tuple(Operation(**step) for step in own.pop("route", ()))
    return Lot(name, family, route=route, **own)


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
        entries = [
            (int(job.lstrip("+")), tool, job[0] == "+", int(start or hold or 0))
            for tool, word, _, start in jobs
            for job, _, hold in [word.partition("h")]
        ]
        return price_orders(instance, Orders.of(*np.array(entries).reshape(-1, 4).T), is_record="@" in text)
    numbers = np.array(text.replace("x", " ").replace(":", " ").split(), dtype=np.int64)
    if packed_format(instance) > 1:
        return price(instance, numbers[1::3], numbers[2::3], numbers[::3])
    return with_grouped_tail(instance, numbers[::2], numbers[1::2])


def _packed_lots(schedule: Schedule) -> str:
    """A job that shares the load before it is `+ROW`, and one that is held is `ROWhTICK`.

    A job that starts later than it and its machine are there is `ROW@TICK`. That keeps a record of what ran. From
    format 4 on, only a record has those.
    """
    instance, timeline = schedule.instance, timeline_of(schedule)
    table, marks_waits = table_of(instance), packed_format(instance) < 4 or not is_plan_for(schedule, instance)
    lines: list[list[str]] = [[] for _ in table.free_at]
    clocks, releases = table.free_at.tolist(), table.release.tolist()
    columns = (*orders_of(schedule), timeline.start, timeline.end)
    for job, tool, joins, hold, start, end in zip(*(column.tolist() for column in columns), strict=True):
        waits = marks_waits and start > max(clocks[tool], releases[job] * (1 - table.setup_ahead[tool]))
        lines[tool].append("+" * joins + str(job) + (f"@{start}" if waits else f"h{hold}" if hold else ""))
        clocks[tool] = end
    return "".join(" ".join(line) + "\n" for line in lines)
