"""A change gives the instance that the same edit of the files gives."""

import json
import random

import pytest
from shifts import START, fab, shift

from qualrun import what_if
from qualrun.cli.main import main
from qualrun.compare.planning.variants import varied

pytestmark = pytest.mark.filterwarnings("ignore::qualrun.QualrunWarning")

HEADINGS = {
    "threshold": "Threshold",
    "valid_for": "Valid for (min)",
    "qual_run": "Qual-run (min)",
    "setup": "Setup (min)",
    "processing": "Process time (min)",
}


def drawn(rng):
    """Tables as lists of rows, with speeds, states, own times, a short history and a job that still runs."""
    choice, number = rng.choice, rng.randint
    figures = lambda: (choice(["none", 1, 3]), choice(["none", 90, 400]), 30, number(5, 9), number(40, 60))  # noqa: E731
    tools = [
        {"Tool": name, "State": state, "Speed": choice([1, 0.5, 3]), "Cannot run": barred}
        for name, state, barred in (
            ("T1", choice(["UP", "DOWN"]), "C"),
            ("T2", "UP", choice(["", "A"])),
            ("T3", "UP", "B"),
        )
    ]
    history = [
        {"Tool": tool, "Lot": f"H{tool}{hour}", "Recipe": choice("ABC"), "Track in": f"2026-03-02 0{hour}:00"}
        | {"Track out": f"2026-03-02 0{hour}:50"}
        for tool in ("T1", "T2", "T3")
        for hour in range(number(0, 3), 5)
    ]
    history.append({"Tool": "T2", "Lot": "L0", "Recipe": "B", "Track in": "2026-03-02 05:50", "Track out": ""})
    return {
        "recipes": [{"Recipe": name, **dict(zip(HEADINGS.values(), figures(), strict=True))} for name in "ABC"],
        "machines": tools,
        "lots": [
            {"Lot": f"L{n}", "Recipe": "BAC"[n % 3], "Process time (min)": choice(["", 70])}
            | {"Dedicated": choice(["", "", "T2", "T1;T3"])}
            for n in range(6)
        ],
        "times": [{"Tool": "T3", "Recipe": "A", "Process time (min)": 33}],
        "setups": [{"From": "A", "To": "B", "Setup (min)": 12}],
        "maintenance": [{"Tool": "T3", "From": "12:00", "To": "13:00", "Repeat": ""}],
        "history": history,
    }


def change_a_figure(rng, tables):
    key, name = rng.choice(list(HEADINGS)), rng.choice([None, "A", "B"])
    text, new = rng.choice([("4", lambda _: 4), ("+2", lambda old: old + 2), ("+100%", lambda old: 2 * old)])
    for row in (row for table in ("recipes", "lots", "times", "setups") for row in tables[table]):
        old = row.get(HEADINGS[key], "")
        if name in (None, row.get("Recipe", row.get("To"))) and old != "" and (old != "none" or text == "4"):
            row[HEADINGS[key]] = new(old)
    return f"{key}{f':{name}' * bool(name)}={text}"


def take_down(rng, tables):
    row = rng.choice(tables["machines"][:2])
    row["State"] = "DOWN"
    tables["maintenance"] = [window for window in tables["maintenance"] if window["Tool"] != row["Tool"]]
    return f"down:{row['Tool']}"


def add_a_window(rng, tables):
    tool, begin, repeat = (
        rng.choice(["T1", "T2"]),
        rng.choice(["05:45", "08:00", "23:00"]),
        rng.choice(["", "daily"]),
    )
    tables["maintenance"].append({"Tool": tool, "From": begin, "To": "09:00", "Repeat": repeat})
    return f"down:{tool}={begin}..09:00 {repeat}"


def qualify(rng, tables):
    tables["machines"][0]["Cannot run"] = ""
    return rng.choice(["qualify:T1", "qualify:T1=C"])


def add_a_tool(rng, tables):
    model = rng.choice(["T1", "T3"])  # which run no job, so the twin's history can be a copy
    for table in ("machines", "times", "history"):
        twins = [row | {"Tool": f"{model}+1"} for row in tables[table] if row["Tool"] == model]
        tables[table] += [row | {"State": "UP"} if "State" in row else row for row in twins]
    return f"add:{model}"


def as_text(rows):
    return "|".join(",".join(map(str, cells)) for cells in (rows[0], *(row.values() for row in rows)))


def instance_of(tables):
    return fab(**{key: as_text(rows) for key, rows in tables.items()}, start_at=START, objective="balanced")


@pytest.mark.parametrize("seed", range(40))
def test_a_change_equals_the_same_edit_of_the_files(seed):
    rng = random.Random(seed)
    instance = instance_of(tables := drawn(rng))
    edits = rng.sample([change_a_figure] * 3 + [take_down, add_a_window, qualify], rng.randint(1, 3))
    changes = "; ".join(edit(rng, tables) for edit in [add_a_tool] * (seed % 3 == 0) + edits)
    assert varied(instance, changes) == instance_of(tables), changes


LIMITED = "Recipe,Process (min),Setup (min),Qual-run (min),Threshold|A,60,10,30,2|B,60,10,30,2"
ONE = {"lots": "Lot,Recipe|L1,A", "machines": "Tool|T1"}


@pytest.mark.parametrize(
    ("tables", "change", "value"),
    [
        ({"history": "Tool,Recipe|T1,B|T1,B|T1,B"}, "threshold=+2", 100),
        ({"history": "Tool,Recipe,Track out|T1,A,2026-03-02 01:00|T1,B,2026-03-02 05:50"}, "valid_for=60", 100),
        ({"recipes": LIMITED.replace(",2", ",2,300").replace("hold", "hold,Age (min)")}, "valid_for=60", 100),
        ({"machines": "Tool,Speed|T1,0.5"}, "processing:A=60", 130),
        (
            {"history": "Tool,Lot,Recipe,Track in,Track out|T1,L0,A,2026-03-02 05:30,2026-03-02 11:00"}
            | {"lots": "Lot,Recipe|L2,A|L3,A"},
            "add:T1",
            120,
        ),
    ],
)
def test_a_variant_is_made_before_the_tables_are_worked_into_each_other(tables, change, value):
    instance = shift(**{"recipes": LIMITED} | ONE | tables)
    assert what_if(instance, change, method="fifo", objective="makespan")[1].result.value == value


def test_a_time_for_each_wafer_changes_with_its_family():
    recipes = "Recipe,Process time per wafer (min),Setup (min),Qual-run (min),Threshold|A,{},10,30,2"
    lots = "Lot,Recipe,Wafers|L1,A,5"
    assert varied(shift(recipes.format(2), lots=lots), "processing=+50%") == shift(recipes.format(3), lots=lots)


def test_the_commands_edit_the_tables_too(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, text in {"f": LIMITED, "l": ONE["lots"], "t": "Tool,Speed|T1,0.5"}.items():
        (tmp_path / name).write_text(text.replace("|", "\n"))
    line = ["f", "--lots", "l", "--machines", "t", "--method", "fifo", "--json"]
    assert main(["solve", *line, "--change", "processing=+10", "--change", "setup=1"]) == 0
    assert json.loads(capsys.readouterr().out)["makespan"] == 141
    assert main(["what-if", *line, "--try", "processing=+10"]) == 0
    assert [row["value"] for row in json.loads(capsys.readouterr().out)["variants"]] == [130, 150]
