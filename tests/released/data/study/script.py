import sys

import qualrun
from qualrun import Family, InputError, Instance, Schedule, evaluate, generate, solve

TRAINING = Instance([Family("A", 2, 60, 8, 60, 2), Family("B", 1, 70, 5, 70, 1)])


def by_module(instance, seed, time_limit):
    return qualrun.solve(instance, "grouped").schedule.sequence


def by_function(instance, seed, time_limit):
    return evaluate(instance, solve(instance, "grouped")).sequence


def by_class(instance, seed, time_limit):
    try:
        schedule = qualrun.solve(instance, "grouped").schedule
    except InputError:
        return []
    return schedule.sequence if isinstance(schedule, Schedule) else []


def by_value(instance, seed, time_limit):
    return [(family.name, family.jobs) for family in instance.families][:: 1 if TRAINING.jobs else -1]


if __name__ == "__main__":
    methods = [by_module, by_function, by_class, by_value]
    runs = qualrun.run_study(instances=[generate("paper", 4, 2)], methods=methods, out="from-script", report=False)
    runs.to_csv(sys.argv[1], index=False)
