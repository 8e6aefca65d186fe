import json
from dataclasses import replace

import pytest
from samples import worked_example

from qualrun import Family, InputError, Instance, Lot, Machine, generate, replay, what_if, write
from qualrun.cli.main import main
from qualrun.compare.planning.variants import varied
from qualrun.instances.problem.instance import origin_of

FAB = Instance(
    [Family("A", 2, 10, 4, 30, 4), Family("B", 1, 20, 6, 40, None, valid_for=100)],
    machines=[Machine("T1", processing={"A": 20}, down=[(5, 9)]), Machine("T2", cannot_run=["B"])],
    lots=[Lot("a1", "A", processing={"T1": 30}), Lot("a2", "A", machines=["T1", "T2"]), Lot("b1", "B")],
    setups={("B", "A"): 8},
    time_unit="min",
)


@pytest.mark.parametrize(
    ("change", "key", "values"),
    [
        ("threshold=7", "threshold", [7, 7]),
        ("threshold=+30%", "threshold", [5, None]),
        ("threshold:A=-9", "threshold", [0, None]),
        ("valid-for:B=none", "valid_for", [None, None]),
        ("qual_run=-5; qual_run:B=+10%", "qual_run", [25, 38.5]),
    ],
)
def test_a_figure_of_the_families_changes(change, key, values):
    assert [getattr(family, key) for family in varied(FAB, change).families] == values


def test_the_times_that_replace_a_familys_change_with_it():
    other = varied(FAB, "processing:A=-50%; setup:A=+1")
    assert (other.machines[0].processing, other.lots.listed[0].processing) == ({"A": 10}, {"T1": 15})
    assert other.setups == {("B", "A"): 9}


def test_a_tool_is_added_qualified_or_down_for_a_while():
    other = varied(FAB, "add:T1=2; qualify:T2=B; down:T2=23:30..01:00", "2026-03-02 22:00")
    assert other.machines[2:] == tuple(replace(FAB.machines[0], name=f"T1+{n}", down=()) for n in (1, 2))
    assert other.lots.listed[0].processing == {"T1": 30, "T1+1": 30, "T1+2": 30}
    assert other.machines[1] == Machine("T2", down=[(90, 180)])


def test_lots_that_only_a_lost_tool_could_run_are_listed_and_make_values_incomparable():
    _, variant = what_if(FAB, "down:T1", method="grouped")
    assert [held.lot for held in origin_of(variant.result.instance).unplanned] == ["b1"]
    assert (variant.difference, variant.verdict) == (None, "other lots")


def test_proved_differences_are_called_so():
    rows = what_if(worked_example(), ["threshold=none", "setup=+10", "valid_for=100000"])
    assert [row.verdict for row in rows] == [None, "better", "worse", "the same"]
    assert [row.least for row in rows] == [row.most for row in rows] == [row.difference for row in rows]
    assert rows[1].difference == sum(family.setup for family in worked_example().families) - 80


def test_a_difference_that_the_bounds_leave_open_is_not():
    base, variant = what_if(generate("wide", 30, 1), ["setup:F1=+1"], time_limit=0)
    assert (variant.verdict, variant.least) == ("within the gaps", variant.result.value_bound - base.result.value)
    assert what_if(worked_example(), ["add"], method="grouped")[1].verdict == "not proved"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("treshold=3", "did you mean 'threshold'"),
        ("threshold:C=3", "unknown family 'C'"),
        ("threshold=1.5", "whole number"),
        ("setup=20%", "such as 8"),
        ("down", "name the tool"),
        ("down:T1=9", "looks like 60..240"),
        ("down:T1=09:00..10:00", "--start-at"),
        ("down:T1; down:T2", "only tool"),
        ("add:T1=5000", "more machines than the limit"),
        ("qualify:T1", "already"),
        ("", "a change looks like"),
    ],
)
def test_a_bad_change_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        what_if(FAB, [change])


def test_the_command_prints_a_row_for_each(tmp_path, capsys):
    write(worked_example(), path := tmp_path / "a.json")
    assert main(["what-if", str(path), "--try", "threshold=none"]) == 0
    assert capsys.readouterr().out.splitlines()[2].split()[::8] == ["threshold=none", "better"]
    assert main(["what-if", str(path), "--try", "threshold=none", "--json"]) == 0
    assert [row["verdict"] for row in json.loads(capsys.readouterr().out)["variants"]] == [None, "better"]


def test_with_ageing_every_variant_has_the_weights_of_the_instance_as_it_is(tmp_path, capsys):
    lots = [Lot("old", "A", release=-720), *(Lot(f"new{n}", "A") for n in range(5))]
    queue = Instance([Family("A", 6, 10, 4, 30, 4)], machines=[Machine("T1")], lots=lots, objective="balanced")
    rows = what_if(queue, ["add:T1", "processing=20"], method="fifo", ageing=True)
    # The old lot has waited for twice the patience of 36 jobs, so it weighs 1 + 2^3, and the queue weighs 14.
    for row in rows:
        assert [lot.weight for lot in row.result.instance.lots.listed] == [9, 1, 1, 1, 1, 1]
        assert row.result.objective["lost_time"] == 2 + 3 * 14
    write(queue, path := tmp_path / "queue.json")
    assert main(["what-if", str(path), "--ageing", "--method", "fifo", "--try", "add:T1", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["objective"] == dict(rows[0].result.objective)
    assert [row["value"] for row in printed["variants"]] == [row.result.value for row in rows[:2]]


def test_variants_of_a_stream_are_replayed_under_one_policy(tmp_path, capsys):
    stream, path = generate("stream", 8, 3, lots=140), tmp_path / "stream.json"
    write(stream, path)
    line = ["what-if", str(path), "--replay", "rule", "--try", "add", "--try", "setup=+0"]
    assert main([*line, "--json"]) == 0
    rows = json.loads(capsys.readouterr().out)["variants"]
    values = [
        replay(one, "rule").policies["rule"].schedule.value for one in (stream, varied(stream, "add"), stream)
    ]
    assert [row["value"] for row in rows] == values
    assert main(line) == 0
    assert "add is better than the stream as it is" in capsys.readouterr().out
