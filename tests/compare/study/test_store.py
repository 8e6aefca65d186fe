import shutil
import sqlite3
import warnings
from contextlib import closing

import pytest
from study_samples import PENDING, made_up, query

from qualrun import InputError, QualrunWarning, write_report
from qualrun.compare.report.means import means_of
from qualrun.compare.report.overview import printed
from qualrun.compare.study.description import described
from qualrun.compare.study.plan import RunOutcome
from qualrun.compare.study.store import opened


def copied_alone(folder, to):
    to.mkdir()
    shutil.copy(folder / "study.sqlite", to)
    return to


def test_the_one_file_holds_each_committed_run_while_the_study_goes_on(tmp_path):
    study = described(None, {"instances": "benchmark:paper-5-0", "methods": "de"})
    with opened(tmp_path) as store:
        store.begin(study)
        store.add(study.cases[0].key, study.entries[0].setting.key, 0, RunOutcome("crashed"))
        copy = copied_alone(tmp_path, tmp_path / "copy")
    assert query(copy, "SELECT count(*) FROM runs WHERE error = 'crashed'") == [(1,)]


def test_a_reader_is_waited_for_and_that_is_said(tmp_path, monkeypatch):
    monkeypatch.setattr("qualrun.compare.study.waiting._QUIET_SECONDS", 0.01)
    made_up({"a": [100]}, folder=tmp_path)
    reader, said = sqlite3.connect(tmp_path / "study.sqlite"), []
    reader.execute("BEGIN")
    reader.execute("SELECT * FROM runs")
    with warnings.catch_warnings():
        warnings.simplefilter("always")
        warnings.showwarning = lambda message, *_: (said.append(str(message)), reader.close())
        assert len(made_up({"a": [100, 110]}, folder=tmp_path).runs) == 2
    assert len(said) == 1
    assert said[0].startswith("waiting for another program")


def test_an_old_store_that_was_copied_without_its_log_says_where_the_runs_are(tmp_path):
    with opened(tmp_path):
        pass
    with closing(sqlite3.connect(tmp_path / "study.sqlite")) as db:
        db.executescript("PRAGMA journal_mode = WAL; INSERT INTO study VALUES (1, '{}')")
        empty = copied_alone(tmp_path, tmp_path / "empty")
    with pytest.raises(InputError, match=r"the rest is in study\.sqlite-wal"):
        write_report(empty)

    made_up({"a": [100, PENDING]}, folder=tmp_path / "part")
    query(tmp_path / "part", "PRAGMA journal_mode = WAL")
    with pytest.warns(QualrunWarning, match="lacks runs"), opened(tmp_path / "part"):
        pass


def test_what_a_smaller_study_leaves_out_is_said(tmp_path):
    assert "Left out" not in printed(
        means_of(made_up({"a": [[100] * 2] * 3, "b": [[100] * 2] * 3}, folder=tmp_path))
    )
    for _ in range(2):
        text = printed(means_of(made_up({"a": [100]}, folder=tmp_path)))
        assert "runs of 2 instances (i1, i2) and 1 method (b) and 1 seed (1)." in text
