"""Make an environment, in the folder given, in which each dependency has the lowest version that we declare."""

import subprocess
import sys
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).parents[1]


def floors() -> list[str]:
    """The dependencies of the product and of its cluster extra, each pinned to its floor."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    declared = [*project["dependencies"], *project["optional-dependencies"]["cluster"]]
    if unbounded := [requirement for requirement in declared if ">=" not in requirement]:
        sys.exit(f"pyproject.toml gives no lowest version for {', '.join(unbounded)}")
    return [requirement.replace(">=", "==", 1) for requirement in declared]


if __name__ == "__main__":
    pins, folder = floors(), Path(sys.argv[1])
    venv.create(folder, with_pip=True)
    pip = [str(folder / "bin" / "python"), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    sys.exit(subprocess.call([*pip, "--config-settings", "editable_mode=strict", "-e", f"{ROOT}[test]", *pins]))
