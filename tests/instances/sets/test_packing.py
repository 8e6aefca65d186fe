import random

from group_samples import awkward_group
from hypothesis import given
from samples import awkward_instances, worked_example

from qualrun import evaluate
from qualrun.instances.problem.grouped import grouped_schedule
from qualrun.instances.sets.packing import pack_instance, pack_schedule, unpack_instance, unpack_schedule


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
