"""Instances and schedules in few bytes, for studies and the benchmark set. Neither form may change."""

import hashlib
import json
import zlib

import numpy as np

from qualrun.instances.problem.grouped import with_grouped_tail
from qualrun.instances.problem.instance import Family, Instance, columns_of
from qualrun.instances.problem.schedule import Schedule, ledger_of


def pack_instance(instance: Instance) -> tuple[str, bytes]:
    """A key that only equal instances share, and the content. The instance's name is in neither."""
    rows = [(f.name, f.jobs, f.processing, f.setup, f.qual_run, f.threshold, f.since) for f in instance.families]
    text = json.dumps([rows, instance.set_up_for, instance.threshold_rule], separators=(",", ":")).encode()
    return hashlib.sha256(text).hexdigest()[:20], zlib.compress(text)


def unpack_instance(content: bytes, name: str) -> Instance:
    """The inverse of `pack_instance`."""
    rows, set_up_for, rule = json.loads(zlib.decompress(content))
    return Instance([Family(*row) for row in rows], set_up_for=set_up_for, threshold_rule=rule, name=name)


def pack_schedule(schedule: Schedule) -> str:
    """The batches as `ROWxJOBS`, rows counted from 0, less the last ones that follow the grouped order."""
    ledger = ledger_of(schedule)
    rows, qual_run = ledger.family, columns_of(schedule.instance).qual_run[ledger.family]
    in_order = (qual_run[:-1] > qual_run[1:]) | ((qual_run[:-1] == qual_run[1:]) & (rows[:-1] < rows[1:]))
    head = np.flatnonzero(~in_order).max(initial=-1) + 1
    return " ".join(map("{}x{}".format, rows[:head].tolist(), ledger.jobs[:head].tolist()))


def unpack_schedule(instance: Instance, text: str) -> Schedule:
    """The inverse of `pack_schedule`, priced anew by the evaluator."""
    batches = np.array(text.replace("x", " ").split(), dtype=np.int64).reshape(-1, 2)
    return with_grouped_tail(instance, batches[:, 0], batches[:, 1])
