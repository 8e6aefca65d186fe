"""Planning again, against a search of all schedules that knows nothing of how it is done."""

import json
from dataclasses import replace
from itertools import permutations, product

import pytest

from qualrun import (
    Family,
    InputError,
    Instance,
    Lot,
    Machine,
    Plan,
    QualrunWarning,
    Result,
    evaluate,
    generate,
    solve,
    write,
)
from qualrun.cli.main import main
from qualrun.compare.planning.variants import varied
from qualrun.plan.wording import summary_of


def shift(names, machines=2, **fields):
    lots = [Lot(name, "A", **fields.get(name, {})) for name in names]
    return Instance([Family("A", len(lots), 10, 0, 0, None)], lots=lots, machines=machines, objective="flow_time")


def last_plan(**lanes):
    return {"batches": [{"machine": machine, "lots": list(lots)} for machine, lots in lanes.items()]}


def lanes_of(result):
    lanes = {machine.name: [] for machine in result.instance.machines}
    for job in result.schedule.timetable:
        lanes[job.machine].append(job.lot)
    return lanes


def every_schedule(instance):
    names = [lot.name for lot in instance.lots.listed]
    for order, cut in product(permutations(names), range(len(names) + 1)):
        try:
            yield evaluate(instance, dict(zip(lanes_of_names(instance), (order[:cut], order[cut:]), strict=True)))
        except InputError:  # a lot on a machine that may not run it
            continue


def lanes_of_names(instance):
    return [machine.name for machine in instance.machines]


@pytest.mark.parametrize(("price", "moves", "value"), [(9, 1, 40), (10, 0, 50), (10**17, 0, 50)])
def test_a_lot_changes_its_tool_only_for_more_than_the_price(price, moves, value):
    instance = shift("abc", [Machine("T1"), Machine("T2", free_at=10)])
    result = solve(instance, previous=last_plan(T1="abc"), move_price=price)
    assert (len(result.changes.moved), result.value - 10) == (moves, value)
    assert (result.value_bound, result.least_value, result.least_moves) == (50, 50, 1)
    assert result.status == ("optimal" if moves else "feasible")


@pytest.mark.parametrize("seed", range(100, 106))
def test_the_plan_and_its_bound_agree_with_all_schedules_that_keep_the_frozen_lots(seed):
    instance = generate("shift-full", 3, seed, machines=2, lots=5)
    before = solve(instance, "grouped")
    freeze, price = sorted(job.start for job in before.schedule.timetable)[2], before.value // 20
    result = solve(instance, previous=before, freeze=freeze, move_price=price)
    frozen = {job for job in before.schedule.timetable if job.start < freeze}
    home = {job.lot: job.machine for job in before.schedule.timetable}

    def with_prices(schedule):
        return schedule.value + price * sum(home[job.lot] != job.machine for job in schedule.timetable)

    def opens_with_the_frozen(schedule):
        others = [job for job in schedule.timetable if job not in frozen]
        ahead = any(job.machine == own.machine and job.start < own.start for job in others for own in frozen)
        return frozen <= set(schedule.timetable) and not ahead

    allowed = [schedule for schedule in every_schedule(instance) if opens_with_the_frozen(schedule)]
    assert set(result.frozen) == {job.lot for job in frozen}
    assert result.schedule in allowed
    assert result.value_bound == result.least_value == min(schedule.value for schedule in allowed)
    assert with_prices(result.schedule) == min(map(with_prices, allowed))


def test_lots_come_and_go_and_a_tool_is_lost():
    instance = shift("bcdeh", d={"weight": 5}, h={"release": 100})
    result = solve(instance, previous=last_plan(T1="abcd", T9="e"), move_price=1000)
    assert lanes_of(result)["T1"][:3] == ["d", "b", "c"]
    assert result.changes == ((), (("e", "T9", "T2"),), ("h",), ("a",), ("d",))
    assert "1 lot had to leave a tool: e (T9 to T2)" in summary_of(Plan(result))["changes"]


def test_hot_lots_follow_the_frozen_ones_and_the_status_says_so():
    result = solve(shift("abcd", 1), previous={"batches": [{"lots": list("abcd")}]}, freeze=11, first=["d", "a"])
    plan = Plan(result)
    assert (result.frozen, result.schedule.lots) == (("a", "b"), ("a", "b", "d", "c"))
    assert summary_of(plan)["status"].endswith("given that the frozen lots run first, and then the hot lots")
    assert plan.baseline.lots[:3] == ("a", "b", "d")
    assert plan.why("c").next.position == 4


def test_a_plan_that_cannot_be_bettered_stays_as_it_is():
    instance = replace(shift("abcdef"), objective="makespan")
    result = solve(instance, previous=last_plan(T1="fdb", T2="eac"))
    assert (lanes_of(result), any(result.changes)) == ({"T1": list("fdb"), "T2": list("eac")}, False)


def test_a_lot_behind_a_down_time_is_not_frozen():
    instance = varied(shift("abcd"), "down:T2=5..500")
    result = solve(instance, previous=last_plan(T1="ab", T2="cd"), freeze=5)
    assert (result.frozen, lanes_of(result)["T2"]) == (("a",), [])


def test_the_command_may_write_over_the_previous_result(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write(shift("abcd"), "shift.json")
    write(Result("mine", evaluate(shift("abcd"), {"T1": "ab", "T2": "cd"}), None, 0), "plan.json")
    line = "solve shift.json --previous plan.json --change down:T2 --freeze 1 --out plan.json --out plan.html"
    assert main(line.split()) == 0
    assert "changes   2 lots had to leave a tool" in capsys.readouterr().out
    data = json.loads((tmp_path / "plan.json").read_text())
    assert (data["frozen"], data["changes"]["displaced"][0]["before"]) == (["a"], "T2")
    assert "T2 → T1" in (tmp_path / "plan.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"freeze": 5}, "need the previous plan"),
        ({"previous": last_plan(T1="a"), "freeze": "soon"}, "must be a number"),
        ({"previous": last_plan(T1="a"), "move_price": -1}, "must not be negative"),
        ({"previous": last_plan(T1="a"), "method": "fifo"}, "exact method or search"),
        ({"previous": last_plan(T1="a", T2="a")}, "'a' is in the previous plan 2 times"),
        ({"previous": {"batches": [{"family": "A", "jobs": 2}]}}, "must name its lots"),
        ({"previous": {"families": []}}, "is no result"),
        ({"previous": 7}, "must be a Result"),
    ],
)
def test_bad_terms_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        solve(shift("ab"), **options)


def test_a_plan_of_other_lots_is_warned_of():
    with pytest.warns(QualrunWarning, match="nothing of that plan is kept"):
        assert solve(shift("ab"), previous=last_plan(T1="xy")).changes.gone == ("x", "y")
