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
    quotes = re.findall(r"```sh\nqualrun ([^\n]*)\n```[^`]*(?:`[^`\n]+`[^`]*)*```text\n(.*?)\n```", text, re.DOTALL)
    assert len(quotes) == text.count("```text") > 0
    for line, quote in quotes:
        assert main(shlex.split(re.sub(r"--(out|plot) \S+\.(?!json)\w+", "", line))) == 0
        printed = capsys.readouterr().out
        assert [row for row in quote.splitlines() if row.removesuffix("...") not in printed] == []
