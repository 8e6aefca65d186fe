import csv

import pandas as pd
import pytest
from study_samples import made_up

from qualrun import QualrunWarning
from qualrun.compare.study.results import COLUMNS, write_csv


def test_the_measures_of_a_run_worked_by_hand():
    runs = made_up({"a": [[100, 125, 250]]}).runs
    assert runs["distance"].tolist() == [0, 0.2, 0.6]
    assert runs["saving_share"].tolist() == [1, 0.75, -0.5]
    assert runs["at_optimum"].tolist() == [True, False, False]


def test_without_a_proof_the_distance_is_from_the_bound_and_no_run_is_at_the_optimum():
    run = made_up({"a": [100]}, bound=90).runs.iloc[0]
    assert (run["distance"], run["proved"]) == (0.1, False)
    assert run["at_optimum"] is pd.NA


def test_a_run_that_meets_the_bound_improves_the_best_and_completes_the_proof():
    runs = made_up({"a": [90], "b": [100]}, bound=90).runs
    assert runs["best"].tolist() == [90, 90]
    assert runs["at_optimum"].tolist() == [True, False]


def test_a_run_below_a_proved_bound_is_loud_and_the_proof_is_withdrawn():
    with pytest.warns(QualrunWarning, match="LESS THAN A PROVED BOUND on i1"):
        runs = made_up({"a": [100, 99]}).runs
    assert runs["below_bound"].tolist() == [False, True]
    assert runs["proved"].tolist() == [True, False]
    assert runs["best_bound"].tolist() == [100, 0]


def test_an_optimum_of_zero_and_nothing_to_save_divide_by_nothing():
    assert made_up({"a": [[0, 50]]}, best=0, bound=0).runs["distance"].tolist() == [0, 1]
    assert made_up({"a": [200]}, best=200, bound=200).runs["saving_share"].isna().all()


def test_names_stay_text_and_numbers_stay_numbers_in_csv(tmp_path):
    write_csv(made_up({"=1+1": [250]}, names=["@x"]).runs[COLUMNS], tmp_path / "runs.csv")
    [row] = csv.DictReader((tmp_path / "runs.csv").read_text().splitlines())
    assert [row[key] for key in ("method", "instance", "overhead", "saving_share")] == [
        "'=1+1",
        "'@x",
        "250",
        "-0.5",
    ]
