"""No method gains by failing, and every figure says what it is measured from."""

import html
import re

import numpy as np
import pandas as pd
import pytest
from study_samples import ONE, REFUSES, made_up

from qualrun import InputError, QualrunWarning, benchmark, run_study, write_report
from qualrun.cli.main import main
from qualrun.compare.report.details import by_instance, by_size, rpd_by_size
from qualrun.compare.report.figures import pictures_of
from qualrun.compare.report.finding import finding
from qualrun.compare.report.means import means_of
from qualrun.compare.report.overview import printed
from qualrun.compare.report.published import against_published
from qualrun.compare.report.ranking import ranking_of
from qualrun.compare.report.tables import tables_of

# The quitter is worse wherever it ends, and fails where all do badly.
QUITTING = {"quitter": [110, 110, None, None], "steady": [105, 105, 180, 180], "poor": [120, 120, 150, 150]}
MARKED = "quitter (failed 2 of 4 runs)"


def table_named(name, means):
    return next(table for table in tables_of(means, ranking_of(means)) if table.name == name)


def test_all_means_leads_and_curves_are_over_the_instances_that_every_method_finished():
    means = means_of(made_up(QUITTING))
    ranking = ranking_of(means)
    assert means.overall()["score"].to_dict() == {MARKED: 110, "steady": 105, "poor": 120}
    assert means.by_size()[["rpd", "averaged"]].to_numpy().tolist() == [[10, 2], [5, 2], [20, 2]]
    assert ranking.pairs.set_index(["first", "second"])["difference"]["steady", "poor"] == pytest.approx(0.15)
    assert "on average (over the 2 on which no method failed) 4.76%" in finding(means, ranking)
    assert printed(means).startswith("Means over 2 instances")
    assert "the same 2 of 4 instances" in printed(means)
    curves = next(picture for picture in pictures_of(means, ranking) if picture.name == "convergence")
    ends = [line.get_ydata()[-1] for line in curves.figure.axes[0].lines]
    assert ends == pytest.approx([100 * 10 / 110, 100 * 5 / 105, 100 * 20 / 120])


def test_a_method_that_failed_is_marked_in_every_file(tmp_path):
    made_up(QUITTING, folder=tmp_path, sizes=[1, 2] * 2)
    write_report(tmp_path)
    files = [tmp_path / "report.html", *tmp_path.glob("tables/*"), *tmp_path.glob("figures/*.svg")]
    for file in files:
        text = html.unescape(file.read_text())
        assert text.count("quitter") == text.count(MARKED), file
        assert "quitter" in text or file.stem == "instances", file


@pytest.mark.parametrize("seed", range(6))
def test_equal_methods_have_equal_means_wherever_they_fail_or_refuse(seed):
    rng = np.random.default_rng(seed)
    costs = rng.integers(100, 190, size=(12, 2)).tolist()
    fates = {label: rng.choice(3, size=12, p=[0.8, 0.1, 0.1]) for label in "abc"}
    overheads = {
        label: [(pair, [pair[0], None], [REFUSES] * 2)[fate] for pair, fate in zip(costs, row, strict=True)]
        for label, row in fates.items()
    }
    means = means_of(made_up(overheads, sizes=[1, 2] * 6))
    assert means.overall()["distance"].nunique() == means.overall()["saving_share"].nunique() == 1
    assert by_size(means).frame.groupby("families")["rpd"].nunique().tolist() == [1, 1]


def test_a_method_that_never_finishes_takes_no_instance_from_the_others():
    means = means_of(made_up({"a": [110, 130], "b": [None, None]}))
    assert means.overall()["score"].fillna(0).tolist() == [120, 0]


def test_a_measure_with_gaps_is_averaged_over_the_same_instances():
    results = made_up({"a": [100, 100], "b": [100, 100]})
    results.study["measures"], results.runs["own: mine"] = ["mine"], [1, 2, None, 50]
    table = table_named("measures", means_of(results))
    assert table.frame["own: mine"].tolist() == [1, 2]
    assert "mine covers only the 1 instance" in table.caption


def test_every_best_of_zero_is_left_out_of_the_deviation_and_its_misses_are_counted():
    means = means_of(made_up({"a": [0, 0, 120], "b": [0, 50, 100]}, bound=0))
    assert means.overall()[["rpd", "missed_zero"]].to_numpy().tolist() == [[20, 0], [0, 1]]
    assert means.results.table["rpd"].isna().tolist() == [True] * 4 + [False] * 2
    table = rpd_by_size(means)
    assert table.frame[["a: missed_zero", "b: missed_zero"]].to_numpy().tolist() == [[0, 1]]
    assert "the 2 instances with a best of 0" in table.caption
    assert "this study has found, not a published value" in table.caption
    assert "Missed 0" in printed(means)


def published(folder, text):
    (folder / "values.csv").write_text(text)
    return folder / "values.csv"


def test_published_values_give_deviations_counts_and_new_bests(tmp_path):
    """A made-up run's value, its makespan, is its overhead plus 1."""
    file = published(tmp_path, "name,value,proved\ni0,100,1\nsets/i1.txt,150,0\ni2,,\n")
    overheads = {"a": [[99, 119], [119, 149], [90, 90]], "b": [[109, 109], [164, 164], [90, 90]]}
    with pytest.warns(QualrunWarning, match="no value for 'i2'"):
        means = means_of(made_up(overheads, best=200, bound=0, best_known=file, folder=tmp_path))
    rows = [[cell.text for cell in row.cells] for row in against_published(means).rows()]
    assert rows == [
        ["a", "0.00%", "-10.00%", "2 of 2", "3 of 4", "1"],
        ["b", "10.00%", "10.00%", "0 of 2", "0 of 4", "0"],
    ]
    assert [row.cells[2].text for row in by_instance(means).rows()] == ["100", "150 (beaten)", "-"]
    assert "NEW BEST on 1 instance: i1 (120 by a, against 150)" in printed(means)
    assert "a reaches 2 of 2 published values" in finding(means, ranking_of(means))
    file.unlink()
    assert "NEW BEST" in write_report(tmp_path).read_text()
    assert pd.read_csv(tmp_path / "runs.csv")["new_best"].sum() == 1


def test_a_new_best_of_the_certifying_run_is_marked_too(tmp_path):
    means = means_of(made_up({"a": [130]}, bound=0, best_known=published(tmp_path, "name,value\ni0,1.2e2")))
    assert "NEW BEST on 1 instance: i0 (101 by another run, against 120)" in printed(means)


def test_a_bound_above_a_published_value_heads_the_report_and_fails_the_command(tmp_path, capsys):
    optimum = benchmark("paper-5-0").value
    command = ["compare", ONE, "--methods", "grouped", "--out", str(tmp_path), "--best-known"]
    assert main([*command, str(published(tmp_path, f"name;value\npaper-5-0;{optimum}")), "--no-report"]) == 0
    assert main([*command, str(published(tmp_path, f"Instance,Makespan\npaper-5-0,{optimum - 1}"))]) == 1
    alarm = f"A PROVED BOUND IS ABOVE THE PUBLISHED VALUE on paper-5-0 ({optimum} against {optimum - 1})"
    assert alarm in capsys.readouterr().err
    assert f'role="alert">{alarm}' in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("paper-5-0,7", "must begin with the headings"),
        ("name,lower,upper\npaper-5-0,7,8", "needs one column 'value'"),
        ("name,value\npaper-5-0,7\npaper-5-0,8", "several values for paper-5-0"),
        ("name,value\npaper-5-0,1,234", "row 2: a cell has no heading"),
        ('name,value\npaper-5-0,"1,234"', "row 2: a value is a number"),
        ("name,value\npaper-5-0,nan\nother,3", "no value for any of 'paper-5-0'; its names are 'other'"),
    ],
)
def test_a_faulty_table_of_values_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        run_study(instances=ONE, methods="grouped", best_known=published(tmp_path, text))
