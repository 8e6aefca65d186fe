"""The package as it is installed."""

import dataclasses
import inspect
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import qualrun

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))


def test_every_public_name_loads_and_is_documented():
    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    for name in qualrun.__all__:
        assert getattr(qualrun, name).__name__ == name
        assert f"`{name}" in page


def test_every_public_attribute_is_documented():
    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    for kind in filter(dataclasses.is_dataclass, (getattr(qualrun, name) for name in qualrun.__all__)):
        names = {*dir(kind), *(field.name for field in dataclasses.fields(kind))}
        assert [name for name in names if name[0] != "_" and not re.search(rf"`{name}\b", page)] == [], kind


def test_every_public_docstring_lists_its_parameters():
    for name in set(qualrun.__all__) - {"InputError"}:
        public = getattr(qualrun, name)
        text = "\n".join(owner.__doc__ for owner in getattr(public, "__mro__", [public]))
        listed = re.findall(r"\w+", " ".join(re.findall(r"^ +([\w*, ]+): ", text, re.MULTILINE)))
        unlisted = [key for key in inspect.signature(public).parameters if key[0] != "_" and key not in listed]
        assert unlisted == [], name


def test_help_loads_no_large_library():
    code = "import sys; from qualrun.cli.main import main; main(['--help']); sys.exit('numpy' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, "certify" in done.stdout) == (0, True)


def test_every_source_file_is_installed():
    """A file that is missing here would be missing from the wheel."""
    installed = Path(qualrun.__file__).parent
    for package, folder in PROJECT["tool"]["setuptools"]["package-dir"].items():
        files = [f for f in (ROOT / folder).rglob("[!.]*[!~]") if f.is_file() and "__pycache__" not in f.parts]
        target = installed.joinpath(*package.split(".")[1:])
        assert files
        assert [file for file in files if not (target / file.relative_to(ROOT / folder)).is_file()] == []


def test_the_package_has_the_version_of_the_project():
    assert PROJECT["project"]["version"] == qualrun.__version__
