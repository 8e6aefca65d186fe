"""The reader's messages for someone who has neither the files nor the command line at hand."""

import re

from qualrun.instances.problem.errors import QualrunWarning

_FOLDERS = re.compile(r"^[^,']*[/\\]")  # of the file that a message begins with
_CELL = re.compile(r"^row \d+, column .*?: ")
_HEADING = re.compile(r"column \w+ \('(.*?)'\)|(column \w+), which|; '(.*?)'(?=; |\. If)")
_CLAUSE = re.compile(r"(?=; |\. [A-Z]|, (?:or|and|so) )")
_FLAG = re.compile(r"(?<![\w'-])--[a-z]")
_ASIDE_ON_A_FLAG = re.compile(r" \(--[a-z][^()]*\)")


def plain_reason(reason: str) -> str:
    """Why a lot is not in the plan."""
    return "On hold" if reason == "--hold" else _without_advice(_CELL.sub("", reason))


def plain_warning(warning: QualrunWarning) -> str:
    """What is in doubt."""
    message = _FOLDERS.sub("", str(warning))
    if warning.code == "unused-columns" and (headings := _HEADING.findall(message)):
        return f"{message.partition(': ')[0]}: the plan does not use {', '.join(map(''.join, headings))}"
    return _without_advice(message)


def _without_advice(message: str) -> str:
    cause, *clauses = _CLAUSE.split(_ASIDE_ON_A_FLAG.sub("", message))
    return cause + "".join(clause for clause in clauses if not _FLAG.search(clause))
