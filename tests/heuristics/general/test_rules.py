"""The dispatching rules."""

import math
from dataclasses import replace

import pytest

from qualrun import Family, Instance, Lot, Machine, evaluate, generate, solve
from qualrun.heuristics.general.rules import RULES, best_rule, dispatched


def order(instance, rule):
    return " ".join(solve(instance, rule).schedule.lots)


def one_family(*lots, **options):
    return Instance([Family("A", len(lots), 10, 0, 0, None)], lots=lots, objective="tardiness", **options)


def test_fifo_and_edd_choose_among_the_lots_that_have_arrived():
    instance = one_family(
        Lot("urgent", "A", release=15, due=0),
        Lot("second", "A", due=50),
        Lot("third", "A", due=40),
        Lot("oldest", "A", release=-5),
    )
    assert order(instance, "fifo") == "oldest second third urgent"
    assert order(instance, "edd") == "third second urgent oldest"


def test_the_rule_takes_its_classes_in_turn():
    families = [
        Family("expired", 1, 1, 1, 5, 1, since=2),
        Family("qualified", 1, 1, 1, 5, 9),
        Family("set-up", 2, 1, 1, 5, 9),
        Family("last-chance", 1, 1, 1, 5, 3, since=1),
    ]
    schedule = solve(Instance(families, set_up_for="set-up"), "rule").schedule
    assert schedule.sequence == ["set-up", "set-up", "last-chance", "qualified", "expired"]
    families[3] = replace(families[3], since=3)
    assert solve(Instance(families, set_up_for="set-up"), "rule").schedule.sequence[0] == "last-chance"


def test_atcs_follows_its_formula():
    instance = generate("shift-tardiness", 10, 3)
    families = {family.name: replace(family, threshold=None) for family in instance.families}
    instance = replace(instance, families=families.values())
    mean_time, mean_setup = (
        sum(getattr(f, key) for f in families.values()) / 10 for key in ("processing", "setup")
    )
    left, done, now, set_up = list(instance.lots.listed), [], 0, instance.machines[0].set_up_for

    def index(lot):
        time, setup = families[lot.family].processing, families[lot.family].setup * (lot.family != set_up)
        return lot.weight / time * math.exp(-max(lot.due - time - now, 0) / (2 * mean_time) - setup / mean_setup)

    while left:
        now = max(now, min(lot.release for lot in left))
        done.append(lot := max((lot for lot in left if lot.release <= now), key=lambda lot: (index(lot), -lot.due)))
        left.remove(lot)
        now += families[lot.family].processing + families[lot.family].setup * (lot.family != set_up)
        set_up = lot.family
    usual = evaluate(instance, [lot.name for lot in done]).value
    assert solve(instance, "atcs").value < dispatched(instance, "atcs", settings=1).value == usual


@pytest.mark.parametrize("rule", RULES)
def test_a_lot_is_not_left_to_wait_for_a_machine_that_goes_down(rule):
    machines = [Machine("T1", down=[(5, 500)]), Machine("T2", free_at=20)]
    assert solve(one_family(Lot("a", "A", due=0), machines=machines), rule).makespan == 30


def test_the_best_rule_is_the_least_of_all():
    for seed in range(3):
        instance = generate("shift-full", 8, seed, machines=3)
        assert best_rule(instance)[1].value == min(solve(instance, rule).value for rule in RULES)
