"""Build the wheel as a release would be built, and run the README from an install of it outside the checkout."""

import os
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).parents[1]


def build_wheel(folder: Path) -> Path:
    """The wheel, by way of the source archive of a copy that holds no leftovers of earlier builds."""
    source = folder / "source"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "build", "*.egg-info", "__pycache__"))
    command = [sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, source]
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": ""}  # or setuptools warns of that
    built = subprocess.run(command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    if built.returncode or any(mark in built.stdout for mark in ("Warning", "WARNING", "warning:")):
        sys.exit(f"{built.stdout}\nthe wheel did not build cleanly")
    return next(folder.glob("*.whl"))


def check(folder: Path) -> int:
    """Install the wheel with only the dependencies that it declares, and run the tests of an install on it."""
    wheel = build_wheel(folder)
    venv.create(folder / "venv", with_pip=True)
    python = folder / "venv" / ("Scripts" if os.name == "nt" else "bin") / "python"
    subprocess.run(
        [python, "-m", "pip", "install", "-q", "--disable-pip-version-check", wheel, "pytest"], check=True
    )
    tests = ROOT / "tests"
    chosen = [tests / "app" / "test_surface.py", f"{tests / 'test_docs.py'}::test_the_examples_run[README.md]"]
    return subprocess.call([python, "-m", "pytest", "-q", "--noconftest", *chosen], cwd=folder)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(check(Path(scratch)))
