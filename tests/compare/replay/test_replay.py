from dataclasses import replace

import pytest

from qualrun import Family, InputError, Instance, Lot, Machine, generate, replay, solve
from qualrun.compare.planning.ageing import aged
from qualrun.compare.replay.outcomes import queue_in


def newest_first(waiting, machine):
    able = [lot for lot in waiting.lots.listed if lot.family not in machine.cannot_run]
    able = [lot for lot in able if lot.machines is None or machine.name in lot.machines]
    return max(able, key=lambda lot: lot.release)


POLICIES = ["fifo", "edd", "atcs", "rule", "plan", "plan:interval=90", "plan:lookahead=yes", newest_first]
FAMILIES = [Family("A", 2, 10, 2, 30, 0), Family("B", 1, 20, 3, 30, None)]
LOTS = [Lot("a1", "A", due=5, weight=2), Lot("b1", "B", release=1, due=100), Lot("a2", "A", release=2, due=30)]
SMALL = Instance(FAMILIES, lots=LOTS)


def with_lots(instance, lots):
    families = [replace(f, jobs=sum(lot.family == f.name for lot in lots)) for f in instance.families]
    return replace(instance, families=families, lots=lots)


def ran(instance, policy, **options):
    [outcome] = replay(instance, [policy], **options).policies.values()
    return [(job.lot, job.machine, job.start) for job in outcome.schedule.timetable]


def test_a_small_stream_comes_to_what_was_worked_out_by_hand():
    found = replay(SMALL, ["fifo", "plan"]).policies
    # fifo ends a1 at 12, b1 at 35, and a2 at 77 after a qual-run. The plan ends a2 at 22 and b1 at 45.
    fifo = {
        "makespan": 77,
        "tardiness": 14 + 47,
        "flow_time": 24 + 34 + 75,
        "lost_time": 37,
        "queue_time_excess": 0,
    }
    assert found["fifo"].measures == fifo
    assert (found["fifo"].late, found["fifo"].longest_wait, found["fifo"].means["tardiness"]) == (2, 65, 61 / 4)
    assert [part.tolist() for part in queue_in(found["fifo"].schedule)] == [[0, 1, 2, 12, 35], [0, 1, 2, 1, 0]]
    assert found["plan"].schedule.lots == ("a1", "a2", "b1")


@pytest.mark.parametrize("policy", [*POLICIES, "plan:notice=50"])
@pytest.mark.parametrize(("kind", "machines"), [("stream", 1), ("shift-full", 3)])
def test_changing_the_future_never_changes_the_past(policy, kind, machines):
    stream = generate(kind, 6, 3, machines=machines, lots=36, threshold=(2, 5))
    lots, notice = stream.lots.listed, 50 * (policy == "plan:notice=50")
    cut = sorted(lot.release for lot in lots)[26]
    future = [Lot(f"X{n}", "F2", release=cut + 1 + n, due=cut, weight=9.5, processing=0.25 + n) for n in range(5)]
    other = with_lots(stream, [*future, *(lot for lot in lots if lot.release <= cut)])
    before, after = ([job for job in ran(each, policy) if job[2] <= cut - notice] for each in (stream, other))
    assert before == after
    assert len(before) > 4


@pytest.mark.parametrize("policy", POLICIES)
def test_no_lot_starts_before_it_arrives_or_works_through_a_down_window(policy):
    stream = generate("shift-full", 5, 1, machines=3, lots=25)
    lots, machines = {lot.name: lot for lot in stream.lots.listed}, {m.name: m for m in stream.machines}
    [outcome] = replay(stream, policy).policies.values()
    assert sorted(outcome.schedule.lots) == sorted(lots)
    for job in outcome.schedule.timetable:
        assert job.start >= max(0, lots[job.lot].release)
        assert all(job.end <= begin or job.start >= until for begin, until in machines[job.machine].down)


def test_a_function_for_the_oldest_lot_is_fifo_and_sees_only_what_has_arrived():
    stream, seen = generate("stream", 5, 2, lots=40), []

    def oldest(waiting, machine):
        seen.extend(machine.free_at - lot.release for lot in waiting.lots.listed)
        return min(waiting.lots.listed, key=lambda lot: lot.release).name

    assert ran(stream, oldest) == ran(stream, "fifo")
    assert min(seen) == 0
    ran(stream, oldest, notice=100)
    assert -100 <= min(seen) < 0


def test_with_notice_a_plan_waits_for_an_urgent_lot():
    stream = with_lots(SMALL, [Lot("b", "B"), Lot("hot", "A", release=4, weight=50)])
    assert ran(stream, "plan") == ran(stream, "plan", notice=3) == [("b", None, 0), ("hot", None, 23)]
    assert ran(stream, "plan", notice=4) == [("hot", None, 4), ("b", None, 16)]


def test_between_two_plans_a_lot_goes_to_the_tool_that_is_set_up_for_it():
    families = [Family("A", 1, 20, 60, 0, None), Family("B", 1, 20, 60, 0, None)]
    machines = [Machine("T1", set_up_for="A"), Machine("T2", set_up_for="B")]
    stream = Instance(families, machines=machines, lots=[Lot("b", "B", release=5), Lot("a", "A", release=100)])
    for policy in ("plan", "plan:interval=15", "plan:interval=15:lookahead=no"):
        assert ran(stream, policy) == [("a", "T1", 100), ("b", "T2", 5)]


def test_a_machine_that_is_down_chooses_when_it_is_back():
    lots = [Lot("b", "B"), Lot("hot", "A", release=40, weight=50)]
    stream = replace(with_lots(SMALL, lots), machines=[Machine("T", down=[(10, 50)])])
    assert ran(stream, "plan") == ran(stream, newest_first) == [("hot", "T", 50), ("b", "T", 62)]


def test_a_seed_repeats_exactly():
    stream = generate("shift", 12, 5, machines=2, lots=30)
    assert replay(stream, seed=4).to_dict(jobs=True) == replay(stream, seed=4).to_dict(jobs=True)


def test_the_plan_beats_every_rule_on_a_busy_group():
    found = replay(generate("stream", 30, 7, machines=4, lots=200), ["fifo", "atcs", "atcs-tuned", "rule", "plan"])
    values = {label: outcome.schedule.value for label, outcome in found.policies.items()}
    assert values.pop("plan") < min(values.values())
    assert values["atcs-tuned"] <= values["atcs"]


def test_ageing_goes_with_balanced_unless_it_is_asked_for():
    names = ["plan", "plan:ageing=no", "plan:objective=flow_time", "plan:objective=flow_time:ageing=yes"]
    found = replay(SMALL, names).policies
    assert [outcome.options["ageing"] for outcome in found.values()] == [True, False, False, True]


def test_ageing_brings_a_lot_that_has_long_waited_to_the_front():
    fresh = [Lot(f"a{n}", "A") for n in range(8)]
    families = [Family("A", 8, 10, 2, 30, None), FAMILIES[1]]
    queue = Instance(families, lots=[*fresh, Lot("old", "B", release=-5000)], objective="flow_time")
    assert solve(queue, "search", iterations=2).schedule.lots[-1] == "old"
    assert solve(queue, "search", iterations=2, ageing=True).schedule.lots[0] == "old"
    # The mean wait is a ninth of the lot's, so the weight is 1 + 3**3; and three lots come for each of 8 + 28.
    assert [lot.weight for lot in aged(queue).lots.listed] == [1] * 8 + [28]
    assert dict(aged(queue).objective) == {"flow_time": 1, "lost_time": 108}


def test_a_lot_with_decimals_that_comes_last_does_not_age_the_others():
    stream = generate("stream", 6, 3, lots=60, threshold=(2, 5))
    finer = with_lots(stream, [*stream.lots.listed, Lot("last", "F1", release=100_000.001)])
    assert ran(finer, "plan")[:-1] == ran(stream, "plan")


def test_an_empty_stream_comes_to_nothing():
    assert {outcome.schedule.value for outcome in replay(with_lots(SMALL, [])).policies.values()} == {0}


@pytest.mark.parametrize(
    ("policies", "options", "message"),
    [
        (["plna"], {}, "unknown policy"),
        (["plan:notise=3"], {}, "notice"),
        (["fifo:interval=3"], {}, "has no options"),
        (["plan:ageing=maybe"], {}, "yes or no"),
        (["fifo"], {"interval": -1}, "must not be negative"),
        (["fifo"], {"history": "week.csv"}, "no keyword"),
        (["fifo", "fifo"], {}, "twice"),
        ([], {}, "at least one"),
        (["actual"], {}, "needs a history"),
        ([lambda *_: None], {}, "starts none of the 3"),
        ([lambda *_: "a2"], {}, "no waiting lot"),
        ([lambda _: None], {}, "must take"),
    ],
)
def test_a_bad_request_is_named(policies, options, message):
    with pytest.raises(InputError, match=message):
        replay(SMALL, policies, **options)


def test_a_function_may_not_choose_a_lot_that_its_machine_cannot_run():
    stream = with_lots(SMALL, [Lot("a", "A"), Lot("b", "B")])
    with pytest.raises(InputError, match="machine 'T' may not run"):
        replay(replace(stream, machines=[Machine("T", cannot_run=["B"]), Machine("U")]), lambda *_: "b")


def test_counts_of_jobs_are_no_stream():
    with pytest.raises(InputError, match="arrival times"):
        replay(generate())
