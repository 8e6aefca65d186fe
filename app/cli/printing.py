"""Results as text for people."""

import unicodedata
from collections.abc import Iterable, Sequence

from qualrun.compare.certification import Certificate, avoidable_ticks
from qualrun.instances.files.text import for_terminal
from qualrun.instances.problem.grouped import grouped_schedule
from qualrun.instances.problem.instance import time_of
from qualrun.instances.problem.result import Result, bound_ticks_of
from qualrun.instances.problem.schedule import Batch, ledger_of

_HEADINGS = ("batch", "family", "jobs", "setup", "qual-run", "start", "end")
_WIDEST_COLUMN = 40


def result_text(result: Result) -> str:
    """The batches, then what they cost, what that saves and what is proved."""
    rows = [_cells(number, batch) for number, batch in enumerate(result.batches, start=1)]
    bound, reference = bound_ticks_of(result), ledger_of(grouped_schedule(result.instance)).overhead
    if bound is None:
        status = "feasible; a heuristic proves nothing (qualrun certify does)"
    elif result.status == "optimal":
        status = "optimal, proved"
    else:
        status = f"feasible; at most {_above(result, bound)} above the optimum, the bound is {result.bound}"
    saved = reference - _ticks(result)
    saving = f"{time_of(result.instance, saved)}{_share(saved, reference)}"
    return "\n".join(
        [
            *_table(_HEADINGS, rows),
            "",
            *_costs(result),
            f"saving    {saving} against the grouped schedule's {time_of(result.instance, reference)}",
            f"status    {status}",
            _method(result),
        ]
    )


def certificate_text(certificate: Certificate) -> str:
    """The batches that pay avoidable time, then the distance from the optimum."""
    best = certificate.best_result
    distance = _above(certificate, _ticks(best))
    at_most = _above(certificate, bound_ticks_of(certificate) or 0)
    if certificate.status == "optimal":
        verdict = "optimal, proved"
    elif best.status == "optimal":
        verdict = f"{distance} above the optimum"
    elif _ticks(best) < _ticks(certificate):
        verdict = f"at least {distance} and at most {at_most} above the optimum"
    else:
        verdict = f"at most {at_most} above the optimum; no better schedule was found"
    return "\n".join(
        [
            *_avoidable(certificate),
            *_costs(certificate),
            f"best      {best.overhead}, "
            + ("the optimum" if best.status == "optimal" else f"and the bound is {best.bound}"),
            f"verdict   {verdict}",
            _method(certificate),
        ]
    )


def _avoidable(certificate: Certificate) -> list[str]:
    parts = avoidable_ticks(certificate.schedule, certificate.best_result.schedule)
    rows = [
        (*_cells(index + 1, certificate.batches[index]), str(time_of(certificate.instance, parts[index])))
        for index in parts.nonzero()[0].tolist()
    ]
    if not rows:
        return []
    total = int(parts.sum())
    instead = total - (_ticks(certificate) - _ticks(certificate.best_result))
    note = f"The best schedule known avoids these {time_of(certificate.instance, total)}"
    if instead:
        note += f", and spends {time_of(certificate.instance, instead)} more on other families"
    return [*_table((*_HEADINGS, "avoidable"), rows), note + ".", ""]


def _costs(result: Result) -> list[str]:
    return [
        f"overhead  {result.overhead} (setups: {result.setups}, qual-runs: {result.qual_runs})",
        f"makespan  {result.makespan}",
    ]


def _method(result: Result) -> str:
    note = " (a reconstruction)" if result.method == "csh" else ""
    return f"method    {result.method}{note}, {result.seconds:.3f} s" + ", interrupted" * result.interrupted


def _ticks(result: Result) -> int:
    return ledger_of(result.schedule).overhead


def _above(result: Result, ticks: int) -> str:
    excess = _ticks(result) - ticks
    return f"{time_of(result.instance, excess)}{_share(excess, _ticks(result))}"


def _share(part: int, whole: int) -> str:
    if not part or not whole:
        return ""
    return f" ({part / whole:.1%})" if abs(part) * 1000 >= whole else " (under 0.1%)"


def _cells(number: int, batch: Batch) -> tuple[str, ...]:
    times = (batch.setup or "-", batch.qual_run or "-", batch.start, batch.end)
    return (str(number), for_terminal(batch.family), str(batch.jobs), *map(str, times))


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> list[str]:
    """Columns of text, the family to the left and the numbers to the right."""
    columns = []
    for cells in zip(headings, *rows, strict=True):
        widths = [_width(cell) for cell in cells]
        widest = min(max(widths), _WIDEST_COLUMN)
        pad = str.ljust if cells[0] == "family" else str.rjust
        columns.append([pad(cell, widest + len(cell) - w) for cell, w in zip(cells, widths, strict=True)])
    return ["  ".join(cells) for cells in zip(*columns, strict=True)]


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in text if not unicodedata.combining(c))
