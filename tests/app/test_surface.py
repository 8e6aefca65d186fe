"""What programs may rely on. A later release may add to these lists, and never take from them."""

import inspect
import subprocess
import sys
import tomllib
from pathlib import Path

import qualrun

ROOT = Path(__file__).parents[2]
BUDGET = "time_limit seed threads on_progress"
PROMISED = {
    "solve": f"instance method start {BUDGET}",
    "certify": f"instance schedule method {BUDGET}",
    "evaluate": "instance schedule",
    "generate": "kind families seed jobs threshold setup processing qual_run",
    "read": "source sheet columns lots lots_sheet history history_sheet set_up_for threshold_rule time_unit "
    "decimal encoding",
    "read_schedule": "source instance sheet columns encoding",
    "write": "item path start_at",
    "pyomo_model": "instance method",
    "run_study": "study out jobs scheduler report on_progress",
    "write_report": "folder",
    "benchmark": "name",
    "benchmark_names": "pattern",
    "Family": "name jobs processing setup qual_run threshold since",
    "Instance": "families set_up_for threshold_rule name time_unit lots",
}


def test_the_promised_arguments_are_there():
    for name, arguments in PROMISED.items():
        assert set(arguments.split()) <= set(inspect.signature(getattr(qualrun, name)).parameters)


def test_every_public_name_loads_and_is_documented():
    page = (ROOT / "docs" / "api.md").read_text()
    for name in qualrun.__all__:
        assert getattr(qualrun, name).__name__ == name
        assert f"`{name}" in page


def test_help_loads_no_large_library():
    code = "import sys; from qualrun.cli.main import main; main(['--help']); sys.exit('numpy' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, "certify" in done.stdout) == (0, True)


def test_a_wheel_gets_every_package_and_the_same_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    tools = project["tool"]["setuptools"]
    found = {
        ".".join((package, *file.parent.relative_to(ROOT / folder).parts))
        for package, folder in tools["package-dir"].items()
        for file in (ROOT / folder).rglob("__init__.py")
    }
    assert (found, project["project"]["version"]) == (set(tools["packages"]), qualrun.__version__)
