"""What a plan says of the plan before it."""

import json
from dataclasses import replace

import pytest

from qualrun import Family, Instance, Lot, Machine, Plan, solve
from qualrun.compare.planning.variants import varied
from qualrun.plan.since import since_previous
from qualrun.plan.wording import summary_of

SIX = "2026-03-02 06:00"
LOTS = [Lot("a", "A", due=30), Lot("b", "A", due=70), Lot("c", "A", due=50)]
QUEUE = Instance([Family("A", 3, 30, 0, 0, None)], lots=LOTS, machines=[Machine("T1")], time_unit="min")
FIRST = Plan(solve(QUEUE, "fifo"), start_at=SIX)


def again(instance, previous=FIRST, start_at=SIX):
    return Plan(solve(instance, previous=previous, freeze=1000), start_at=start_at)


@pytest.mark.parametrize("previous", [FIRST, json.loads(json.dumps(FIRST.to_dict()))], ids=["plan", "json"])
def test_a_new_down_time_is_named_with_who_slips_and_who_turns_late(previous):
    plan = again(varied(QUEUE, "down:T1=30..50"), previous)
    assert summary_of(plan)["changes"].splitlines() == [
        "1 lot now late: b",  # c was late before
        "2 lots slipped: b by 20 min, c by 20 min",
        "T1 is down from 06:30 until 06:50",
    ]


def test_the_two_plans_are_compared_on_the_clock():
    first = Plan(solve(varied(QUEUE, "down:T1=200..300"), "fifo"), start_at=SIX)
    lots = [replace(lot, due=lot.due - 30) for lot in LOTS[1:]]
    rest = replace(QUEUE, families=[replace(QUEUE.families[0], jobs=2)], lots=lots)
    since = since_previous(again(varied(rest, "down:T1=170..270"), first.to_dict(), "2026-03-02 06:30"))
    assert since == ([], [], [], {}, {}, [], ["a"], True)
    since = since_previous(again(varied(rest, "down:T1=170..271"), first.to_dict(), "2026-03-02 06:35"))
    assert (since.down, since.later) == ([("T1", "down from 09:25 until 11:06")], {"b": 5, "c": 5})


def test_of_a_result_without_the_lots_ends_only_what_is_known_is_said():
    bare = {key: value for key, value in FIRST.to_dict().items() if key not in ("ends", "down")}
    since = since_previous(again(varied(QUEUE, "down:T1=30..50"), bare))
    assert (since.later, since.is_whole) == ({"c": 20}, False)
    assert not since_previous(again(QUEUE, bare | {"ends": [1]})).is_whole


@pytest.mark.parametrize(
    ("start_by", "words"), [(59, "keep the limit"), (20, "be 10 min over"), (-90, "be 2 h over")]
)
def test_a_limit_that_the_freeze_breaks_is_laid_to_it(start_by, words):
    families = [Family(name, 1, 20, 60, 0, None) for name in "AB"]
    lots, tool = [Lot("L2", "B"), Lot("L3", "A", start_by=start_by)], Machine("T1", set_up_for="A", free_at=30)
    instance = Instance(families, lots=lots, machines=[tool], time_unit="min", objective="balanced")
    previous = {"batches": [{"machine": "T1", "lots": ["L2"]}]}
    plan = Plan(solve(instance, previous=previous, freeze=45))
    assert summary_of(plan)["blocked"].endswith(f"because of the freeze; run first, it would {words}")
    assert plan.to_dict()["blocked"] == {"L3": max(30 - start_by, 0)}
    assert "blocked" not in summary_of(Plan(solve(instance, previous=previous)))


def test_a_limit_that_could_be_kept_after_the_freeze_is_not_laid_to_it():
    instance = replace(QUEUE, lots=[*LOTS[:2], Lot("c", "A", start_by=30)])
    plan = Plan(solve(instance, previous=FIRST, freeze=1))
    assert (plan.queue_time_excess, "blocked" in summary_of(plan)) == ({"c": 30}, False)
