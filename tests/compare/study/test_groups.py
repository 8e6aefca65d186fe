"""Tool groups and limits in time in a study."""

from exhaustive_groups import optimum_of_group
from group_samples import group_case

import qualrun
from qualrun import run_study
from qualrun.compare.study.description import described


def in_turn(instance, seed, time_limit):
    if seed:
        raise NotImplementedError("only seed 0")
    able = [[m.name for m in instance.machines if f.name not in m.cannot_run] for f in instance.families]
    return [(f.name, f.jobs, able[k][k % len(able[k])]) for k, f in enumerate(instance.families)]


def test_a_group_is_certified_priced_by_its_makespan_and_refused_by_name():
    group = group_case("tiny-3")
    runs = run_study(instances=group, methods=[in_turn, "macde"], seeds=2)
    own = qualrun.evaluate(group, in_turn(group, 0, 0))
    assert (runs["overhead"][0], runs["makespan"][0]) == (own.overhead, own.makespan)
    assert runs["best_bound"][0] <= optimum_of_group(group)[1] <= runs["best"][0]
    assert runs["refused"].tolist() == [False, True, True, True]
    assert runs["error"][1] == "refused the instance: only seed 0"
    assert "macde cannot take several machines" in runs["error"][2]


def test_a_grid_crosses_machines_and_limits_in_time():
    grid = {"kind": "fab", "families": 4, "machines": [2, 3], "valid_for": [100, 200]}
    cases = described(None, {"instances": grid, "methods": "search"}).cases
    assert [case.name for case in cases] == [f"fab-{k}x4-0 valid_for=100..200" for k in (2, 3)]
    assert cases[1].series == "fab valid_for=100..200, 3 machines"
