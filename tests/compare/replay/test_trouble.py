"""Failures, noise, routes and seeds in a replay."""

import json
import math
from dataclasses import replace
from itertools import pairwise
from statistics import fmean, stdev

import numpy as np
import pytest
from route_samples import shop_document

from qualrun import (
    Family,
    InputError,
    Instance,
    Lot,
    Machine,
    Operation,
    QualrunWarning,
    generate,
    read,
    replay,
    solve,
)
from qualrun.compare.replay.trouble import Trouble, world_of
from qualrun.heuristics.general.rules import dispatched
from qualrun.instances.problem.evaluator import price_orders
from qualrun.instances.problem.instance import scale_of
from qualrun.instances.problem.schedule import ledger_of, timeline_of
from qualrun.instances.problem.timing import Orders

FIXED = "patient:queue=1:min_load=2:patience=40:backlog=0.5:slack_factor=2:setup_factor=2"
AREA = generate("area-stream", 4, 1, machines=2, lots=24)


def oldest(waiting, machine):
    """A full load of the family whose lot has waited longest."""
    there = [lot for lot in waiting.lots.listed if lot.release <= machine.free_at]
    able = sorted((lot for lot in there if lot.route[0].family in machine.runs), key=lambda lot: lot.release)
    return [lot for lot in able if lot.route[0].family == able[0].route[0].family][: machine.capacity or 1]


POLICIES = ["fifo", "atcs", "rule", FIXED, "plan", "plan:interval=30", "plan:lookahead=no", oldest]


def loads(instance, policy, **options):
    [outcome] = replay(instance, [policy], **options).policies.values()
    return outcome.schedule.loads


def furnace(*releases, **failures):
    families = [Family("clean", len(releases), 20, 4, 0, None), Family("oxide", len(releases), 100, 0, 0, None)]
    route = [Operation("clean"), Operation("oxide", min_wait=5, max_wait=40)]
    machines = [
        Machine("W", runs=["clean"], failures=failures.get("W", ())),
        Machine("F", runs=["oxide"], capacity=2, failures=failures.get("F", ())),
    ]
    lots = [Lot(name, route=route, release=release) for name, release in zip("abc", releases, strict=False)]
    return Instance(families, lots=lots, machines=machines)


def test_a_small_area_with_failures_comes_to_what_was_worked_out_by_hand():
    # W fails during a's setup, and twice at once during b. F fails while idle, and again during a.
    stream = furnace(0, 0, 0, W=[(2, 12), (40, 45), (43, 50)], F=[(30, 60), (100, 110)])
    outcome = replay(stream, "fifo", objective="flow_time=1,queue_time_excess=10,lost_time=1").policies["fifo"]
    ran = [("".join(lot for lot, _ in x.jobs), x.start, x.processing_start, x.end) for x in outcome.schedule.loads]
    assert ran[:3] == [("a", 0, 14, 34), ("b", 34, 34, 64), ("c", 64, 64, 84)]
    assert ran[3:] == [("a", 60, 60, 170), ("bc", 170, 170, 270)]
    assert (outcome.broken, outcome.measures["queue_time_excess"], outcome.measures["lost_time"]) == (2, 66 + 46, 4)
    assert (outcome.schedule.value, outcome.longest_wait) == (170 + 270 + 270 + 1120 + 4, 101)


def test_a_load_that_a_failure_pushes_into_a_down_window_pauses_for_that_too():
    machines = [Machine("T", failures=[(5, 15)], down=[(18, 30)])]
    stream = Instance([Family("A", 1, 10, 0, 0, None)], lots=[Lot("a", "A")], machines=machines)
    assert loads(stream, "fifo")[0].end == 32


def test_solve_ignores_failures_and_says_so():
    with pytest.warns(QualrunWarning, match="failures"):
        assert solve(furnace(0, W=[(2, 12)]), "fifo").makespan == 129


@pytest.mark.parametrize("policy", POLICIES)
def test_later_lots_and_failures_change_no_earlier_decision(policy):
    lots = AREA.lots.listed
    cut = lots[15].release
    early = [replace(m, failures=[(100 + 90 * n, 160 + 90 * n)]) for n, m in enumerate(AREA.machines)]
    later = [replace(m, failures=[*m.failures, (cut + 1 + n, cut + 900)]) for n, m in enumerate(early)]
    twins = [replace(lot, name=f"X{lot.name}", release=cut + 1, weight=7) for lot in lots[:5]]
    families = [replace(family, jobs=None) for family in AREA.families]
    other = replace(AREA, families=families, machines=later, lots=[*twins, *lots[:16]])
    before, after = (
        [(x.machine, x.jobs, x.start) for x in loads(each, policy, failures="900/60", seeds=1) if x.start <= cut]
        for each in (replace(AREA, machines=early), other)
    )
    assert before == after
    assert len(before) > 15


@pytest.mark.parametrize("policy", ["plan", "plan:lookahead=no", FIXED, oldest])
def test_no_policy_knows_how_long_a_load_will_really_take(policy):
    from qualrun.compare.replay.policies import replayed

    [outcome] = replay(AREA, [policy], noise=0.2, seeds=1).policies.values()
    line, name = timeline_of(outcome.schedule), policy if callable(policy) else policy.partition(":")[0]
    world, cut = world_of(outcome.schedule.instance, Trouble(noise=0.2), 0), np.median(line.start)
    world.noise[line.job[line.end > cut]] += 0.5
    other = timeline_of(replayed(world, name, outcome.options))
    assert line.end.sum() != other.end.sum()
    for field in ("job", "machine", "start"):
        assert (
            getattr(line, field)[line.start <= cut].tolist() == getattr(other, field)[other.start <= cut].tolist()
        )


@pytest.mark.parametrize("policy", POLICIES)
def test_without_trouble_the_evaluator_confirms_every_time(policy):
    stream = replace(AREA, machines=[replace(m, setup_ahead=True, down=[(500, 560)]) for m in AREA.machines])
    [outcome] = replay(stream, [policy]).policies.values()
    line = timeline_of(outcome.schedule)
    orders = Orders.of(line.job, line.machine, np.diff(line.load, prepend=-1) == 0, line.start)
    priced = price_orders(outcome.schedule.instance, orders, is_record=True)
    assert priced.timetable == outcome.schedule.timetable


def test_the_simulator_sums_the_value_as_the_evaluator_does():
    for name in ("fifo", "rule"):
        schedule = replay(AREA, name).policies[name].schedule
        assert dispatched(schedule.instance, name).value == ledger_of(schedule).value


def test_drawn_trouble_has_the_means_asked_for():
    stream = generate("stream", 4, lots=2000)
    world = world_of(stream, Trouble((200, 30), 0.05), 3)
    [windows] = world.failures
    times = np.diff(windows.ravel() / scale_of(world.instance), prepend=0).reshape(-1, 2)
    assert times.mean(axis=0) == pytest.approx([200, 30], rel=0.06)
    assert times.std(axis=0) == pytest.approx([200, 30], rel=0.1)
    assert (world.noise.min(), world.noise.max()) == pytest.approx((-0.05, 0.05), abs=0.001)


def test_noise_is_within_its_share_and_the_same_for_every_policy():
    stream = Instance([Family("A", 30, 7, 0, 0, None)], lots=[Lot(f"L{n}", "A", due=-n) for n in range(30)])
    found = replay(stream, ["fifo", "edd"], noise=0.05, seeds=1).policies.values()
    one, other = ({x.jobs[0][0]: round(x.end - x.start, 6) for x in each.schedule.loads} for each in found)
    assert one == other
    assert list(one) != list(other)
    assert 6.65 <= min(one.values()) < 6.8 < 7.2 < max(one.values()) <= 7.35


def test_the_verdict_has_the_paired_interval_of_its_seeds():
    data = replay(AREA, ["fifo", "patient"], failures=(2000, 200), seed=3, seeds=4).to_dict()
    assert json.loads(json.dumps(data, allow_nan=False))["seeds"] == [3, 4, 5, 6]
    assert data["failures"] == {"mttf": 2000, "mttr": 200}
    fifo, patient = ([run["value"] for run in each["runs"]] for each in data["policies"].values())
    assert fifo[2] == replay(AREA, "fifo", failures="2000/200", seed=5, seeds=1).policies["fifo"].schedule.value
    gaps, [verdict] = np.subtract(patient, fifo).tolist(), data["verdicts"]
    half = 3.1824 * stdev(gaps) / math.sqrt(4)
    assert verdict["interval"] == pytest.approx((fmean(gaps) - half, fmean(gaps) + half), rel=1e-3)
    assert verdict["verdict"] == ("better" if fmean(gaps) + half < 0 else "not clearly different")


def test_the_settings_that_were_found_for_patient_give_the_same_again():
    found = replay(AREA, "patient:queue=3").policies["patient:queue=3"]
    assert found.options["queue"] == 3
    assert "queue" not in found.tuned
    again = "patient:queue=3" + "".join(f":{key}={found.options[key]}" for key in found.tuned)
    assert loads(AREA, again) == found.schedule.loads


def test_a_function_can_wait_for_a_time_and_then_start_a_load():
    def full_or_late(waiting, machine):
        return 70 if machine.capacity and machine.free_at < 70 else oldest(waiting, machine)

    assert [(x.start, len(x.jobs)) for x in loads(furnace(0, 0), full_or_late) if x.machine == "F"] == [(70, 2)]


@pytest.mark.parametrize(
    ("answer", "message"), [(["a", "b"], "one lot at a time"), (["a", "a"], "no waiting lot"), (0, "no later time")]
)
def test_a_wrong_answer_of_a_function_is_named(answer, message):
    with pytest.raises(InputError, match=message):
        replay(furnace(0, 0), lambda *_: answer)


def broken(waiting, machine):
    return 1 / 0


def test_a_function_that_raises_does_not_lose_the_others():
    with pytest.warns(QualrunWarning, match="broken is left out: it raised ZeroDivisionError"):
        found = replay(AREA, [broken, "fifo"])
    assert (list(found.policies), list(found.to_dict()["errors"])) == (["fifo"], ["broken"])


def test_seeds_in_other_processes_give_the_same_and_progress_never_goes_back():
    seen, options = [], {"failures": "900/60", "seeds": 2}
    here = replay(AREA, ["fifo", oldest], on_progress=lambda label, n: seen.append((label, n)), **options)
    with pytest.warns(QualrunWarning):
        there = replay(AREA, ["fifo", oldest, broken], jobs=2, **options)
    assert there.to_dict(jobs=True)["policies"] == here.to_dict(jobs=True)["policies"]
    assert "ZeroDivisionError" in there.errors["broken"]
    assert all(one <= other for one, other in pairwise(seen))
    assert seen[-1] == ("oldest", 2 * AREA.jobs)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"failures": "600"}, "such as 10080/600"),
        ({"failures": "0/5"}, "above 0"),
        ({"failures": "0.0001/5"}, "for each tool"),
        ({"noise": 5}, "such as 0.05"),
        ({"seeds": 0}, "at least 1"),
    ],
)
def test_bad_trouble_is_named(options, message):
    with pytest.raises(InputError, match=message):
        replay(AREA, "fifo", **options)


def test_a_policy_that_may_wait_leaves_no_lot_behind_on_awkward_shops(tmp_path):
    for seed in (*range(6), 69, 100):  # in the last two, a batch tool sets up ahead for a lot on its way
        (path := tmp_path / "shop.json").write_text(json.dumps(shop_document(seed, 4 + seed % 25, seed % 7)))
        shop = read(path)
        for policy in ("patient:min_load=4:queue=2", "plan:lookahead=yes"):
            ran = loads(shop, policy, objective=shop.objective)
            assert sum(len(load.jobs) for load in ran) == shop.jobs
            assert max(load.end for load in ran) < 10_000


def test_looking_ahead_keeps_a_setup_for_the_lots_to_come():
    # Lots of B come in pairs. Changing T1 for the second gains 5 at once, but the next lot of A pays for it.
    families = [Family(name, None, 20, 15, 0, None) for name in "AB"]
    machines = [Machine("T1", set_up_for="A"), Machine("T2", set_up_for="B")]
    lots = [Lot(f"L{n}", "BBA"[n % 3], release=n // 3 * 100 + (1, 1, 50)[n % 3]) for n in range(60)]
    stream = Instance(families, machines=machines, lots=lots)
    found = replay(stream, ["plan", "plan:lookahead=no"], objective="flow_time").policies
    assert found["plan"].schedule.setups < found["plan:lookahead=no"].schedule.setups
    assert found["plan"].mean_value < found["plan:lookahead=no"].mean_value
