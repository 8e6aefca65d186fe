import runpy
from itertools import groupby
from pathlib import Path

import pytest
from exhaustive import overhead_of
from exhaustive_groups import value_of
from exhaustive_lots import price

from qualrun import InputError, benchmark, benchmark_names
from qualrun.instances.files.meaning.documents import instance_to_dict
from qualrun.instances.problem.instance import features_of, has_lot_features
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
        assert (getattr(result, result.gap_on), result.status == "optimal") == (known.score, known.proved)
        if has_lot_features(result.instance):
            lanes = groupby(result.schedule.timetable, lambda job: job.machine)
            plan = {machine: [job.lot for job in jobs] for machine, jobs in lanes}
            assert price(instance_to_dict(result.instance), plan)["value"] == known.score
        elif features_of(result.instance):
            assert value_of(result.schedule).overhead == known.score
        elif len(result.instance.families) <= 40:
            assert overhead_of(result.instance, result.schedule.sequence) == known.score


def test_no_bound_of_a_group_rests_on_a_machine_that_is_free_late():
    for result in map(benchmark, benchmark_names("fab*")):
        assert result.makespan_bound > max(machine.free_at for machine in result.instance.machines)


def test_the_set_is_whole_and_its_page_is_current(script):
    assert sorted(benchmark_names()) == sorted(script["NAMES"])
    assert script["page_with"](known_values()) == script["PAGE"].read_text()
    assert f"{len(benchmark_names())} generated instances" in script["PAGE"].read_text()


def test_regenerating_keeps_the_better_of_each_value(script):
    old, new = Known("k", 90, 70, False, "old"), Known("k", 95, 90, False, "new")
    assert script["merged"]("x", old, new) == script["merged"]("x", new, old) == Known("k", 90, 90, True, "old")
    with pytest.raises(SystemExit, match="below the bound"):
        script["merged"]("x", old, new._replace(bound=91))


def test_an_unknown_name_is_answered_with_the_nearest():
    with pytest.raises(InputError, match="did you mean 'paper-5-0'"):
        benchmark("paper_5-0")
