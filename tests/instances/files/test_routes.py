"""An area from its tables: routes, tool groups, batch sizes, and a history with several steps for each lot."""

import io
import json
import re
from importlib import resources

import pytest
from saving import as_xlsx
from shifts import START, fab
from warned import warned

from qualrun import InputError, Lot, Operation, QualrunWarning, check, read
from qualrun.cli.main import main
from qualrun.compare.planning.variants import varied
from qualrun.instances.files.meaning.checking import check_as_dict
from qualrun.instances.files.meaning.documents import instance_to_dict
from qualrun.instances.files.meaning.stream import read_stream
from qualrun.instances.problem.instance import origin_of

pytestmark = pytest.mark.filterwarnings("error")

RECIPES = (
    "Recipe,Tool group,Process (min),Setup (min),Qual-run (min),Threshold|"
    "CLEAN,WET,20,0,0,none|OX,FUR,200,0,60,none|NIT,FUR,100,0,60,none"
)
TOOLS = "Tool,Tool group,Batch size (lots)|W1,WET,|F1,FUR,2|F2,FUR,3"
ROUTES = (
    "Route,Step,Recipe,Min wait (min),Q-time limit (h),Opened by|"
    "R,10,CLEAN,,,|R,20,OX,5,1,|R,30,CLEAN,,,|R,40,NIT,10,6,20|S,1,NIT,,,"
)
PAST = "Tool,Lot,Step,Recipe,Track in,Track out"
CLEAN, OX = Operation("CLEAN"), Operation("OX", min_wait=5, max_wait=60)
WHOLE = (CLEAN, OX, CLEAN, Operation("NIT", min_wait=10, max_wait=360, after=2))


def area(recipes=RECIPES, **options):
    tables = {"machines": TOOLS, "routes": ROUTES, "lots": "Lot,Route,Step|a,R,10", "start_at": START} | options
    return fab(
        recipes, **{key: v.replace("@", "2026-03-02 ") if type(v) is str else v for key, v in tables.items()}
    )


def only(instance):
    (lot,) = instance.lots.listed
    return lot


def test_a_lot_gets_its_route_and_the_tools_their_groups_and_sizes():
    instance = area(lots="Lot,Route,Next step,Due|a,R,010,@12:00|b,s,,")
    assert instance.lots.listed == (Lot("a", route=WHOLE, due=360), Lot("b", route=[Operation("NIT")]))
    tools = [(tool.runs, tool.capacity) for tool in instance.machines]
    assert tools == [(("CLEAN",), None), (("NIT", "OX"), 2), (("NIT", "OX"), 3)]
    assert [family.jobs for family in instance.families] == [2, 1, 2]


def test_numbered_steps_may_come_in_any_order_and_named_ones_go_by_their_rows():
    head, *rows = ROUTES.split("|")
    assert area(routes="|".join([head, *reversed(rows)])) == area()
    assert area(routes=ROUTES.replace("R,20", "r,2.0E+01") + "|Total,100,,,,") == area()
    named = "Step,Recipe|wash,CLEAN|grow,OX"
    assert only(area(routes=named, lots="Lot,Step|a,Wash")).route == (CLEAN, Operation("OX"))


@pytest.mark.usefixtures("in_process")
def test_the_tables_may_be_sheets():
    texts = {"Recipes": RECIPES, "Tools": TOOLS, "Flow": ROUTES, "WIP": "Lot,Route,Step|a,R,10"}
    book = as_xlsx({name: [row.split(",") for row in text.split("|")] for name, text in texts.items()})
    assert read(io.BytesIO(book), machines_sheet="Tools", routes_sheet="Flow", lots_sheet="WIP") == area()


def test_a_lot_may_stop_early_or_have_just_a_recipe():
    instance = area(lots="Lot,Route,Step,Last step,Recipe|a,R,10,20,CLEAN|b,,,,OX")
    assert instance.lots.listed == (Lot("a", route=[CLEAN, OX]), Lot("b", "OX"))


def test_a_step_may_have_its_own_time_and_tools():
    routes = "Route,Step,Recipe,Process time (h),Tools|R,10,CLEAN,,WET|R,20,OX,2,F2;F1|R,30,OX,,F2"
    tools = "Tool,Tool group,Speed,State|W1,WET,1,UP|F1,FUR,1,DOWN|F2,FUR,2,UP"
    first, second, third = only(area(routes=routes, machines=tools)).route
    assert (first.machines, second.machines, third.machines) == (("W1",), ("F2",), ("F2",))
    assert second.processing["F2"] == 60


@pytest.mark.parametrize("has_steps", [True, False])
@pytest.mark.parametrize("lots", ["Lot,Route|a,R", "Lot,Route,Step|a,R,40"])
def test_the_history_says_where_a_lot_is_and_when_its_limit_began(lots, has_steps):
    history = PAST + "|W1,a,10,CLEAN,@00:00,@00:20|F1,a,20,OX,@00:40,@04:00|W1,a,30,CLEAN,@05:00,@05:20"
    lot = only(area(lots=lots, history=history, ignore=None if has_steps else "history.Step"))
    assert lot == Lot("a", route=[Operation("NIT", start_by=-120 + 360)], release=-40 + 10)


@pytest.mark.parametrize("step", ["", "20", "30"])
@pytest.mark.parametrize("end", ["", "@08:20"])
def test_a_running_load_counts_once_and_its_lots_go_on_when_it_ends(step, end):
    history = PAST + f"|F1,x,1,NIT,@03:00,@04:40|F1,a,20,OX,@05:00,{end}|F1,b,20,OX,@05:00,{end}"
    instance = area(lots=f"Lot,Route,Step|a,R,{step}|b,R,{step}", history=history)
    rest = [CLEAN, Operation("NIT", min_wait=10, start_by=140 + 360)]
    assert instance.lots.listed == tuple(Lot(name, route=rest, release=140) for name in "ab")
    assert (instance.machines[1].free_at, instance.machines[1].since["NIT"]) == (140, 1)


def test_a_running_lot_takes_its_steps_own_time():
    routes = "Route,Step,Recipe,Process time (min)|R,10,OX,90|R,20,NIT,"
    assert only(area(routes=routes, history=PAST + "|F1,a,10,OX,@05:00,")).release == 30


def test_a_lot_on_a_tool_that_is_down_runs_its_step_again():
    instance = area(lots="Lot,Route|a,R", history=PAST + "|W1,a,10,CLEAN,@04:30,@04:50|F1,a,20,OX,@05:00,")
    assert only(varied(instance, "down:F1")).route[0] == Operation("OX", start_by=-70 + 60)


def test_a_lot_that_has_ended_its_route_is_listed():
    instance = area(lots="Lot,Route|a,R|b,S", history=PAST + "|F1,b,1,NIT,@03:00,@04:40")
    assert origin_of(instance).held == (("b", "S", "it has ended its last step"),)


def test_without_a_history_a_limit_runs_from_the_arrival_or_as_the_list_says():
    assert only(area(lots="Lot,Route,Step,Arrival|a,R,20,@05:45")).route[0].start_by == -15 - 5 + 60
    lot = only(area(lots="Lot,Route,Step,QTIME_EXPIRE|a,R,30,@08:00"))
    assert [operation.start_by for operation in lot.route] == [None, 120]
    with pytest.warns(QualrunWarning, match="a queue-time limit runs for 'a', but nothing says since when"):
        assert only(area(lots="Lot,Route,Step|a,R,40")).route[0].start_by == 360


def test_a_list_that_is_older_than_the_history_is_warned_of():
    with pytest.warns(QualrunWarning, match="row 2.*has ended this step"):
        assert only(area(history=PAST + "|W1,a,10,CLEAN,@05:00,@05:20")).route == WHOLE


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"routes": ROUTES + "|R.,50,OX,,,"}, "row 7.*'R.' is read as another route than 'R'"),
        ({"machines": TOOLS + "|F3,FURN,2"}, "no recipe names the group of 'F3'"),
        ({"recipes": RECIPES + "|X,,1,1,1,1"}, "no group for 'X'"),
        ({"lots": "Lot,Route|a,R", "history": PAST + "|W1,a,11,CLEAN,@05:00,@05:20"}, "no step of route 'R'"),
    ],
)
def test_a_name_that_may_be_misspelt_is_warned_of(options, message):
    with pytest.warns(QualrunWarning, match=message):
        assert only(area(**options)).route == WHOLE


def test_a_lot_that_runs_off_its_route_is_not_planned_before_that_job_ends():
    with warned("odd-rows"):
        assert only(area(history=PAST + "|F1,a,99,OX,@05:00,")) == Lot("a", route=WHOLE, release=140)


def test_a_history_is_not_too_short_for_a_family_that_the_tool_never_runs():
    history = PAST + "|W1,z,10,CLEAN,@05:00,@05:20"
    assert area(RECIPES.replace("0,0,none", "0,9,3"), history=history).machines[0].since["CLEAN"] == 0


def test_leaving_out_a_tool_leaves_out_no_step():
    routes = "Route,Step,Recipe,Tool|R,10,CLEAN,|R,20,OX,F1;F2"
    assert only(area(routes=routes, where="tool=W1,F2")).route == (CLEAN, Operation("OX", machines=["F2"]))
    with pytest.warns(QualrunWarning, match="do not say where a lot is"):
        area(
            lots="Lot,Route|a,R",
            where="tool!=F1",
            history=PAST + "|F1,a,20,OX,@01:00,@05:00|F2,b,1,NIT,@1:00,@3:00",
        )


def test_check_shows_the_remaining_route_and_the_running_limits():
    instance = area(lots="Lot,Route|a,R", history=PAST + "|W1,a,10,CLEAN,@05:30,@05:50")
    assert "a: 20 OX > 30 CLEAN > 40 NIT (waits 10, within 360 of step 20)" in check(instance)
    assert "a: step 20 must start by 50" in check(instance)
    (route,) = json.loads(json.dumps(check_as_dict(instance)))["routes"]
    assert [step["step"] for step in route["steps"]] == ["20", "30", "40"]
    assert route["running_limits"] == [{"step": "20", "start_by": 50}]


def test_batch_sizes_of_recipes_and_tools_and_in_wafers():
    recipes = "Recipe,Process (min),Setup (min),Qual-run (min),Threshold,Batch size ({})|OX,1,1,1,1,{}|NIT,1,1,1,1,"
    plain = {"routes": None, "lots": "Lot,Recipe|a,OX"}
    instance = area(recipes.format("lots", 3), machines="Tool,Max batch size|F1,2|F2,|F3,6", **plain)
    assert [tool.capacity for tool in instance.machines] == [2, {"OX": 3}, {"OX": 3, "NIT": 6}]
    with pytest.warns(QualrunWarning, match="'b' cannot be planned: its size of 60 is over"):
        instance = area(
            recipes.format("wafers", 50), routes=None, machines=None, lots="Lot,Recipe,Wafers|a,OX,13|b,OX,60"
        )
    assert (instance.machines[0].capacity, only(instance).size) == ({"OX": 50}, 13)
    with warned("assumed-unit"):
        area(machines=TOOLS.replace(" (lots)", "").replace(",3", ",150"))
    with pytest.raises(InputError, match="give both in one unit"):
        area(recipes.format("wafers", 50), machines="Tool,Batch size|F1,2", **plain)


def test_times_for_each_wafer_hold_on_every_step():
    recipes = RECIPES.replace("Process (min)", "Process time per wafer (min)")
    lot = only(area(recipes, lots="Lot,Route,Step,Wafers|a,R,10,2"))
    assert [operation.processing for operation in lot.route] == [40, 400, 40, 200]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lots": "Lot,Route,Step|a,Q,10"}, "row 2, column B.*unknown route 'Q'"),
        ({"lots": "Lot,Route,Step|a,R,15"}, "row 2, column C.*no step '15'"),
        ({"lots": "Lot,Route,Step|a,,10"}, "row 2, column B.*expected a name"),
        ({"lots": "Lot,Step|a,10"}, "--column route=HEADING"),
        ({"lots": "Lot,Route,Step,Last step|a,R,30,20"}, "lies before"),
        ({"lots": "Lot,Route,Step,Recipe|a,R,10,OX"}, "runs 'CLEAN', not 'OX'"),
        ({"lots": None, "recipes": "Recipe,Lots,Process,Setup,Qual-run,Threshold|A,1,1,1,1,1"}, "routes need lots"),
        ({"routes": ROUTES + "|S,2,OXX,,,"}, "row 7.*did you mean 'OX'"),
        ({"routes": ROUTES + "|S,01,OX,,,"}, "row 7.*twice"),
        ({"routes": ROUTES + "|S,2,OX,,1,2"}, "row 7.*no earlier step"),
        ({"routes": ROUTES + "|S,2,OX,,,1"}, "row 7.*has no limit"),
        ({"routes": ROUTES + "|S,2,OX,,soon,"}, "row 7, column E"),
        ({"routes": "Route,Step,Recipe,Tools|R,10,OX,F9"}, "unknown tool or group 'F9'"),
        ({"recipes": RECIPES + "|X,FURN,1,1,1,1"}, "row 5.*unknown tool group 'FURN'"),
        ({"machines": TOOLS + "|F3,FUR,0"}, "row 5.*a batch size of 1 or more"),
        ({"lots": "Lot,Route|a,R", "history": "Tool,Lot,Recipe,End|W1,a,CLEAN,@05:00"}, "leaves open which"),
    ],
)
def test_a_fault_is_named(options, message):
    with pytest.raises(InputError, match=message):
        area(**options, objective="balanced")


@pytest.mark.parametrize(
    ("change", "edited"),
    [
        ("processing:OX=+10", {"recipes": RECIPES.replace("200", "210")}),
        ("add:F1", {"machines": TOOLS + "|F1+1,FUR,2"}),
        ("down:F2", {"machines": TOOLS.replace("|F2,FUR,3", "")}),
        ("qualify:W1=OX", {"recipes": RECIPES.replace("OX,FUR", "OX,FUR;WET")}),
    ],
)
def test_a_change_works_on_routes_from_tables_and_from_json(change, edited):
    assert varied(area(), change) == varied(read(instance_to_dict(area())), change) == area(**edited)


def test_a_change_reaches_the_steps_own_times_and_tools():
    routes = "Route,Step,Recipe,Process time (min),Tools|R,10,CLEAN,,|R,20,OX,90,F1|S,1,NIT,,"
    instance = area(routes=routes, lots="Lot,Route|a,R|b,S", keep_going=True)
    for one in (instance, read(instance_to_dict(instance), keep_going=True)):
        step = varied(one, "processing=-50%; add:F1; down:F1").lots.listed[0].route[1]
        assert step == Operation("OX", processing=45, machines=["F1+1"])
        assert [lot.lot for lot in origin_of(varied(one, "down:F1")).unplanned] == ["a"]


WEEK = (
    "Tool,Lot,Route,Step,Recipe,Arrival,Track in,Track out|"
    "W1,a,R,10,CLEAN,@00:00,@00:00,@00:20|W1,b,R,10,CLEAN,@00:10,@00:20,@00:40|"
    "F1,a,R,20,OX,,@00:50,@04:10|F1,b,R,20,OX,@00:50,@00:50,@04:10|F2,c,R,20,OX,@01:00,@01:00,@04:20"
)


def test_a_history_of_steps_is_a_stream_of_routes():
    stream = area(reader=read_stream, lots=None, history=WEEK)
    assert stream.instance.lots.listed == (
        Lot("a", route=[CLEAN, OX]),
        Lot("b", route=[CLEAN, Operation("OX", min_wait=10, max_wait=60)], release=10),
        Lot("c", route=[Operation("OX", start_by=60 - 5 + 60)], release=60),
    )
    loads = [(load.machine, len(load.jobs), load.end) for load in stream.schedule().loads]
    assert loads == [("W1", 1, 20), ("W1", 1, 40), ("F1", 2, 250), ("F2", 1, 260)]
    assert area(reader=read_stream, lots=None, history=WEEK, hold="a").instance.lots.names == ("b", "c")
    bare = area(reader=read_stream, lots=None, routes=None, history=WEEK, ignore="Route")
    assert bare.instance.lots.listed[1].route == (CLEAN, Operation("OX", min_wait=10))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("W1,c,R,31,CLEAN,,@04:30,@04:50", "no such step, so the job has no limit, in row 7"),
        ("W1,c,R,30,CLEAN,,@04:00,@04:20", "before the last of its lot ends in row 7"),
    ],
)
def test_an_odd_step_of_a_stream_is_named(row, message):
    with pytest.warns(QualrunWarning, match=message):
        area(reader=read_stream, lots=None, history=f"{WEEK}|{row}")


def test_the_example_reads_without_a_warning_and_its_week_is_timed_as_it_ran(monkeypatch):
    monkeypatch.chdir(resources.files("qualrun.instances.sets") / "data" / "examples")
    assert main(["check", "--config", "area.toml", "--strict"]) == 0
    tables = {"machines": "area-tools.csv", "routes": "area-routes.csv", "history": "area-week.csv"}
    stream = read_stream("area-recipes.csv", **tables, ignore="Priority")
    ends = {(job.lot, job.operation): job.end for job in stream.ran}
    assert ends == {tuple(job): load.end for load in stream.schedule().loads for job in load.jobs}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"routes": "Route,Operation,Recipe|R,20,CLEAN|R,10,OX"}, "the numbers give the order"),
        ({"routes": "Route,Step,Recipe|R,10,CLEAN|R,20,OX|R,15.5,NIT"}, "the rows give the order"),
        ({"routes": "Route,Step,Recipe|R,OP20,CLEAN|R,OP10,OX"}, "the rows give the order"),
        ({"routes": "Route,Step,Recipe,Q-time limit (h)|R,10,CLEAN,1|R,20,OX,"}, "longest wait before its step"),
        ({"routes": ROUTES.replace("5,1,", "90,1,")}, "row 3.*below its least wait"),
        ({"machines": TOOLS.replace("Batch size (lots)", "Capacity")}, "number of lots that run at once"),
        ({"lots": "Lot,Route,Step,Recipe|a,,20,OX"}, "without a route is planned as a single job"),
        ({"history": "Tool,Recipe,End|W1,CLEAN,@05:20"}, "names no lots"),
        ({"history": PAST + "|F1,007,10,OX,@01:00,@04:20"}, "ran 'OX' at step '10'"),
        ({"history": PAST + "|W1,7,10,CLEAN,@01:00,@01:20"}, "lot '7' is taken for another"),
        ({"history": "Tool,Lot,Step,Recipe|F1,007,40,NIT|W1,007,30,CLEAN"}, "steps in the history go back"),
        ({"history": PAST + "".join(f"|F1,x{n},20,OX,@01:00,@04:20" for n in range(3))}, "at once in row 4"),
        ({"routes": "Route,Step,Recipe,Tools|R,1,OX,F1", "lots": "Lot,Dedicated|a,F2"}, "that its step allows"),
    ],
)
def test_what_may_well_mean_something_else_is_warned_of(options, message):
    with pytest.warns(QualrunWarning) as said:
        area(**{"lots": "Lot,Route,Arrival|007,R,@05:30"} | options)
    assert any(re.search(message, str(each.message)) for each in said)


def test_positions_order_steps_whose_numbers_are_codes():
    routes = "Position,Operation,Recipe|2,2200,OX|1,5100,CLEAN"
    assert only(area(routes=routes, lots="Lot,Operation|a,5100")).route == (CLEAN, Operation("OX"))


def test_a_step_called_count_is_no_total():
    assert len(only(area(routes="Step,Recipe|Grow,OX|Count,CLEAN", lots="Lot,Step|a,Grow")).route) == 2


def test_jobs_that_share_only_a_date_are_no_load():
    history = "Tool,Lot,Recipe,Date|F1,z,NIT,2026-02-27|F1,p,OX,2026-03-01|F1,q,OX,2026-03-01"
    assert area(history=history).machines[1].since["NIT"] == 2


def test_a_stream_joins_a_lots_rows_in_any_letter_case_and_says_if_it_cannot():
    rows = "Tool,{},Route,Step,Recipe,Arrival,End|W1,a1,R,10,CLEAN,@01:00,@01:20|F1,A1,R,20,OX,@01:25,@04:50"
    assert only(area(reader=read_stream, lots=None, history=rows.format("Lot")).instance).route == (CLEAN, OX)
    with warned("odd-rows"):
        area(reader=read_stream, lots=None, history=rows.format("Remark"), ignore="Remark")


def test_a_familys_time_with_a_unit_does_not_change_the_unit_of_a_json():
    document = instance_to_dict(area())
    document["families"][0]["processing"] = "90 s"
    assert (read(document).families[0].processing, only(read(document)).route) == (1.5, WHOLE)
    document["families"][0]["processing"] = "100 s"
    with pytest.raises(InputError, match="its other times are in min"):
        read(document)


def test_a_row_below_the_headings_may_say_what_batch_sizes_count():
    instance = area(machines="Tool,Tool group,Batch size|,,wafers|W1,WET,|F1,FUR,50", lots="Lot,Route,Wafers|a,R,9")
    assert (instance.machines[1].capacity, only(instance).size) == (50, 9)
