"""Tiny made-up files in the public formats. Each optimum is worked by hand."""

import io
import re

import pytest

from qualrun import InputError, QualrunWarning, evaluate, read, run_study
from qualrun.cli.main import main

WTSDS = """Problem Instance: 1
Problem Size: 2
Begin Generator Parameters
Tau: 0.3
End Generator Parameters
Begin Problem Specification
Process Times:
5
7
Weights:
2
3
Duedates:
4
10
Setup Times:
-1\t0\t1
-1\t1\t2
0\t1\t3
1\t0\t9
End Problem Specification
"""
FILES = {
    "fjsp": "2 3 1.5\n2 2 1 4 2 6 1 3 5\n1 2 1 3 2 3\n",
    "jsp": "2 2\n0 3 1 4\n1 5 0 6\n",
    "hfsp": "2\n2\n2 1\n3 4\n5 6\n",
    "nwfsp": "2\n2\n3 9\n2 4\n",
    "cjs": "3 2 3\nTWT\n0 5 2 2 0 1\n4 9 1 1 0\n30 31 1 1 2\n2\n1\n1 0 10\n1 1 3\n1 1 2\n0 0 0\n0 0 7\n0 50 0\n",
    "wtsds": WTSDS,
    "pwt": "3\n4 9 1\n5 7 2\n6 3 3\n",
    "wt": "".join(f"{n} 2\n3 4 0\n1\n" for n in range(1, 126)),
}


def made(kind, text=None, **options):
    options = {"machines": 2} | options if kind == "pwt" else options
    text = FILES[re.split("[:-]", kind)[0]] if text is None else text
    return read(io.StringIO(text), read_as="wt:7" if kind == "wt" else kind, **options)


def test_one_stage():
    assert [evaluate(made("wtsds"), order).value for order in (["J0", "J1"], ["J1", "J0"])] == [4 + 18, 38]
    assert evaluate(made("wt"), ["J0", "J1"]).value == 3 * 7 + 4 * 8
    assert evaluate(made("pwt"), {"T1": ["J2"], "T2": ["J1", "J0"]}).value == 3 * 5 + 2 * 2 + 5


def test_a_flexible_shop_keeps_each_machines_time_and_the_choice_of_machines():
    shop = made("fjsp")
    assert evaluate(shop, {"M1": ["J1", "J2"], "M3": ["J1"]}).value == 9
    assert evaluate(shop, {"M1": ["J2"], "M2": ["J1"], "M3": ["J1"]}).value == 11
    with pytest.raises(InputError):
        evaluate(shop, {"M1": ["J1"], "M3": ["J2", "J1"]})


def test_a_job_shop_and_its_due_times_and_weights():
    orders = {"M0": ["J0", "J1"], "M1": ["J1", "J0"]}
    assert evaluate(made("jsp"), orders).value == 11
    lots = made("jsp-twt", "# a comment\n10 1\n" + "0 10\n" * 9 + "0 9\n").lots.listed
    assert [(lot.due, lot.weight) for lot in lots] == [(13, 4)] * 2 + [(13, 2)] * 6 + [(13, 1), (11, 1)]
    assert evaluate(made("jsp-twt:1"), orders).value == 4 * 2


def test_flow_shops():
    assert evaluate(made("hfsp"), {"S1M1": ["J1"], "S1M2": ["J2"], "S2M1": ["J1", "J2"]}).value == 13
    assert evaluate(made("nwfsp"), {"S1M1": ["J2", "J1"], "S2M1": ["J2", "J1"]}).value == 15 + 19 * 1


def test_knopps_loads_setups_and_objectives():
    """J0 and J1 share the furnace from 4 to 14. J0 ends at 17, and the setup of 7 is over before J2 arrives."""
    orders = {"M0": [["J0", "J1"]], "M1": ["J0", "J2"]}
    ends = {"TWT": 2 * 12 + 5 + 1, "TWC": 2 * 17 + 14 + 32, "Makespan": 32}
    for goal, value in ends.items():
        assert evaluate(made("cjs", FILES["cjs"].replace("TWT", goal)), orders).value == value
    with pytest.warns(QualrunWarning, match="line 8: machine 0 has two times, 12 and 10"):
        assert made("cjs", FILES["cjs"].replace("1 0 10", "2 0 12 0 10")) == made("cjs")


@pytest.mark.parametrize("kind", FILES)
def test_line_ends_and_blanks_change_nothing_and_damage_names_its_line(kind):
    text = FILES[kind]
    assert made(kind, "\ufeff\n" + text.replace(" ", " \t").replace("\n", " \r\n\r\n")) == made(kind)
    lines = text.splitlines()
    for row in range(6 if kind == "wtsds" else 0, min(len(lines), 22)):
        for damaged in ([], [lines[row]] * 2, [lines[row] + " 1 1"], ["x" + lines[row]], ["-2" + lines[row][1:]]):
            with pytest.raises(InputError, match=r"line \d"):
                made(kind, "\n".join([*lines[:row], *damaged, *lines[row + 1 :]]))


@pytest.mark.parametrize("kind", FILES)
def test_no_file_passes_for_another_format(kind):
    for other in FILES.keys() - {kind}:
        with pytest.raises(InputError, match=r"line \d"):
            made(other, FILES[kind])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("1 2\n1 1 0 5", {"read_as": "fjsp"}, "line 2: a machine must be from 1 to 2, not 0"),
        (FILES["cjs"].replace("0 0 7", "0 1 7"), {"read_as": "cjs"}, "line 12: a setup within a family"),
        (FILES["wt"], {"read_as": "wt"}, "say which to read, as in wt:1"),
        (FILES["wt"], {"read_as": "wt:126"}, "from 1 to 125"),
        (FILES["pwt"], {"read_as": "pwt"}, "--machines 2"),
        (FILES["jsp"], {"read_as": "jps"}, "did you mean 'jsp'"),
        (FILES["jsp"], {"read_as": "jsp-twt:x"}, "as in jsp-twt:1.5"),
        (FILES["jsp"], {"read_as": "jsp", "machines": 3}, "--machines is for tables"),
        ('{"format": 1}', {"read_as": "jsp"}, "not plain text"),
    ],
)
def test_a_mistake_is_named(text, options, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(io.StringIO(text), **options)


def test_a_command_reads_one_instance_and_a_study_all(tmp_path, capsys):
    (tmp_path / "wt2.txt").write_text(FILES["wt"])
    assert main(["solve", str(tmp_path / "wt2.txt"), "--read-as", "wt:3", "--method", "fifo"]) == 0
    assert "J0 (3 late)" in capsys.readouterr().out
    (tmp_path / "values.csv").write_text("name,value\n" + "".join(f"wt2_{n},{7 * n + 4}\n" for n in range(1, 126)))
    (tmp_path / "study.toml").write_text(
        'instances = { file = "wt*.txt", read_as = "wt", best_known = "values.csv" }\n'
        'methods = "fifo"\ncertify_time_limit = 0\n'
    )
    runs = run_study(tmp_path / "study.toml")
    assert runs["instance"].tolist() == [f"wt2_{n}" for n in range(1, 126)]
    assert (runs["value"] == runs["published"]).all()
