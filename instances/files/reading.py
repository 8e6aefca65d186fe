"""Instances and schedules from files."""

import csv
import json
from pathlib import Path
from typing import Any

from qualrun.instances.errors import InputError
from qualrun.instances.evaluator import evaluate
from qualrun.instances.files.writing import instance_from_dict
from qualrun.instances.problem import Family, Instance, ThresholdRule
from qualrun.instances.schedule import Schedule


def _text(source: Any) -> str:
    try:
        return Path(source).read_text(encoding="utf-8-sig")
    except OSError as error:
        raise InputError(f"cannot read {source}: {error.strerror}") from None


def read(source: Any, *, set_up_for: str | None = None, threshold_rule: ThresholdRule | None = None) -> Instance:
    """An instance from a CSV or JSON file."""
    text = _text(source)
    if text.startswith("{"):
        return instance_from_dict(json.loads(text))
    rows: list[Any] = list(csv.reader(text.splitlines()))[1:]
    families = [Family(*[None if cell == "none" else cell for cell in row]) for row in rows]  # type: ignore
    return Instance(
        families, set_up_for=set_up_for, threshold_rule=threshold_rule or "exceeds", name=Path(source).stem
    )


def read_schedule(source: Any, instance: Instance) -> Schedule:
    """A priced schedule from a result JSON, a CSV of batches or family names in order."""
    text = _text(source)
    if text.startswith("{"):
        return evaluate(instance, [(b["family"], b["jobs"]) for b in json.loads(text)["batches"]])
    if text.startswith("family,"):
        return evaluate(instance, [(r["family"], int(r["jobs"])) for r in csv.DictReader(text.splitlines())])
    return evaluate(instance, text.splitlines())
