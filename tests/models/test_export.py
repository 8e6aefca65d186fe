import highspy
import pyomo.environ as pyo
import pytest
from exhaustive import optimum_of
from exhaustive_groups import optimum_of_group
from exhaustive_lots import optimum
from group_samples import awkward_group
from hypothesis import given, settings
from lot_samples import instance_of, tiny_document
from samples import awkward_instances, worked_example

from qualrun import Family, InputError, Instance, Machine, generate, pyomo_model, write
from qualrun.cli.main import main
from qualrun.models.export import export

every_model = pytest.mark.parametrize("method", ["highs", "highs-flow", "general"])
every_format = pytest.mark.parametrize("suffix", [".lp", ".mps"])


def overhead_in_file(path, instance, method):
    """The optimum that HiGHS finds in the file, less the processing time where that is a makespan."""
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0.0)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    processing = sum(f.jobs * f.processing for f in instance.families) if method in ("highs", "general") else 0
    return highs.getObjectiveValue() - processing


@pytest.mark.parametrize("method", ["highs", "highs-flow"])
@every_format
@settings(max_examples=20)
@given(instance=awkward_instances(3, 3))
def test_a_file_has_the_optimum_in_the_users_unit(tmp_path, method, suffix, instance):
    export(instance, method, path := tmp_path / f"model{suffix}")
    assert overhead_in_file(path, instance, method) == pytest.approx(optimum_of(instance), abs=1e-4)


@every_model
@every_format
@pytest.mark.parametrize(
    "names",
    [("a b", "a_b", "a-b"), ("蚀刻", "光刻", "é"), ("1", "1_1", "e5"), ("x" * 300, "x" * 301, "\\ :\n<=")],
    ids=["alike", "not ASCII", "numbers", "long and special"],
)
def test_any_family_names_can_be_written(tmp_path, method, suffix, names):
    instance = Instance([Family(name, 2, 1, 1 + row, 9, 2) for row, name in enumerate(names)])
    export(instance, method, path := tmp_path / f"model{suffix}")
    assert overhead_in_file(path, instance, method) == pytest.approx(optimum_of(instance))


@every_model
@every_format
def test_an_instance_without_jobs_can_be_written(tmp_path, method, suffix):
    instance = Instance([Family("A", 0, 1, 1, 1, 1)])
    export(instance, method, path := tmp_path / f"model{suffix}")
    assert overhead_in_file(path, instance, method) == 0


@every_format
def test_a_groups_file_has_the_least_makespan_in_the_users_unit(tmp_path, suffix):
    named_alike = Instance([Family("a b", 3, 1, 1, 9, 1, valid_for=2)], machines=[Machine("a b"), Machine("a-b")])
    no_jobs = Instance([Family("A", 0, 1, 1, 1, 1)], machines=[Machine("T1"), Machine("T2", free_at=4)])
    for instance in (named_alike, no_jobs, *(awkward_group(seed, most_jobs=5) for seed in range(15))):
        export(instance, "highs", path := tmp_path / f"model{suffix}")
        assert overhead_in_file(path, instance, "") == pytest.approx(float(optimum_of_group(instance)[0]), abs=1e-3)


@every_format
def test_the_general_models_file_has_the_least_value_in_the_users_unit(tmp_path, suffix):
    for seed in range(10):
        document = tiny_document(seed, most_lots=3)
        document["lots"][0]["lot"] = "F0 <= 蚀刻"
        export(instance := instance_of(document), "general", path := tmp_path / f"model{suffix}")
        assert overhead_in_file(path, instance, "") == pytest.approx(optimum(document), abs=1e-2)


def test_the_flow_model_refuses_a_group_by_name():
    with pytest.raises(InputError, match="highs-flow cannot take several machines"):
        pyomo_model(Instance(worked_example().families, machines=2), "highs-flow")


@pytest.mark.parametrize("name", ["model.lp", "model.mps", "MODEL.LP"])
def test_pyomo_has_nothing_to_warn_of(tmp_path, caplog, name):
    export(worked_example(), "highs", tmp_path / name)
    assert caplog.text == ""


def test_the_papers_model_has_one_component_for_each_formula():
    components = pyomo_model(worked_example()).component_objects((pyo.Objective, pyo.Constraint))
    assert [component.name[:3] for component in components] == [f"eq{number}" for number in range(1, 8)]


@pytest.mark.parametrize(
    ("rule", "looked_at"),
    [("exceeds", "P[A,6] + P[A,7] + P[A,8]"), ("reaches", "P[A,7] + P[A,8]")],
)
def test_formula_5_looks_back_as_the_rule_says(rule, looked_at):
    constraint = pyomo_model(worked_example(threshold_rule=rule)).eq5_qual_run_when_late["A", 9]
    assert str(constraint.expr) == f"P[A,9] - ({looked_at})  <=  Q[A,9]"


def test_a_failure_while_writing_leaves_the_old_file(tmp_path, monkeypatch):
    def fill_the_disk(_, name, *__, **___):
        (tmp_path / name).write_text("half")
        raise OSError(28, "No space left on device")

    (path := tmp_path / "model.lp").write_text("old")
    monkeypatch.setattr(pyo.ConcreteModel, "write", fill_the_disk)
    with pytest.raises(InputError, match="No space left"):
        export(worked_example(), "highs", path)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("model.lp", "old")]


def test_the_command_writes_readable_names_and_takes_the_instance_options(tmp_path):
    write(worked_example(), source := tmp_path / "families.csv")
    path = tmp_path / "model.LP"
    assert main(["export", str(source), "--threshold-rule", "reaches", "--out", str(path)]) == 0
    assert "eq5_qual_run_when_late(A_3)" in path.read_text()


@pytest.mark.parametrize(
    ("families", "method", "name", "cause"),
    [
        (3, "cpsat", "model.lp", "highs, highs-flow"),
        (3, "highs", "model.txt", ".lp or .mps"),
        (3, "highs", "missing/model.lp", "no folder"),
        (1000, "highs", "model.lp", "too large"),
    ],
)
def test_the_command_refuses_with_the_cause_and_writes_nothing(tmp_path, capsys, families, method, name, cause):
    write(generate(families=families), source := tmp_path / "families.csv")
    assert main(["export", str(source), "--method", method, "--out", str(tmp_path / name)]) == 2
    assert cause in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [source]
