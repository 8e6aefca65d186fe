import random

from group_samples import awkward_group
from hypothesis import given
from samples import awkward_instances, worked_example

import qualrun
from qualrun import evaluate, generate
from qualrun.instances.problem.evaluator import price_jobs
from qualrun.instances.problem.grouped import grouped_schedule
from qualrun.instances.problem.instance import changed
from qualrun.instances.problem.schedule import timeline_of
from qualrun.instances.sets.packing import labels_of, pack_instance, pack_schedule, unpack_instance, unpack_schedule


@given(awkward_instances())
def test_an_instance_and_any_schedule_come_back_the_same(instance):
    assert unpack_instance(pack_instance(instance)[1], "") == instance
    jobs = grouped_schedule(instance).sequence
    schedule = evaluate(instance, random.Random(0).sample(jobs, len(jobs)))
    assert unpack_schedule(instance, pack_schedule(schedule)) == schedule
    assert pack_schedule(grouped_schedule(instance)) == ""


def test_the_key_follows_the_content_and_not_the_name():
    variants = [{}, {"name": "other"}, {"set_up_for": "A"}, {"threshold_rule": "reaches"}]
    plain, renamed, set_up, reaches = (pack_instance(worked_example(**options))[0] for options in variants)
    assert plain == renamed
    assert len({plain, set_up, reaches}) == 3


def test_a_group_and_its_schedule_come_back_whole():
    keys = {}
    for seed in range(100):
        group = awkward_group(seed)
        key, content = pack_instance(group)
        assert keys.setdefault(key, group) == unpack_instance(content, "") == group
        schedule = grouped_schedule(group)
        assert unpack_schedule(group, pack_schedule(schedule)).batches == schedule.batches


def test_lots_and_a_record_of_when_they_ran_come_back_whole():
    for seed in range(30):
        shift = generate("shift-full", 4, seed, machines=1 + seed % 3, objective=["balanced", "makespan"][seed % 2])
        copy = unpack_instance(pack_instance(shift)[1], "", labels_of(shift))
        assert (copy, pack_instance(copy)) == (shift, pack_instance(shift))
        assert pack_instance(changed(shift, objective="tardiness"))[0] != pack_instance(shift)[0]
        jobs, draw = timeline_of(grouped_schedule(shift)), random.Random(seed)
        for late in (None, [draw.randrange(900) for _ in jobs.job]):
            schedule = price_jobs(shift, jobs.job, jobs.machine, late)
            assert unpack_schedule(copy, pack_schedule(schedule)).timetable == schedule.timetable


def test_a_table_whose_due_times_change_no_value_keeps_its_key():
    table = [{"family": "A", "processing": 5, "setup": 1, "qual_run": 2, "threshold": 1}]
    lots = [{"lot": "a", "family": "A"}, {"lot": "b", "family": "A"}]
    plain, due = (qualrun.read(table, lots=[lot | more for lot in lots]) for more in ({}, {"due": 7}))
    assert pack_instance(due) == pack_instance(plain)
    assert unpack_instance(pack_instance(due)[1], "", labels_of(due)).lots == {"A": ("a", "b")}
