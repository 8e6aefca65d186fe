"""What a shift's export holds beyond families and counts becomes the lots' and the tools' own fields."""

import pytest
from saving import file
from shifts import RECIPES, TWO, fab, shift
from warned import warned

from qualrun import Family, InputError, Instance, Lot, Machine, QualrunWarning, check, evaluate, read, solve
from qualrun.instances.files.meaning.stream import Ran, read_stream
from qualrun.instances.problem.instance import origin_of

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("headings", "cells", "fields"),
    [
        ("Earliest start,DUE_DATE", "07:00,2026-03-02", {"release": 60, "due": 1080}),
        ("ETA (min),Due in (h)", "300,-1", {"release": 300, "due": -60}),
        ("QTIME_EXPIRE", "2026-03-02 06:30", {"start_by": 30}),
        ("Arrived,Q-time limit (h)", "2026-03-02 04:00,4", {"release": -120, "start_by": 120}),
        ("EST_PROC_MIN,Weight", "12.5,3", {"processing": 12.5, "weight": 3}),
        ("DEDICATED_EQP", "t2;T9", {"machines": ["T2"]}),
        ("Dedicated tool", "any", {}),
    ],
)
def test_the_fields_of_a_lot(headings, cells, fields):
    assert shift(lots=f"Lot,Recipe,{headings}|L1,A,{cells}").lots.listed == (Lot("L1", "A", **fields),)


def test_marks_and_codes_under_a_heading_of_one_word_are_no_times():
    with pytest.warns(QualrunWarning, match="does not use.*'Process'.*'Ready'"):
        assert not shift(lots="Lot,Recipe,Process,Ready|L1,A,28,1").lots.detailed


def test_priorities_count_only_by_the_users_map():
    lots = "Lot,Recipe,Priority|L1,A,1|L2,B,3|L3,B,"
    with pytest.warns(QualrunWarning, match="Priority.*--priority-weights"):
        assert not shift(lots=lots).lots.detailed
    for weights in ("1=8,3=0.5", {1: 8, "*": 0.5}):
        assert [lot.weight for lot in shift(lots=lots, priority_weights=weights).lots.listed][:2] == [8, 0.5]
    with pytest.raises(InputError, match=r"row 3.*no weight for '3'"):
        shift(lots=lots, priority_weights="1=8")


def test_a_cell_that_cannot_be_read_is_an_error_once_its_column_is_asked_for():
    lots = "Lot,Recipe,ETA|L1,A,07:00|L2,B,soon"
    with pytest.warns(QualrunWarning, match="row 3.*'soon'.*taken as empty"):
        assert [lot.release for lot in shift(lots=lots).lots.listed] == [60, 0]
    for asking in ({"objective": "balanced"}, {"columns": {"release": "ETA"}}):
        with pytest.raises(InputError, match=r"row 3, column C.*'soon'"):
            shift(lots=lots, **asking)
    assert shift(lots=lots, keep_going=True).jobs == 1


def test_without_a_start_a_column_is_named_and_the_run_goes_on():
    lots = "Lot,Recipe,ETA|L1,A,2026-03-02 11:00|L2,B,"
    with pytest.warns(QualrunWarning, match=r"'ETA'.*needs --start-at"):
        assert fab(lots=lots) == fab(lots=TWO)


def test_a_method_treats_an_instance_alike_whether_it_was_read_or_built():
    instance = fab(lots="Lot,Recipe,ETA (min)|L1,A,300|L2,B,")
    for one in (instance, Instance(instance.families, lots=instance.lots.listed)):
        with pytest.raises(InputError, match="macde cannot take arrival times"):
            solve(one, "macde", generations=1)


def test_wafers_speeds_and_own_times_by_tool():
    recipes = RECIPES.replace("time (min),S", "time per wafer (min),S").replace("60", "2").replace("40", "3")
    lots, tools = "Lot,Recipe,WAFER_QTY,Process time (min)|L1,A,25,|L2,B,3,|L3,B,,7", "Tool,Speed|T1,|T2,300%"
    assert [lot.processing for lot in shift(recipes, lots=lots).lots.listed] == [50, 9, 7]
    times = [lot.processing for lot in shift(recipes, lots=lots, machines=tools).lots.listed]
    assert times == [{"T1": 50, "T2": 16.67}, {"T1": 9, "T2": 3}, {"T1": 7, "T2": 2.34}]
    with pytest.raises(InputError, match="--column wafers"):
        shift(recipes)


def times_of(instance):
    return {
        (tool.name, family.name): tool.processing.get(family.name, family.processing)
        for tool in instance.machines
        for family in instance.families
        if family.name not in tool.cannot_run
    }


BARE = "Recipe,Setup (min),Qual-run (min),Threshold|A,10,45,none|B,10,45,none"


@pytest.mark.parametrize("machines", [None, 2, "Tool|T1|T2"])
@pytest.mark.parametrize(
    ("recipes", "times"),
    [
        (RECIPES, "Tool,Recipe,Time (h)|T1,A,1|T2,A,1.5|T2,B,-"),
        (BARE, "EQP_ID,Recipe,Process time (min)|T1,A,60|T2,a,90|T1,B,40"),
        (BARE, "Recipe (min),T1,T2|A,60,90|B,40,"),
        (BARE, "T2,T1,Recipe,Remark|h,min,-,-|1.5,60,A,ok|,40,B,ok"),
        (BARE, "Times in minutes||Tool,A,B|T1,60,40|T2,90,x"),
        (RECIPES, "Recipe;T1 (min);T2 (h)|A;60;1,5|B;40;"),
        (f"Tool,{RECIPES.partition('|')[0]}|T1,A,60,10,45,none|T2,A,90,10,45,none|T1,B,40,10,45,none", None),
    ],
)
def test_times_by_tool_as_rows_or_as_a_matrix(recipes, times, machines):
    assert times_of(shift(recipes, times=times, machines=machines, ignore="Remark")) == {
        ("T1", "A"): 60,
        ("T2", "A"): 90,
        ("T1", "B"): 40,
    }


@pytest.mark.parametrize(
    "setups",
    [
        "From,To,Setup (min)|A,B,20|B,A,",
        "To recipe,From recipe,Time (s)|B,A,1200",
        "From/to (min),A,B|A,0,20|B,,-",
        "To/from (min),A,B|A,,|B,20,",
        ",A,B|A,,20 min|B,,",
        "Nach \\ Von (min);A;B|A;0;|B;20;0",
        "到/从 (min),A,B|A,,|B,20,",
        ",From,|To (min),A,B|A,,|B,20,",
        "To → From ↓ (min),A,B|A,,20|B,,",
        "B,A,From (min)|20,,A|,,B",
        "From,To,Setup|,,min|A,B,20|Total,,20",
    ],
)
def test_setups_as_rows_or_as_a_matrix(setups):
    assert shift(setups=setups).setups == {("A", "B"): 20}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"maintenance": "Tool,From,To|T1,2026-03-02 09:00,2026-03-02 08:00"}, "row 2.*ends before it begins"),
        ({"maintenance": "Tool,From,To|T1,09:00,10:00", "start_at": None}, "needs --start-at"),
        ({"maintenance": "Tool,From|T1,09:00"}, "its end or its length"),
        ({"setups": "From,To,Setup (min)|A,B,1|A,B,2"}, "row 3.*another time"),
        ({"times": "Tool,Recipe,Time (min)|T1,A,-4"}, "row 2, column C"),
        ({"machines": "Tool,Cannot run|T1,B"}, "row 3.*no machine can run family 'B'\n--keep-going"),
    ],
)
def test_a_fault_is_named(options, message):
    with pytest.raises(InputError, match=message):
        shift(**options)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"lots": "Lot,Recipe,Dedicated|L1,A,T1|L2,B,T9"}, "'T9' is not among the tools"),
        (
            {"lots": "Lot,Recipe,Dedicated|L1,A,|L2,B,T1", "machines": "Tool,Cannot run|T1,B|T2,"},
            "none of its tools",
        ),
        ({"machines": "Tool,State,Can run|T1,UP,A|T2,DOWN,B"}, "'T2' is down"),
    ],
)
def test_a_lot_that_its_dedication_or_a_tools_state_leaves_no_tool_does_not_stop_the_plan(options, reason):
    with pytest.warns(QualrunWarning, match=f"'L2' cannot be planned: row 3.*{reason}"):
        instance = shift(**options)
    assert (instance.lots.names, origin_of(instance).unplanned[0].lot) == (("L1",), "L2")
    assert shift(**options, keep_going=True) == instance


def test_where_chooses_among_the_tools_of_a_matrix():
    instance = shift(times="Recipe (min),T1,T2|A,60,90|B,40,50", machines=None, where="tool=t2")
    assert times_of(instance) == {("T2", "A"): 90, ("T2", "B"): 50}


def test_null_is_empty_unless_it_is_a_name():
    tools = "Tool,Free at,Set up for,Cannot run|T1,NULL,NULL,NULL"
    assert shift(machines=tools) == shift(machines="Tool|T1")
    assert shift(RECIPES + "|NULL,1,1,1,1", machines=tools).machines[0].cannot_run == ("NULL",)


@pytest.mark.parametrize(
    ("history", "free_at"),
    [
        ("In,Out|T1,H1,B,2026-03-02 04:00,2026-03-02 05:00|T1,L1,A,2026-03-02 05:55,", 55),
        ("In,Out|T1,H1,B,2026-03-02 03:00,2026-03-02 04:00|T1,L1,A,2026-03-02 04:30,", 0),
        ("in time,Out|T1,H1,B,2026-03-02 04:00,2026-03-02 05:00|T1,L1,A,2026-03-02 05:55,2026-03-02 07:10", 70),
        ("in time|T1,H1,B,2026-03-02 04:00|T1,L1,A,2026-03-02 05:55", 55),
    ],
)
@pytest.mark.parametrize("machines", [None, "Tool|T1|T2"])
def test_a_running_lot_keeps_its_tool_busy_and_is_not_planned_again(history, free_at, machines):
    instance = shift(history="Tool,Lot,Recipe,Track " + history, machines=machines)
    assert max((tool.free_at for tool in instance.machines), default=0) == free_at
    assert (instance.jobs, origin_of(instance).held) == (1, (("L1", "A", "still running on T1"),))


def test_keep_going_plans_the_rest_and_takes_an_empty_queue():
    with pytest.warns(QualrunWarning) as said:
        instance = shift(lots=TWO + "|L3,NEW|L4,A", machines="Tool,Cannot run|T1,B", hold="L4,L9", keep_going=True)
    assert [warning.message.code for warning in said] == ["lot-gone"]
    assert (instance.lots.names, [lot.lot for lot in origin_of(instance).unplanned]) == (("L1",), ["L2", "L3"])
    for options in ({"lots": "Lot,Recipe|"}, {"hold": "L1,L2"}, {"where": "Recipe=C"}):
        assert solve(shift(keep_going=True, **options)).makespan == 0


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ("Priority<3", "L1"),
        (["Priority>1", "Priority<=10"], "L2 L3"),
        ("Due<2026-03-03", "L1"),
        ("Due>=13.03.2026 00:00", "L3"),
        ("Slack (h)>90 min", "L2"),
        ("Customer=Nord, East", "L1"),
        ('Customer="Nord, East",East', "L1 L3"),
        ("Customer=East,Nord", "L2 L3"),
    ],
)
def test_where_compares_and_keeps_a_value_with_a_comma_whole(where, kept):
    lots = (
        "Lot;Recipe;Priority;Due;Slack (h);Customer|L1;A;1;2026-03-02 09:00;-2;Nord, East|"
        "L2;A;3;2026-03-03 09:00;2;Nord|L3;A;10;2026-03-14;;East"
    )
    assert shift(lots=lots, where=where, ignore=["Priority", "Slack (h)", "Customer"]).lots["A"] == tuple(
        kept.split()
    )


def test_tables_beside_format_3_keep_its_lots_times():
    families = [{"family": "A", "jobs": 2, "processing": 6, "setup": 1, "qual_run": 1, "threshold": 2}]
    lots = [{"lot": "a1", "family": "A"}, {"lot": "a2", "family": "A", "release": 30}]
    stored = {"format": 3, "families": families, "lots": lots, "machines": [{"machine": "T1", "down": [[1, 2]]}]}
    instance = read(stored, hold="a1", maintenance=file("Tool,From,To|T1,5,9"))
    assert (instance.lots.listed, instance.machines[0].down) == ((Lot("a2", "A", release=30),), ((1, 2), (5, 9)))
    with warned("replaced"):
        assert read(stored, lots=file("Lot,Recipe|b1,A")).lots.names == ("b1",)


def test_a_history_with_arrivals_is_a_stream():
    history = (
        "Tool,Lot,Recipe,Arrival,Track in,Track out,Due|"
        "T2,L1,B,2026-03-02 07:10,2026-03-02 07:20,,|"
        "T1,L1,A,2026-03-02 05:00,2026-03-02 06:00,2026-03-02 07:10,2026-03-02 09:00"
    )
    stream = fab(reader=read_stream, history=history)
    assert stream.instance.lots.listed == (Lot("L1 #2", "B", release=130), Lot("L1", "A", due=240))
    assert stream.ran == (Ran("L1", "T1", 60, 130), Ran("L1 #2", "T2", 140, None))
    assert (str(stream.start_at), stream.schedule().makespan) == ("2026-03-02 05:00:00", 180)


def test_check_calls_a_family_expired_by_the_evaluators_rule():
    """In floats, 0.1 + 0.2 is above 0.3."""
    families = [Family("A", 1, 1, 1, 9, None, valid_for=0.3, age=0.1)]
    instance = Instance(families, machines=[Machine("T", free_at=0.2)])
    assert evaluate(instance, "A").qual_runs == 0
    assert "qualified: A" in check(instance)


@pytest.mark.parametrize("name", ["Total", "#N/A", "lot", "---", "1.2E+10", "a, b1"])
def test_stored_lots_keep_their_names_when_a_flag_chooses_among_them(name):
    families = [{"family": "family", "jobs": 3, "processing": 6, "setup": 1, "qual_run": 4, "threshold": 2}]
    names = ["a1", "a2", name]
    listed = [{"lot": lot, "family": "family", "release": 5} for lot in names]
    for version, lots in ((3, listed), (1, {"family": names})):
        stored = {"format": version, "families": families, "lots": lots}
        assert read(stored, keep_going=True).lots["family"] == tuple(names)
        assert read(stored, hold=[name]).lots["family"] == ("a1", "a2")


def test_a_speed_may_be_in_percent_by_its_heading():
    assert shift(machines="Tool,Speed (%)|T1,100|T2,50").machines[1].processing == {"A": 120, "B": 80}


@pytest.mark.parametrize(
    ("options", "free_at"),
    [
        ({"machines": "Tool,Speed|T1,0.5"}, 370),
        ({"hold": "L1"}, 170),
        ({"where": "Lot!=L1"}, 170),
        ({"where": "Lot!=L1", "machines": "Tool,Speed|T1,2"}, 70),
    ],
)
def test_a_running_lot_keeps_its_own_time(options, free_at):
    history = "Tool,Lot,Recipe,Track in,Track out|T1,L1,A,2026-03-02 05:30,"
    lots = "Lot,Recipe,Process time (min)|L1,A,200|L2,A,60"
    assert shift(lots=lots, history=history, **options).machines[0].free_at == free_at


@pytest.mark.parametrize("more", ["", "|T2,L9,B,2026-03-02 05:00,2026-03-02 05:20"])
def test_a_job_that_never_ended_is_named(more):
    with pytest.warns(QualrunWarning, match="'L0' has not ended on 'T1', though its time was up 480 min ago"):
        shift(history="Tool,Lot,Recipe,Track in,Track out|T1,L0,A,2026-03-01 21:00," + more)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("@14:00,@06:00,@07:00", "an arrival after the job ran in row 3"),
        (",@06:00,@07:00", "no arrival in row 3"),
        ("@06:00,@06:00,@05:00", "ends before it starts in row 3"),
        ("@06:00,@06:00,|T1,L3,A,@06:00,@08:00,@09:00", "never ended in row 3"),
        ("@06:00,@06:00,@08:00|T1,L3,A,@06:00,@07:00,@09:00", "before the last of its tool ends in row 4"),
    ],
)
def test_an_impossible_row_of_a_history_is_named(row, message):
    first = "Tool,Lot,Recipe,Arrival,Track in,Track out|T1,L1,A,2026-03-02 06:00,2026-03-02 06:00,2026-03-02 07:10"
    with pytest.warns(QualrunWarning, match=message):
        stream = fab(reader=read_stream, history=f"{first}|T1,L2,A,{row}".replace("@", "2026-03-05 "))
    assert stream.instance.lots.listed[1].release == 3 * 24 * 60


def test_small_weights_keep_their_digits():
    lots = shift(lots="Lot,Recipe,Weight|L1,A,0.0001|L2,B,0.000425", objective="flow_time").lots.listed
    assert [lot.weight for lot in lots] == [0.0001, 0.000425]
    with warned("rounded"):
        assert shift(lots="Lot,Recipe,Weight|L1,A,0.33333").lots.listed[0].weight == 0.333
    with pytest.raises(InputError, match="too small"):
        shift(lots="Lot,Recipe,Weight|L1,A,1e-12|L2,B,1", objective="flow_time")


@pytest.mark.parametrize(
    ("setups", "message"),
    [
        ("Tool,From,To,Setup (min)|T1,A,B,20", "'Tool'.*holds on every tool"),
        ("To (min),A,B|A,,20|B,,", "leaves the direction open"),
    ],
)
def test_setups_that_may_mean_something_else_are_warned_of(setups, message):
    with pytest.warns(QualrunWarning, match=message):
        assert shift(setups=setups).setups == {("A", "B"): 20}


def test_recipes_may_have_no_qual_runs():
    recipes = "Recipe,Process time (min),Setup (min)|A,60,10|B,40,10"
    with pytest.warns(QualrunWarning, match="no family needs a qual-run"):
        instance = shift(recipes)
    assert instance.families[0] == Family("A", 1, 60, 10, 0, None)
    assert shift(recipes, ignore="families.qual_run") == instance
