"""Instances and schedules in few bytes, for studies and the benchmark set. No form may change.

An instance of format 1 is a JSON list. Any other is a JSON object that gives its format.
"""

import hashlib
import json
import zlib
from typing import Any

import numpy as np

from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.evaluator import price
from qualrun.instances.problem.family import Family
from qualrun.instances.problem.formats import format_of
from qualrun.instances.problem.grouped import with_grouped_tail
from qualrun.instances.problem.instance import Instance, ThresholdRule, columns_of
from qualrun.instances.problem.machine import Machine
from qualrun.instances.problem.schedule import Schedule, ledger_of


def pack_instance(instance: Instance) -> tuple[str, bytes]:
    """A key that only equal instances share, and the content. The instance's name is in neither."""
    rows = [(f.name, f.jobs, f.processing, f.setup, f.qual_run, f.threshold, f.since) for f in instance.families]
    packed: object = [rows, instance.set_up_for, instance.threshold_rule]
    if format_of(instance) > 1:
        packed = {
            "format": 2,
            "families": [(*row, f.valid_for, f.age) for row, f in zip(rows, instance.families, strict=True)],
            "set_up_for": instance.set_up_for,
            "threshold_rule": instance.threshold_rule,
            "machines": [
                (m.name, m.free_at, m.set_up_for, m.cannot_run, dict(m.since), dict(m.age))
                for m in instance.machines
            ],
        }
    text = json.dumps(packed, separators=(",", ":"), sort_keys=True).encode()
    return hashlib.sha256(text).hexdigest()[:20], zlib.compress(text)


def unpack_instance(content: bytes, name: str, **labels: Any) -> Instance:
    """The inverse of `pack_instance`."""
    rows, set_up_for, rule, tools = packed_parts(content)
    machines = [
        Machine(tool, free_at=free_at, set_up_for=family, cannot_run=barred, since=since, age=age)
        for tool, free_at, family, barred, since, age in tools
    ]
    families = [Family(*row) for row in rows]
    return Instance(
        families, set_up_for=set_up_for, threshold_rule=rule, name=name, machines=machines or None, **labels
    )


def packed_parts(content: bytes) -> tuple[list[Any], str | None, ThresholdRule, list[Any]]:
    """The families' rows, the set-up family, the threshold rule and the machines' rows."""
    packed = json.loads(zlib.decompress(content))
    if isinstance(packed, list):
        return packed[0], packed[1], packed[2], []
    if packed["format"] != 2:
        raise InputError(f"a stored instance has format {packed['format']}; upgrade qualrun to use it")
    return packed["families"], packed["set_up_for"], packed["threshold_rule"], packed["machines"]


def pack_schedule(schedule: Schedule) -> str:
    """The batches as `ROWxJOBS`, rows counted from 0, less the last ones that follow the grouped order.

    For an instance of format 2 they are all there, as `MACHINE:ROWxJOBS`.
    """
    ledger = ledger_of(schedule)
    if format_of(schedule.instance) > 1:
        return " ".join(
            map("{}:{}x{}".format, ledger.machine.tolist(), ledger.family.tolist(), ledger.jobs.tolist())
        )
    rows, qual_run = ledger.family, columns_of(schedule.instance).qual_run[ledger.family]
    in_order = (qual_run[:-1] > qual_run[1:]) | ((qual_run[:-1] == qual_run[1:]) & (rows[:-1] < rows[1:]))
    head = np.flatnonzero(~in_order).max(initial=-1) + 1
    return " ".join(map("{}x{}".format, rows[:head].tolist(), ledger.jobs[:head].tolist()))


def unpack_schedule(instance: Instance, text: str) -> Schedule:
    """The inverse of `pack_schedule`, priced anew by the evaluator."""
    numbers = np.array(text.replace("x", " ").replace(":", " ").split(), dtype=np.int64)
    if format_of(instance) > 1:
        return price(instance, numbers[1::3], numbers[2::3], numbers[::3])
    return with_grouped_tail(instance, numbers[::2], numbers[1::2])
