"""Run the examples in README.md and docs/.

A page runs as one script, in a scratch folder with the bundled examples: its ```python blocks and the `qualrun`
lines of its ```sh blocks, in order. `<!-- not run -->` on the line before a fence leaves it out, and
`<!-- file: NAME -->` there saves it as NAME instead.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BASH = shutil.which("bash")  # on Windows a bare name would find the launcher of WSL first
FENCE = re.compile(r"(?:^ *<!-- ([^\n]*) -->\n+)?^ *```(\w*)[^\n]*\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
PREAMBLE = """\
import pathlib as _pathlib, subprocess as _subprocess, sys as _sys
from qualrun.cli.main import main as _qualrun
def _check(code, line):
    if code:
        _sys.exit(f"exit {code} from: {line}")
_qualrun(["examples"])
"""


def script_of(page):
    parts = [PREAMBLE]
    for note, language, indented in FENCE.findall(page):
        text = textwrap.dedent(indented)
        if note.startswith("file: "):
            parts.append(f"_pathlib.Path({note.removeprefix('file: ')!r}).write_text({text!r}, 'utf-8')")
        elif note != "not run" and language == "python":
            parts.append(text)
        elif note != "not run" and language == "sh":
            lines = text.replace("\\\n", " ").splitlines()
            parts += [statement_of(line) for line in lines if line.startswith("qualrun ")]
    return "\n".join(parts)


def statement_of(line):
    """A plain command runs in the script's own process, which saves starting Python again."""
    if re.search(r"[|<>*$;&]", line):
        return f"_check(_subprocess.call([{BASH!r}, '-o', 'pipefail', '-c', {line!r}]), {line!r})"
    return f"_check(_qualrun({shlex.split(line, comments=True)[1:]!r}), {line!r})"


def run_page(page, folder):
    (folder / "page.py").write_text(script_of(page), "utf-8")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = {**os.environ, "PATH": path, "MPLBACKEND": "agg"}
    return subprocess.run(
        [sys.executable, "page.py"],
        cwd=folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )


@pytest.mark.parametrize(
    "page", [page for page in PAGES if script_of(page.read_text("utf-8")) != PREAMBLE], ids=lambda page: page.name
)
def test_the_examples_run(page, tmp_path):
    done = run_page(page.read_text("utf-8"), tmp_path)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    "fence", ["```python\n1 / 0\n```", "```sh\nqualrun solve\n```", "```sh\nqualrun solve | cat\n```"]
)
def test_a_broken_example_fails_unless_it_is_marked(fence, tmp_path):
    assert run_page(fence, tmp_path).returncode != 0
    assert script_of(f"<!-- not run -->\n{fence}") == PREAMBLE
