import pytest
from samples import CASES, worked_example
from study_samples import ONE, OWN_METHODS

from qualrun import InputError, QualrunWarning, generate, run_study
from qualrun.compare.study.description import bundled_studies, described
from qualrun.instances.sets.packing import unpack_instance

GOOD = f"instances = '{ONE}'\nmethods = ['macde']\n"


def study_from(tmp_path, text, **keys):
    (tmp_path / "study.toml").write_bytes(text if isinstance(text, bytes) else text.encode())
    return described(tmp_path / "study.toml", keys)


def parameters_under(method, **budget):
    return described(None, {"instances": ONE, "methods": [method], **budget}).entries[0].setting.parameters


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GOOD + "time_limt = 1", "unknown key 'time_limt'; did you mean 'time_limit'"),
        (GOOD.replace("macde", "macdee"), "did you mean 'macde'"),
        (GOOD.replace("'macde'", "{method='de', parameters={popluation=5}}"), "did you mean 'population'"),
        (GOOD.replace("'macde'", "{method='de', population=5}"), "go in parameters"),
        (GOOD.replace("'macde'", "{method='de', parameters={delta=[0.1, 7]}}"), "delta must be from 0 to 2"),
        (GOOD.replace("macde", f"{OWN_METHODS}:shufled"), "did you mean 'shuffled'"),
        (GOOD.replace("macde", "mien:f"), "did you mean 'mine'"),
        (GOOD.replace("macde", "mien.py:f"), "did you mean 'mine.py'"),
        (GOOD.replace("macde", "mine:one"), r"must take \(instance, seed, time_limit\)"),
        (GOOD.replace("'macde'", "{method='mine:f', parameters={dept=1}}"), "did you mean 'depth'"),
        (GOOD.replace("macde", "broken:f"), "cannot import broken: ModuleNotFoundError"),
        (GOOD.replace(ONE, "fab.cvs"), "did you mean 'fab.csv'"),
        (GOOD.replace(ONE, "paper-5-0"), "did you mean 'benchmark:paper-5-0'"),
        (GOOD.replace("paper-5-0", "papr-5-0"), "did you mean 'paper-5-0'"),
        ("methods = 'de'\n[[instances]]\nfamilies = 5\nkind = 'lose'", "did you mean 'loose'"),
        ("[[instances]]\nfamilies = 5\nmethods = 'de'", "put it above the first"),
        ("methods = 'de'\n[[instances]]\nfamilies = 5\njobs = [1, 2, 3]", "must be a pair"),
        ("methods = 'de'", "has no instances"),
        (GOOD + "seeds = 0", "seeds must be from 1"),
        (GOOD + "seeds = []", "seeds must not be empty"),
        (GOOD + "time_limit = -1", "must not be negative"),
        (GOOD + "format = 2", "has format 2"),
        (GOOD + "seeds = ", "not valid TOML"),
        (GOOD.encode() + b"title = '\xe9'", "line 3: this is not UTF-8"),
        (GOOD.replace("'macde'", "'de', {method='csh', label='de'}"), "give one a label"),
    ],
)
def test_a_mistake_is_named_before_anything_runs(tmp_path, text, message):
    (tmp_path / "fab.csv").touch()
    (tmp_path / "mine.py").write_text("def f(instance, seed, time_limit, depth=1): ...\ndef one(instance): ...")
    (tmp_path / "broken.py").write_text("import not_installed_anywhere")
    (tmp_path / "study.toml").write_bytes(text if isinstance(text, bytes) else text.encode())
    with pytest.raises(InputError, match=message):
        run_study(tmp_path / "study.toml", out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_all_mistakes_come_at_once_with_their_places(tmp_path):
    with pytest.raises(InputError) as caught:
        study_from(tmp_path, "sedes = 2\ninstances = 'gone.csv'\nmethods = ['de', 'cs']")
    places = [line.partition(": ")[0].rpartition("/")[2] for line in str(caught.value).splitlines()]
    assert places == ["study.toml", "study.toml, item 1 of instances", "study.toml, item 2 of methods"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_from_a_windows_editor_is_read(tmp_path, encoding):
    text = (GOOD + "title = 'é'\n").replace("\n", "\r\n")
    assert study_from(tmp_path, text.encode(encoding)).title == "é"


def test_a_generator_grid_is_the_product_of_its_lists():
    grid = {"kind": ["paper", "mid"], "families": [4, 6], "seeds": [3], "qual_run": [[1, 2], [30, 50]]}
    cases = described(None, {"instances": grid, "methods": "de"}).cases
    assert len({case.key for case in cases}) == 8
    assert (cases[-1].name, cases[-1].series) == ("mid-6-3 qual_run=30..50", "mid qual_run=30..50")
    assert unpack_instance(cases[-1].content, "") == generate("mid", 6, 3, qual_run=(30, 50))


def test_a_parameter_grid_is_the_product_of_its_lists():
    method = {"method": "de", "label": "DE", "parameters": {"delta": [0.1, 0.2], "population": range(4, 6)}}
    entries = described(None, {"instances": ONE, "methods": method}).entries
    assert len({entry.setting.key for entry in entries}) == 4
    assert entries[1].label == "DE delta=0.1 population=5"


def test_a_budget_replaces_the_default_iterations_but_not_given_ones():
    assert parameters_under("macde")["generations"] == 100
    assert parameters_under("macde", time_limit=1)["generations"] is None
    assert parameters_under("macde", time_limit="inf")["generations"] == 100
    assert parameters_under("search", iterations=7)["iterations"] == 7
    assert parameters_under({"method": "de", "parameters": {"generations": 5}}, time_limit=1)["generations"] == 5


def test_paths_start_from_the_study_file_and_take_patterns_and_reading_options(tmp_path):
    for folder, case in (("a", "paper-3-1"), ("b", "paper-3-2")):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "day.csv").write_text((CASES / f"{case}.csv").read_text())
    text = "methods = 'de'\n[[instances]]\nfile = '*/day.csv'\nthreshold_rule = 'reaches'"
    cases = study_from(tmp_path, text).cases
    assert [case.name for case in cases] == ["day", "day (2)"]
    assert unpack_instance(cases[1].content, "").threshold_rule == "reaches"


def test_keywords_replace_a_files_keys(tmp_path):
    assert study_from(tmp_path, GOOD + "seeds = 9", seeds=[4, 2]).seeds == (4, 2)


def test_one_instance_under_two_names_is_warned_of():
    with pytest.warns(QualrunWarning, match="b equals a"):
        described(None, {"instances": [worked_example(name="a"), worked_example(name="b")], "methods": "de"})


@pytest.mark.parametrize("name", bundled_studies())
def test_a_bundled_study_is_valid(name):
    study = described(name, {})
    assert len(study.cases) >= 6
    assert "macde" in {entry.setting.method for entry in study.entries}
