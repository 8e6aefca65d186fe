"""A group's tools, their history and their schedules, from files."""

import io
import json
from datetime import timedelta

import pytest
from group_samples import awkward_group
from saving import as_xlsx
from warned import warned

from qualrun import (
    Family,
    InputError,
    Instance,
    Machine,
    QualrunWarning,
    evaluate,
    read,
    read_schedule,
    solve,
    write,
)

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("in_process")]

RECIPES = """Recipe,Lots,Processing (min),Setup (min),Qual-run (min),Threshold,Valid for (h)
A,3,60,8,60,1,
B,2,70,5,70,,4
"""
HISTORY = """Tool,Recipe,End
F2,A,2026-03-02 05:30
F1,A,2026-03-02 05:00
F2,A,2026-03-02 04:30
F1,B,2026-03-02 02:40:20
F2,B,2026-03-01 23:00
"""
START = "2026-03-02 06:00"
STORED = {
    "format": 2,
    "families": [
        {"family": "A", "jobs": 3, "processing": 60, "setup": 8, "qual_run": 60, "threshold": 2},
        {
            "family": "B",
            "jobs": 2,
            "processing": 70,
            "setup": 5,
            "qual_run": 70,
            "threshold": None,
            "valid_for": 240,
        },
    ],
    "machines": [
        {"machine": "T1", "set_up_for": "A", "age": {"B": 200}},
        {"machine": "T2", "free_at": 30, "cannot_run": [], "since": {"A": 3}},
    ],
}
GROUP = Instance(
    [Family("A", 3, 60, 8, 60, 2), Family("B", 2, 70, 5, 70, None, valid_for=240)],
    machines=[Machine("T1", set_up_for="A", age={"B": 200}), Machine("T2", free_at=30, since={"A": 3})],
)


def fab(**options):
    files = {key: io.StringIO(text) for key, text in options.items() if "\n" in str(text)}
    return read(io.StringIO(RECIPES), **options | files)


def test_format_2_opens():
    assert read(io.StringIO(json.dumps(STORED))) == GROUP


def test_format_2_with_a_time_that_is_rounded():
    families = [STORED["families"][0] | {"threshold": None}, STORED["families"][1] | {"valid_for": 1 / 3}]
    with warned("rounded"):
        instance = read(STORED | {"families": families})
    assert [(f.threshold, f.valid_for) for f in instance.families] == [(None, None), (None, 0.333333333)]


def test_any_group_comes_back_whole(tmp_path):
    for seed in range(100):
        write(awkward_group(seed), tmp_path / "group.json")
        assert read(tmp_path / "group.json") == awkward_group(seed)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"machines": [{"machine": "T1", "free": 3}]}, "machine 1: unknown key 'free'; did you mean 'free_at'"),
        ({"machines": [{"machine": "T1", "free_at": -3}]}, "must not be negative"),
        ({"machines": [{"machine": "T1"}, {"machine": "T1"}]}, "'T1' is given 2 times"),
        ({"machines": [{"machine": "T1", "cannot_run": ["B"]}]}, "no machine can run family 'B'"),
        ({"machines": [{"machine": "T1", "since": {"Z": 1}}]}, "unknown family 'Z'"),
        ({"machines": ["T1"]}, "expected a record"),
        ({"machines": 10**9}, "limit of 1,000"),
        ({"families": [STORED["families"][0] | {"validfor": 3}]}, "did you mean 'valid_for'"),
        ({"families": [STORED["families"][1] | {"age": -1}]}, "'age'.*0 or more"),
    ],
)
def test_a_fault_in_format_2_is_named(change, message):
    with pytest.raises(InputError, match=message):
        read(STORED | change)


@pytest.mark.parametrize(
    "table",
    [
        "Tool,Free at (h),Set up for,Cannot run\nF1,0.5,a,B\nF2,,-,",
        "Name,Available from,Current recipe,Can run\nF1,2026-03-02 06:30,A,A\nF2,2026-03-02 05:00,,A; B",
        "EQP_ID,Free at,Setup,Not qualified for\nF1,06:30,A,B\nF2,now,none,none",
        "Tool,Free at,Setup,Cannot run\nF1,0630,A,B\nF2,0600,,",
        "Tool,Free date,Free time,Setup,Cannot run\nF1,2026-03-02,06:30,A,B\nF2,2026-03-01,23:00,,",
        "machine,free_at,set_up_for,cannot_run\nF1,30,A,B\nF2,0,,\nTotal,30,,",
    ],
)
def test_a_table_of_tools(table):
    machines = (Machine("F1", free_at=30, set_up_for="A", cannot_run=["B"]), Machine("F2"))
    assert fab(machines=table, start_at=START).machines == machines


@pytest.mark.parametrize(
    ("cell", "minutes", "message"),
    [("20:00", 0, "before the start; add the date"), ("99000", 99000, "over 30 days")],
)
def test_a_free_time_that_is_hardly_meant(cell, minutes, message):
    with pytest.warns(QualrunWarning, match=message):
        assert fab(machines=f"Tool,Free at\nF1,{cell}\nF2,0", start_at=START).machines[0].free_at == minutes


def test_a_mark_under_available_is_no_time():
    with pytest.warns(QualrunWarning, match="Available"):
        assert fab(machines="Tool,Available\nF1,1\nF2,0").machines[0].free_at == 0


def test_tools_as_a_number_a_list_or_a_sheet():
    assert [machine.name for machine in fab(machines="2").machines] == ["T1", "T2"]
    assert fab(machines=1) == fab()
    assert fab(machines=GROUP.machines).machines == GROUP.machines
    assert (
        fab(machines="F1\nF2\n").machines == fab(machines=["F1", "F2"]).machines == (Machine("F1"), Machine("F2"))
    )
    records = [{"machine": "F1", "cannot_run": ["A", "B"]}, {"machine": "F2", "cannot_run": []}]
    assert [machine.cannot_run for machine in fab(machines=records).machines] == [("A", "B"), ()]
    recipes = [line.split(",") for line in RECIPES.splitlines()]
    data = as_xlsx({"Recipes": recipes, "Tools": [["Tool", "Free in"], ["F1", timedelta(minutes=90)]]})
    assert read(io.BytesIO(data), machines_sheet="Tools").machines == (Machine("F1", free_at=90),)


@pytest.mark.parametrize("machines", [2, "Tool\nF1\nF2"])
def test_the_history_gives_each_tool_its_own_state(machines):
    assert fab(machines=machines, history=HISTORY, start_at=START).machines == (
        Machine("F1", set_up_for="A", since={"A": 0, "B": 1}, age={"B": 199.667}),
        Machine("F2", set_up_for="A", since={"A": 0, "B": 2}, age={"B": 420}),
    )


def test_a_tool_with_no_history_has_nothing_qualified():
    with pytest.warns(QualrunWarning, match="0 jobs on 'F3' are too few"):
        spare = fab(machines="Tool\nF1\nF2\nF3", history=HISTORY, start_at=START).machines[2]
    assert (spare.set_up_for, spare.since["A"], spare.age["B"]) == (None, 2, 241)


@pytest.mark.parametrize(
    ("history", "start_at", "age", "warning"),
    [
        ("Recipe,Start\nB,2026-03-02 01:00\nA,2026-03-02 03:00", START, 230, None),
        ("Recipe,Start,End\nA,2026-03-02 01:00,2026-03-02 02:00\nB,2026-03-02 03:00,", START, 0, "has not ended"),
        ("Recipe,End\nB,2026-03-29 01:00\nA,2026-03-29 03:30", "2026-03-29 04:00 Europe/Berlin", 120, None),
        ("Recipe,End\nB,2026-03-02 01:00\nA,2026-03-02 03:00", None, 120, "counted up to its last stamp"),
        ("B\nA\nA\n", START, 120, "without a pause"),
    ],
)
def test_ages_on_one_tool(history, start_at, age, warning, recwarn):
    assert fab(history=history, start_at=start_at).families[1].age == age
    assert [warning in str(said.message) for said in recwarn] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"machines": "Tool\nF1\nF1"}, "row 3.*'F1' is given twice"),
        ({"machines": "Tool,Free at\nF1,-5"}, "row 2.*a time of 0 or more"),
        ({"machines": "Tool,Free at\nF1,07:30"}, "needs --start-at"),
        ({"machines": "Tool,Cannot run\nF1,Z"}, "row 2.*unknown family 'Z'"),
        ({"machines": "Tool,Cannot run\nF1,A\nF2,A B"}, "no machine can run family 'A'"),
        ({"machines": "Tool\nF1\nF3", "history": HISTORY}, "row 2.*unknown tool 'F2'"),
        ({"machines": 2, "history": "A\nB\n"}, "which of the 2 tools ran each job"),
        ({"machines": 2, "set_up_for": "A"}, "say which machine"),
        ({"machines": 0}, "at least one machine"),
        ({"machines": "-2"}, "must not be negative"),
        ({"machines": "5000", "history": HISTORY}, "limit of 1,000"),
    ],
)
def test_a_fault_in_a_group_is_named(options, message):
    with pytest.raises(InputError, match=message):
        fab(**options)


def test_a_tool_that_is_down_is_left_out():
    tools = "Tool,State\nF1,Up\nF2,Down"
    assert fab(machines=tools).machines == (Machine("F1"),)
    instance = fab(machines=tools, where="machines.State=Up", history=HISTORY, start_at=START)
    assert [machine.name for machine in instance.machines] == ["F1"]


@pytest.mark.parametrize(
    "data",
    [
        b"T1: A A\nT2: B, B, A",
        b"T1,A,2\nT2,B,2\nT2,A",
        b"T2 B 2\nT1 A\nT1 A\nT2 A 1",
        b"machine,family,jobs\nT2,B,2\nT1,A,2\nT2,A,1",
        b"Xa;Xb\nT1;A\nT2;B\nT1;A\nT2;B\nT2;A",
        b"Tool,Position,Recipe\nT2,1,B\nT2,2,B\nT2,3,A\nT1,1,A\nT1,2,A",
        b'{"T1": [["A", 2]], "T2": ["B", "B", "A"]}',
        as_xlsx({"T1": [["Recipe"], ["A"], ["A"]], "Tool T2": [["B"], ["B"], ["A"]], "Notes": [["x"]]}),
    ],
    ids=range(8),
)
def test_the_forms_of_a_groups_schedule(data):
    assert read_schedule(io.BytesIO(data), GROUP) == evaluate(GROUP, {"T1": "AA", "T2": "BBA"})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A\nA\nA\nB\nB", "which of the 2 tools"),
        ("T1: A A A\nT3: B B", "row 2.*unknown tool 'T3'"),
        ("T1: A A\nT2: B B", "'A' has 2 jobs in the schedule but 3"),
    ],
)
def test_a_wrong_schedule_of_a_group_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read_schedule(io.StringIO(text), GROUP)


def test_a_tool_is_given_no_family_that_it_cannot_run():
    with pytest.raises(InputError, match=r"row 1.*'F1' cannot run family 'B'"):
        read_schedule(io.StringIO("F1: B B\nF2: A A A"), fab(machines="Tool,Cannot run\nF1,B\nF2,"))


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "json"])
def test_a_groups_list_is_read_back_with_its_lots(suffix, tmp_path):
    instance = fab(machines="Tool\nF/10\nF2\n007", lots="lot,family\nL1,A\nL2,B\nL3,A\nL4,B\nL5,A")
    result = solve(instance, "grouped")
    write(result, tmp_path / f"list.{suffix}")
    schedule = read_schedule(tmp_path / f"list.{suffix}", instance)
    assert (schedule, schedule.lots) == (result.schedule, result.schedule.lots)


def test_an_edit_on_a_tools_own_sheet_is_not_lost_in_silence():
    whole = [
        ["Machine", "Position", "Family"],
        *(["T1", n, "A"] for n in (1, 2, 3)),
        *(["T2", n, "B"] for n in (1, 2)),
    ]
    data = as_xlsx({"Dispatch list": whole, "T1": [["A"], ["A"]], "T2": [["A"], ["B"], ["B"]]})
    with pytest.warns(QualrunWarning, match="'T1', 'T2' say otherwise"):
        assert read_schedule(io.BytesIO(data), GROUP).sequences["T1"] == ["A"] * 3
