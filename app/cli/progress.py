"""One line on a terminal that shows how a run is going."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from qualrun.instances.problem.instance import Instance
from qualrun.instances.problem.result import Progress
from qualrun.instances.problem.scoring import on_overhead


@contextmanager
def showing_progress(instance: Instance) -> Iterator[Callable[[Progress], None] | None]:
    """The `on_progress` for a run, or None if standard error is no terminal."""
    with progress_line() as show:
        yield show and (lambda progress: show(_line(progress, on_overhead(instance))))


@contextmanager
def progress_line() -> Iterator[Callable[[str], None] | None]:
    """A function that rewrites the line, or None if standard error is no terminal. The line is wiped at the end."""
    width = 0

    def overwrite(line: str) -> None:
        nonlocal width
        with suppress(OSError):  # a terminal that was closed must not end the run
            print(f"\r{line:{width}}\r", end="", file=sys.stderr, flush=True)
        width = len(line) + len("^C")

    try:
        yield overwrite if sys.stderr.isatty() else None
    finally:
        if width:
            overwrite("")


def _line(progress: Progress, by_overhead: bool) -> str:
    best, bound = (progress.overhead, progress.bound) if by_overhead else (progress.value, progress.value_bound)
    parts = [f"{progress.seconds:6.1f} s", f"best {'overhead' if by_overhead else 'value'} {best}"]
    if bound is not None:
        parts.append(f"bound {bound}")
    if progress.iteration is not None:
        parts.append(f"iteration {progress.iteration}")
    return "  ".join([*parts, "(Ctrl-C stops here)"])
