"""The benchmark set as files, in the forms that a study gives to programs."""

import csv
import io
import json
from pathlib import Path

from qualrun.compare.study.cases import BENCHMARK_PREFIX
from qualrun.compare.study.exchange import beyond_csv, families_csv
from qualrun.compare.study.units import units_of
from qualrun.instances.files.meaning.documents import instance_to_dict
from qualrun.instances.files.writing.atomic import replacing
from qualrun.instances.problem.errors import InputError
from qualrun.instances.sets.benchmark import benchmark, benchmark_names
from qualrun.instances.sets.packing import pack_instance

_HEADINGS = (
    "instance",
    "families",
    "jobs",
    "machines",
    "best",
    "bound",
    "proved",
    "makespan",
    "unit",
    "objective",
    "gap_on",
)


def write_benchmark(pattern: str, folder: Path) -> int:
    """Write the instances that match, their best schedules and `values.csv`, and return how many there are.

    An instance that the CSV cannot hold is written as JSON alone.
    """
    pattern = pattern.removeprefix(BENCHMARK_PREFIX)
    results = [benchmark(name) for name in benchmark_names(pattern) or [pattern]]
    instances = [result.instance for result in results]
    units = units_of([i.name for i in instances], [pack_instance(i)[1] for i in instances])
    try:
        for name in ("instances", "best"):
            (folder / name).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {error.filename}: {error.strerror}") from None
    values = io.StringIO()
    table = csv.writer(values, lineterminator="\n")
    table.writerow(_HEADINGS)
    for result, instance, unit in zip(results, instances, units, strict=True):
        name = instance.name
        _write(json.dumps(instance_to_dict(instance)).encode(), folder / "instances" / f"{name}.json")
        if not beyond_csv(instance):
            _write(families_csv(instance), folder / "instances" / f"{name}.csv")
        _write(json.dumps(result.to_dict()).encode(), folder / "best" / f"{name}.json")
        sizes = len(instance.families), instance.jobs, len(instance.machines) or 1
        proved = "yes" if result.status == "optimal" else "no"
        known = (
            (result.overhead, result.bound) if result.gap_on == "overhead" else (result.value, result.value_bound)
        )
        table.writerow((name, *sizes, *known, proved, result.makespan, unit, result.objective, result.gap_on))
    _write(values.getvalue().encode(), folder / "values.csv")
    return len(results)


def _write(content: bytes, path: Path) -> None:
    with replacing(path) as temporary:
        temporary.write_bytes(content)
