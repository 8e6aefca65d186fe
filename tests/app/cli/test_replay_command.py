import json
from pathlib import Path

import pytest

import qualrun
from qualrun.cli.main import main
from qualrun.plan.verdict import summary_of

RECIPES = "Recipe,Process (min),Setup (min),Qual-run (min),Threshold\nA,10,2,30,0\nB,20,3,30,9\n"
WEEK = """Lot,Recipe,Arrival,Track in,Track out
a1,A,2026-03-02 06:00,2026-03-02 06:00,2026-03-02 06:12
b1,B,2026-03-02 06:01,2026-03-02 06:12,2026-03-02 06:35
a2,A,2026-03-02 06:02,2026-03-02 06:35,2026-03-02 07:17
b2,B,2026-03-02 09:00,2026-03-02 09:00,2026-03-02 09:23
"""
LINE = ["replay", "recipes.csv", "--history", "week.csv"]


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("recipes.csv").write_text(RECIPES)
    Path("week.csv").write_text(WEEK)


def test_a_history_is_replayed_beside_what_really_ran(capsys):
    Path("mine.py").write_text("def last(waiting, machine):\n    return waiting.lots.listed[-1]\n")
    policies = "actual,plan:objective=flow_time=1,lost_time=2:interval=5,mine.py:last"
    assert main([*LINE, "--policies", policies, "--json", "--out", "all.json"]) == 0
    printed, written = json.loads(capsys.readouterr().out), json.loads(Path("all.json").read_text())
    actual, plan, mine = printed["policies"].values()
    assert [each["measures"]["lost_time"] for each in (actual, plan, mine)] == [40, 5, 5]
    assert printed["recorded"]["flow_time"] == actual["means"]["flow_time"] == (12 + 34 + 75 + 23) / 4
    assert plan["options"]["objective"] == {"flow_time": 1, "lost_time": 2}
    assert [job["end"] for job in written["policies"]["actual"]["jobs"]] == [12, 35, 77, 203]


def test_stamps_that_the_model_does_not_explain_are_pointed_out(capsys):
    assert main(LINE) == 0
    assert "so the model fits" in capsys.readouterr().out
    Path("week.csv").write_text(WEEK.replace("09:23", "11:00"))
    assert main(LINE) == 0
    printed = capsys.readouterr().out
    assert "before you trust the verdict" in printed
    assert "cannot be told apart on so few lots" in printed


def test_certify_lets_no_lot_of_a_history_run_before_it_arrived(capsys):
    assert main(["certify", "recipes.csv", "week.csv", "--objective", "makespan"]) == 0
    printed = capsys.readouterr().out
    assert "assumed" not in printed
    assert "140 min, the optimum" in printed  # b2 arrives at 180 and ends at 200 at best, and 60 are processing


def test_the_verdict_goes_against_a_plan_that_loses():
    stream = qualrun.generate("stream", 15, 1, machines=4, lots=140)
    found = qualrun.replay(stream, ["rule", "plan:objective=lost_time"], objective="flow_time")
    assert "is worse than rule" in summary_of(found)["verdict"]


def test_the_page_has_every_chart_and_keeps_names_as_text():
    found = qualrun.replay(qualrun.generate("stream", 4, lots=40), {"<b>$x_$</b>": "fifo", "rule": "rule"})
    qualrun.write(found, "page.html")
    page = Path("page.html").read_text(encoding="utf-8")
    assert "<b>$" not in page
    assert page.count("&lt;b&gt;$x_$&lt;/b&gt;") >= 3
    assert all(
        title in page for title in ("Queue", "Tardiness so", "Mean flow time", "Longest wait", "Lost time so")
    )


@pytest.mark.parametrize("out", ["week.csv", "list.xlsx"])
def test_an_output_that_will_not_do_is_refused_before_the_replay(out, capsys):
    assert main([*LINE, "--out", out]) == 2
    assert not capsys.readouterr().out
    assert Path("week.csv").read_text() == WEEK


def test_certify_and_what_if_judge_by_the_aged_weights_of_the_same_file_of_flags(capsys):
    main(["examples", "shift"])
    flags = ["--config", "shift/shift.toml", "--json"]
    capsys.readouterr()
    assert main(["solve", *flags, "--out", "plan.json"]) == 0
    assert main(["certify", *flags, "plan.json"]) == 0
    assert main(["what-if", *flags, "--try", "threshold=+1"]) == 0
    plan, certificate, variants = map(json.loads, capsys.readouterr().out.splitlines())
    assert plan["value"] == certificate["value"] == variants["variants"][0]["value"]
    assert plan["objective"]["lost_time"] > 2


def test_an_outage_that_a_history_hides_is_named_and_suffered_by_every_policy(capsys):
    Path("recipes.csv").write_text(RECIPES.replace("A,10,2,30,0", "A,20,0,0,none"))
    rows = [("00:00", "10:20", "10:40"), ("01:00", "10:40", "11:00"), ("09:55", "10:00", "10:20")]
    lines = (f"L{n},A," + ",".join(f"2026-03-02 {time}" for time in row) for n, row in enumerate(rows))
    Path("week.csv").write_text("\n".join([WEEK.splitlines()[0], *lines]))
    assert main([*LINE, "--policies", "actual,fifo", "--out", "all.json"]) == 0
    assert "the 600 min for which the history's tools stood idle" in capsys.readouterr().out
    data = json.loads(Path("all.json").read_text())
    assert [each["measures"]["flow_time"] for each in data["policies"].values()] == [640 + 600 + 25] * 2
    assert (data["outage_time"], data["fits"], data["verdicts"][0]["verdict"]) == (600, True, "the same")


def test_a_history_is_not_compared_with_policies_that_suffer_drawn_failures(capsys):
    assert main([*LINE, "--policies", "actual,fifo,rule", "--failures", "60/20", "--json"]) == 0
    data = json.loads(capsys.readouterr().out)
    assert (len(data["seeds"]), len(data["policies"]["fifo"]["runs"]), data["fits"]) == (10, 10, True)
    assert [verdict["against"] for verdict in data["verdicts"]] == ["fifo"]


def test_a_function_that_raises_is_named_and_the_page_is_still_written(capsys):
    Path("mine.py").write_text("def bad(waiting, machine):\n    return waiting.nothing\n")
    assert main([*LINE, "--policies", "mine.py:bad,fifo", "--out", "page.html"]) == 2
    assert "AttributeError" in capsys.readouterr().out
    assert "mine.py, line 2" in Path("page.html").read_text(encoding="utf-8")
