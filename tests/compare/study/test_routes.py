"""Studies of shops: a method may return loads and holds, and they survive the store and the deposit."""

import io
import json
import math
import runpy
import sys
from importlib.resources import files

import pandas as pd

import qualrun
from qualrun import Family, Instance, Load, Lot, Machine, Operation, run_study

ROUTE = [Operation("clean"), Operation("oxide", min_wait=5, max_wait=40)]
FURNACE = Instance(
    [Family("clean", 2, 20, 0, 0, None), Family("oxide", 2, 200, 10, 60, None, valid_for=120)],
    machines=[Machine("W1", runs=["clean"]), Machine("F1", runs=["oxide"], capacity=2, free_at=100)],
    lots=[Lot("a", route=ROUTE), Lot("b", route=ROUTE)],
    objective={"queue_time_excess": 10, "flow_time": 1},
    name="furnace",
)
HELD = [Load("W1", [("a", 1)], 50), Load("W1", [("b", 1)]), Load("F1", [("a", 2), ("b", 2)])]


def test_a_function_and_a_program_return_loads_and_holds(tmp_path):
    records = [
        {"machine": load.machine, "jobs": [{"lot": lot, "operation": k} for lot, k in load.jobs]} for load in HELD
    ]
    records[0]["start"] = 50
    (tmp_path / "loads.json").write_text(json.dumps({"loads": records}))
    script = "import sys; assert 'max_wait' in open(sys.argv[1]).read(); print(open(sys.argv[2]).read())"
    methods = [
        {"label": "held", "method": lambda *_: HELD},
        {"label": "hasty", "method": lambda *_: {"W1": ["a", "b"], "F1": [[("a", 2), ("b", 2)]]}},
        {"label": "program", "command": [sys.executable, "-c", script, "{instance_json}", tmp_path / "loads.json"]},
        {"label": "file", "schedules": str(tmp_path / "loads.json")},
    ]
    keys = {"measures": {"loads": lambda schedule: len(schedule.loads)}, "certify_time_limit": 0, "report": False}
    runs = run_study(instances=FURNACE, methods=methods, out=tmp_path / "out", **keys)
    assert runs["error"].dropna().tolist() == []
    assert runs[["value", "loads"]].to_numpy().tolist() == [[620, 3], [1420, 3], [620, 3], [620, 3]]

    assert "held" in qualrun.write_report(tmp_path / "out", deposit=tmp_path / "deposit").read_text()
    for run in pd.read_csv(tmp_path / "deposit" / "runs.csv").itertuples():
        instance = qualrun.read(tmp_path / "deposit" / run.instance_file)
        assert qualrun.read_schedule(tmp_path / "deposit" / run.schedule_file, instance).value == run.value


def test_the_example_method_solves_a_small_shop_and_answers_even_with_no_time():
    example = runpy.run_path(str(files("qualrun.instances.sets") / "data/examples/my_method.py"))["iterated_greedy"]
    shop = qualrun.read(io.StringIO("3 2\n0 3 1 4\n1 5 0 6\n1 2 0 2\n"), read_as="jsp")
    assert example(shop, 0, math.inf, 20).value == 13  # whichever of J1 and J2 goes first on M1
    assert example(shop, 0, -1).value > 13
