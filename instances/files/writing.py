"""Instances and results to files."""

import csv
import json
import os
from dataclasses import asdict, astuple
from typing import Any

from qualrun.instances.files.atomic import replacing
from qualrun.instances.problem import Family, Instance
from qualrun.instances.result import Result


def instance_to_dict(instance: Instance) -> dict[str, Any]:
    """The instance JSON as plain Python values."""
    return {
        "format": 1,
        "name": instance.name,
        "set_up_for": instance.set_up_for,
        "threshold_rule": instance.threshold_rule,
        "families": [asdict(family) for family in instance.families],
    }


def instance_from_dict(data: dict[str, Any]) -> Instance:
    """The inverse of `instance_to_dict`."""
    options = {key: data[key] for key in ("name", "set_up_for", "threshold_rule")}
    return Instance([Family(**family) for family in data["families"]], **options)


def write(item: Instance | Result, path: str | os.PathLike[str]) -> None:
    """Write an instance or a result in the format that the suffix names."""
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        if isinstance(item, Result):
            json.dump(item.to_dict(), file)
        elif temporary.suffix == ".json":
            json.dump(instance_to_dict(item), file)
        else:
            width = 7 if any(family.since for family in item.families) else 6
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(("family", "jobs", "processing", "setup", "qual_run", "threshold", "since")[:width])
            writer.writerows(["none" if x is None else x for x in astuple(f)[:width]] for f in item.families)
