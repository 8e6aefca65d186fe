import runpy
from pathlib import Path

import pytest
from exhaustive import overhead_of
from exhaustive_groups import value_of

from qualrun import InputError, benchmark, benchmark_names
from qualrun.instances.problem.instance import features_of
from qualrun.instances.sets.benchmark import Known, known_values
from qualrun.instances.sets.packing import pack_instance

ROOT = Path(__file__).parents[3]


@pytest.fixture(scope="module")
def script():
    return runpy.run_path(str(ROOT / "benchmarks" / "benchmark_set.py"))


def test_every_schedule_costs_what_is_stored():
    for name, known in known_values().items():
        result = benchmark(name)
        assert pack_instance(result.instance)[0] == known.key
        assert (result.overhead, result.status == "optimal") == (known.overhead, known.proved)
        if features_of(result.instance):
            assert value_of(result.schedule).overhead == known.overhead
        elif len(result.instance.families) <= 40:
            assert overhead_of(result.instance, result.schedule.sequence) == known.overhead


def test_the_set_is_whole_and_its_page_is_current(script, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    groups = runpy.run_path(str(ROOT / "benchmarks" / "group_set.py"))
    assert benchmark_names() == script["NAMES"] + groups["NAMES"]
    assert groups["table"](known_values()) in groups["PAGE"].read_text()
    assert {name.rsplit("-", 2)[0] for name in benchmark_names()} >= {"paper", "long", "mid", "wide", "loose"}
    singles = {name: known_values()[name] for name in script["NAMES"]}
    assert script["table"](singles) in (ROOT / "docs" / "benchmark-set.md").read_text()


def test_regenerating_keeps_the_better_of_each_value(script):
    old, new = Known("k", 90, 70, False, "old"), Known("k", 95, 90, False, "new")
    assert script["merged"]("x", old, new) == script["merged"]("x", new, old) == Known("k", 90, 90, True, "old")
    with pytest.raises(SystemExit, match="below the bound"):
        script["merged"]("x", old, new._replace(bound=91))


def test_an_unknown_name_is_answered_with_the_nearest():
    with pytest.raises(InputError, match="did you mean 'paper-5-0'"):
        benchmark("paper_5-0")
