import functools

import qualrun
from qualrun import Schedule, evaluate


def shortest_first(instance, seed, time_limit):
    return [(family.name, family.jobs) for family in sorted(instance.families, key=lambda family: family.jobs)]


def better_way_round(instance, seed, time_limit, reverse=True):
    one: Schedule = qualrun.solve(instance, "grouped").schedule
    other = evaluate(instance, one.sequence[:: -1 if reverse else 1])
    return min(one, other, key=lambda schedule: schedule.overhead).sequence


forwards = functools.partial(better_way_round, reverse=False)
