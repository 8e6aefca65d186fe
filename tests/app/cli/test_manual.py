"""The output that the tutorial and the page of commands quote is what the command above it prints."""

import re
import shlex
from pathlib import Path

import pytest

from qualrun.cli.main import main

DOCS = Path(__file__).parents[3] / "docs"


@pytest.mark.parametrize("page", ["tutorial.md", "commands.md"])
def test_quoted_output_is_real(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    main(["examples"])
    text = (DOCS / page).read_text(encoding="utf-8").replace("\\\n", " ")
    block = r"(<!-- not run -->\n)?```sh\nqualrun ([^\n]*)\n```[^`]*(?:`[^`\n]+`[^`]*)*```text\n(.*?)\n```"
    quotes = re.findall(block, text, re.DOTALL)
    assert len(quotes) == text.count("```text") > 0
    for _, line, quote in (each for each in quotes if not each[0]):
        ample = " --time-limit 600" * (
            line.startswith("solve") and "--time-limit" not in line
        )  # these end by a proof
        assert main(shlex.split(re.sub(r"--(out|plot) \S+\.(?!json)\w+", "", line) + ample)) == 0
        printed, rows = capsys.readouterr().out, [row.removesuffix("...") for row in quote.splitlines()]
        if "--time-limit" in line:  # the figures depend on the clock, so only each row's label must be there
            rows = [row[: row.find(" ") + 1] for row in rows]
        assert [row for row in rows if row not in printed] == []
