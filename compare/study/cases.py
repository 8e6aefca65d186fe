"""A study's instances, from files, the benchmark set or the generator."""

import glob
import inspect
import os
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from qualrun.compare.study.best_known import with_published
from qualrun.compare.study.performing import outcome_of
from qualrun.compare.study.plan import GROUPED, OVERHEAD, Case
from qualrun.compare.study.values import check_keys, checked_seeds, checked_text, listed
from qualrun.instances.files.meaning.reading import read
from qualrun.instances.files.published.reading import read_all_published
from qualrun.instances.problem.errors import InputError, QualrunWarning, unknown_name
from qualrun.instances.problem.grouped import grouped_schedule
from qualrun.instances.problem.instance import Instance, changed, scale_of, sources_of
from qualrun.instances.problem.objective import Objective
from qualrun.instances.problem.result import Result
from qualrun.instances.problem.schedule import Schedule, ledger_of
from qualrun.instances.problem.scoring import on_overhead, value_scale_of
from qualrun.instances.sets.benchmark import benchmark, benchmark_names
from qualrun.instances.sets.generator import generate
from qualrun.instances.sets.packing import labels_of, pack_instance

BENCHMARK_PREFIX = "benchmark:"

_RANGES = ("jobs", "threshold", "setup", "processing", "qual_run", "valid_for", "max_wait")
_GRID_KEYS = ("kind", "families", "machines", "seeds", "independent", "lots", "stages", "objective", *_RANGES)
_READING_KEYS = tuple(inspect.signature(read).parameters)[1:]
_PATH_KEYS = tuple(key for key in _READING_KEYS if f"{key}_sheet" in _READING_KEYS)  # each table has both


class _Found(NamedTuple):
    instance: Instance
    name: str
    series: str
    known: Result | None = None


def cases_from(item: object, folder: Path, study_keys: tuple[str, ...], objective: Objective | None) -> list[Case]:
    """The cases that one item of `instances` stands for. The study's `objective` replaces their own."""
    if isinstance(item, Mapping) and "best_known" in item:
        rest = {key: value for key, value in item.items() if key != "best_known"}
        return with_published(cases_from(rest, folder, study_keys, objective), item["best_known"], folder)
    cases = []
    for instance, name, series, known in _found(item, folder, study_keys):
        if objective is not None and objective != instance.objective:
            cases.append(case_of(changed(instance, objective=objective), name, series))
        else:
            certificate = None if known is None else outcome_of(known)
            cases.append(case_of(instance, name, series)._replace(certificate=certificate))
    return cases


def _found(item: object, folder: Path, study_keys: tuple[str, ...]) -> Iterable[_Found]:
    if isinstance(item, Instance):
        return [_Found(item, item.name or "instance", "instances")]
    if isinstance(item, str) and item.startswith(BENCHMARK_PREFIX):
        return _bundled(item.removeprefix(BENCHMARK_PREFIX))
    if isinstance(item, str | os.PathLike):
        item = {"file": item}
    if not isinstance(item, Mapping):
        raise InputError(f"an instance is a file name, a table or an Instance, not {item!r:.60}")
    if "file" in item:
        check_keys(item, ("file", "best_known", *_READING_KEYS), study_keys)
        return _files(item, folder)
    check_keys(item, (*_GRID_KEYS, "file", "best_known"), study_keys)
    return _grid(item)


def distinct(cases: list[Case]) -> tuple[Case, ...]:
    """Each case once and under a name of its own."""
    kept = list({(case.name, case.key): case for case in cases}.values())
    taken = {case.name for case in kept}
    seen: Counter[str] = Counter()
    first: dict[str, str] = {}
    for row, case in enumerate(kept):
        seen[case.name] += 1
        if seen[case.name] > 1:
            while (name := f"{case.name} ({seen[case.name]})") in taken:
                seen[case.name] += 1
            kept[row] = case = case._replace(name=name)
        if first.setdefault(case.key, case.name) != case.name:
            message = f"{case.name} equals {first[case.key]}: they share their runs, but count twice"
            warnings.warn(message, QualrunWarning, stacklevel=2)
    return tuple(kept)


def case_of(instance: Instance, name: str, series: str) -> Case:
    """An instance as a study keeps it."""
    machines, is_overhead = len(instance.machines) or 1, on_overhead(instance)
    baseline_name, baseline = _baseline(instance)
    return Case(
        name,
        series + f", {machines} machines" * (machines > 1),
        *pack_instance(instance),
        len(instance.families),
        instance.jobs,
        machines,
        scale_of(instance),
        scale_of(instance) if is_overhead else value_scale_of(instance),
        ledger_of(baseline).score,
        baseline_name,
        str(instance.objective),
        OVERHEAD if is_overhead else instance.objective.words,
        files=sources_of(instance),
        labels=labels_of(instance),
    )


def _baseline(instance: Instance) -> tuple[str, Schedule]:
    """What savings are counted against, and its name."""
    if list(instance.objective) == ["makespan"]:
        return GROUPED, grouped_schedule(instance)
    from qualrun.heuristics.general import rules  # it loads numba

    rules.warm_up()
    return rules.best_rule(instance)


def _matching_files(pattern: str, folder: Path) -> list[str]:
    """The files of a pattern, less those that Excel keeps beside a workbook while it is open."""
    matches = glob.glob(pattern, root_dir=folder)  # noqa: PTH207
    return sorted(match for match in matches if not Path(match).name.startswith("~$"))


def _bundled(pattern: str) -> Iterator[_Found]:
    for known in map(benchmark, benchmark_names(pattern) or [pattern]):
        name = known.instance.name
        yield _Found(known.instance, name, name.rsplit("-", 2)[0], known)


def _files(table: Mapping[str, Any], folder: Path) -> Iterator[_Found]:
    given = os.fspath(table["file"]) if isinstance(table["file"], os.PathLike) else table["file"]
    given = os.path.expanduser(checked_text(given, "file"))  # noqa: PTH111  (that of Path can raise)
    options = {key: value for key, value in table.items() if key != "file"}
    for key in _PATH_KEYS:
        if isinstance(options.get(key), str) and not (key == "machines" and options[key].isdigit()):
            options[key] = folder / options[key]
    matches = [given] if os.path.lexists(folder / given) else _matching_files(given, folder)
    if not matches:
        beside = glob.glob(os.path.join(glob.escape(os.path.dirname(given)), "*"), root_dir=folder)  # noqa: PTH118, PTH120, PTH207
        if given in benchmark_names():
            raise InputError(f"there is no file {given!r}; did you mean '{BENCHMARK_PREFIX}{given}'?")
        raise unknown_name("file", given, sorted(beside))
    for match in matches:
        if options.get("read_as") is None:
            yield _Found(read(folder / match, **options), Path(match).stem, "instances")
        else:
            yield from (_Found(one, one.name, "instances") for one in read_all_published(folder / match, options))


def _grid(table: Mapping[str, Any]) -> Iterator[_Found]:
    if "families" not in table:
        raise InputError("a table of instances needs file, or families for the generator")
    kinds = [checked_text(kind, "kind") for kind in listed(table.get("kind", "paper"), "kind")]
    sizes, seeds = listed(table["families"], "families"), checked_seeds(table.get("seeds", 1))
    choices = {key: _ranges(table[key]) for key in _RANGES if key in table}
    others = {key: listed(table[key], key) for key in ("machines", "objective", "lots", "stages") if key in table}
    if not isinstance(independent := table.get("independent", False), bool):
        raise InputError(f"independent must be true or false, not {independent!r:.60}")
    cells = product(kinds, product(*choices.values()), product(*others.values()), sizes)
    for cell, (kind, chosen, picked, families) in enumerate(cells):
        ranges, options = dict(zip(choices, chosen, strict=True)), dict(zip(others, picked, strict=True))
        for seed in seeds:
            instance = generate(kind, families, seed + independent * cell * (max(seeds) + 1), **ranges, **options)
            custom = "".join(f" {key}={low}..{high}" for key, (low, high) in ranges.items())
            custom += f" {instance.objective}" * (len(others.get("objective", ())) > 1)
            custom += f" stages={options['stages']}" if "stages" in options else ""
            lots = f" lots={len(instance.lots.names)}" if instance.lots and "lots" in options else ""
            sized = f", {families} families" * ("lots" in options and len(sizes) > 1)  # the lots are then the size
            yield _Found(instance, instance.name + custom + lots, kind + custom + sized)


def _ranges(value: Any) -> list[Any]:
    """One pair or a list of pairs, as a list of pairs."""
    is_list_of_pairs = isinstance(value, list | tuple) and value and isinstance(value[0], list | tuple)
    return list(value) if is_list_of_pairs else [value]
