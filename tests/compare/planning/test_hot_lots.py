"""Hot lots against a search of its own, which prices every order on every machine from the definition."""

import math
import random
from dataclasses import replace
from fractions import Fraction
from itertools import combinations_with_replacement, pairwise, permutations

import pytest
from samples import awkward_instance, worked_example

from qualrun import Family, InputError, Instance, Plan, certify, solve
from qualrun.compare.planning.hot_lots import hot_opening
from qualrun.compare.planning.methods import METHODS, Method
from qualrun.instances.problem.machine import Machine


def exact(time):
    return Fraction(str(time))


def end_of(instance, machine, names):
    families = {family.name: family for family in instance.families}
    now, last, ran = exact(machine.free_at), machine.set_up_for, {}
    for place, name in enumerate(names):
        family = families[name]
        if name in machine.cannot_run:
            return math.inf
        last_end = machine.last_end.get(name, -machine.age.get(name, family.age))
        before = (-1 - machine.since.get(name, family.since), exact(last_end))
        then, ended = ran.get(name, before)
        count = place - then - 1 + (instance.threshold_rule == "reaches")
        expired = family.threshold is not None and count > family.threshold
        expired |= family.valid_for is not None and now - ended > exact(family.valid_for)
        now += exact(family.setup) * (name != last) + exact(family.qual_run) * expired + exact(family.processing)
        last, ran[name] = name, (place, now)
    return now


def machines_of(instance):
    return instance.machines or [Machine("only", set_up_for=instance.set_up_for)]


def openings_of(instance, hot):
    """Each hot lot on the machine where it ends first, or of those, on the one that turns to it last."""
    lanes = [(machine, []) for machine in machines_of(instance)]
    for name in hot:
        ends = [(end_of(instance, m, [*lane, name]), -end_of(instance, m, lane)) for m, lane in lanes]
        lanes[ends.index(min(ends))][1].append(name)
    return [lane for _, lane in lanes]


def least_makespan(instance, hot):
    jobs = [family.name for family in instance.families for _ in range(family.jobs)]
    for name in hot:
        jobs.remove(name)
    machines, openings = machines_of(instance), openings_of(instance, hot)
    return min(
        max(
            end_of(instance, machine, [*opening, *order[a:b]]) if opening or a < b else 0
            for machine, opening, (a, b) in zip(machines, openings, pairwise((0, *cuts, len(jobs))), strict=True)
        )
        for order in set(permutations(jobs))
        for cuts in combinations_with_replacement(range(len(jobs) + 1), len(machines) - 1)
    )


def named_lots(instance):
    lots = {f.name: [f"{f.name}-{number}" for number in range(f.jobs)] for f in instance.families}
    return replace(instance, lots=lots)


def hot_lots(instance, rng):
    lots = [lot for queue in instance.lots.values() for lot in queue]
    first = rng.sample(lots, min(len(lots), rng.randint(1, 3)))
    return first, [lot.partition("-")[0] for lot in first]


def tiny_group(rng):
    families = [
        Family(
            name,
            rng.randint(1, 2),
            *(rng.randint(1, 9), rng.randint(0, 4), rng.randint(0, 12)),
            threshold=rng.choice([None, 0, 1, 2]),
            since=rng.randint(0, 2),
            valid_for=rng.choice([None, rng.randint(0, 20)]),
            age=rng.randint(0, 8),
        )
        for name in "ABC"
    ]
    machines = [
        Machine(
            f"T{number}",
            free_at=rng.choice([0, 0, 2.5, 7]),
            set_up_for=rng.choice([None, *"ABC"]),
            cannot_run=rng.sample("ABC", rng.randint(0, 1) if number else 0),
            since={rng.choice("ABC"): rng.randint(0, 2)},
            age={rng.choice("ABC"): rng.randint(0, 9)},
        )
        for number in range(rng.choice([1, 2, 2, 3]))
    ]
    return named_lots(Instance(families, machines=machines))


def assert_best(instance, rng, method):
    first, families = hot_lots(instance, rng)
    result = solve(instance, method, first=first)
    assert (result.status, exact(result.makespan)) == ("optimal", least_makespan(instance, families))
    assert result.first == tuple(first)
    return result


def test_the_bound_and_the_cost_are_those_of_the_whole_schedule():
    for seed in range(150):
        instance = named_lots(awkward_instance(seed, 3, 2))
        if instance.jobs:
            result = assert_best(instance, random.Random(seed), "bnb")
            assert result.schedule.lots[: len(result.first)] == result.first
            assert exact(Plan(result).first_cost) == exact(result.makespan) - least_makespan(instance, [])
            assert result.trace[-1].overhead == result.overhead


def test_in_a_group_the_rest_starts_where_the_hot_lots_leave_each_machine():
    for seed in range(40):
        rng = random.Random(seed)
        instance = tiny_group(rng)
        first, families = hot_lots(instance, rng)
        opening = hot_opening(instance, first)
        opened = zip(instance.machines, openings_of(instance, families), strict=True)
        ends = [end_of(instance, machine, lane) for machine, lane in opened if lane]
        assert max(least_makespan(opening.rest, []), *ends) == least_makespan(instance, families), seed
        lanes = solve(instance, "grouped", first=first).schedule.sequences.values()
        for lane, hot in zip(lanes, openings_of(instance, families), strict=True):
            assert lane[: len(hot)] == hot


def test_a_group_is_proved_under_the_condition():
    for seed in range(8):
        rng = random.Random(seed)
        assert_best(tiny_group(rng), rng, "bnb")


@pytest.mark.parametrize("method", METHODS)
def test_every_method_runs_them_first(method):
    families = [Family("A", 2, 5, 2, 9, 1), Family("B", 2, 5, 3, 20, 2, since=1), Family("C", 1, 5, 1, 7, 2)]
    instance = named_lots(Instance(families, set_up_for="A"))
    result = solve(instance, method, first="C-0, A-1", time_limit=None if METHODS[method].exact else 0.05)
    assert result.schedule.lots[:2] == ("C-0", "A-1")
    assert result.bound is None or result.makespan_bound == least_makespan(instance, ["C", "A"])


def test_ctrl_c_keeps_the_plan_and_leaves_the_cost_open(monkeypatch):
    def interrupted(run, _):
        run.interrupted = True

    monkeypatch.setattr(Method, "load", lambda *_: interrupted)
    result = solve(worked_example(), first=["C"])
    assert (result.interrupted, result.schedule.sequence[0], result.bound) == (True, "C", 12)
    assert (Plan(result).first_cost, Plan(result).to_dict()["unconstrained"]) == (None, None)


def test_a_stored_result_says_under_which_condition_it_holds():
    data = solve(worked_example(), first=["C", "C", "C"]).to_dict()
    assert (data["first"], data["unconstrained"]["overhead"]) == (["C", "C", "C"], 80)
    assert (data["status"], data["bound"] > 80) == ("optimal", True)
    assert "first" not in solve(worked_example()).to_dict()


def test_certify_compares_with_the_schedules_that_run_them_first():
    instance = named_lots(worked_example())
    hot = solve(instance, first=["C-3", "C-1", "C-2"])
    assert certify(instance, hot, first=hot.first).status == "optimal"
    assert (certify(instance, hot).status, certify(instance, hot).best) == ("feasible", 80)
    with pytest.raises(InputError, match=r"does not begin with .* 'C-1'"):
        certify(instance, hot, first=["C-1"])


@pytest.mark.parametrize("own_order", [False, True])
def test_a_start_that_runs_them_later_has_them_moved_up(own_order):
    instance = named_lots(worked_example())
    start = solve(instance, first=["A-5"] if own_order else None)
    result = solve(instance, first=["C-2"], start=start, time_limit=0)
    assert result.schedule.lots[0] == "C-2"
    assert next(lot for lot in result.schedule.lots if lot < "B") == ("A-5" if own_order else "A-0")


@pytest.mark.parametrize(
    ("first", "message"),
    [
        (["a-1"], "unknown lot 'a-1' to run first; did you mean 'A-1'"),
        ("A-1,A-1", "named 2 times"),
        ({"A-1"}, "a list of lots in order"),
        ([7], "as text"),
    ],
)
def test_bad_lots_are_refused(first, message):
    with pytest.raises(InputError, match=message):
        solve(named_lots(worked_example()), first=first)


def test_without_lots_no_more_jobs_can_be_first_than_a_family_has():
    with pytest.raises(InputError, match="5 jobs of family 'C' are to run first, but it has 4"):
        solve(worked_example(), first=["C"] * 5)
