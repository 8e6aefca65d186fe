"""`qualrun compare`: run a study, or methods on files, and print the table of means."""

import argparse
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from qualrun.cli.inputs import add_instance_options, read_instance, reading_defaults, reading_options
from qualrun.cli.messages import FAILED, say
from qualrun.instances.problem.errors import InputError

_KEYS = ("seeds", "time_limit", "iterations", "threads", "certify_time_limit", "control", "objective", "best_known")
_SECONDS_BETWEEN_LINES = 0.2


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe the command. A flag replaces the study file's key of the same name."""
    add = parser.add_argument
    add(
        "sources",
        nargs="+",
        metavar="SOURCE",
        help="instance files and benchmark:PATTERN; or one STUDY.toml; or a bundled study: "
        "paper-convergence, paper-parameters, paper-qual-runs, paper-methods, large",
    )
    add(
        "--methods",
        metavar="A,B",
        help="built-in names, and module:function for your own; a program needs a STUDY.toml. "
        "csh is our reconstruction of a published heuristic",
    )
    add("--seeds", metavar="N", help="run with the seeds 0 to N - 1 (default: 1)")
    add(
        "--time-limit", metavar="S", help='seconds for every run, or a formula such as "1 + 0.01 * jobs * machines"'
    )
    add("--iterations", metavar="N", help="iterations for every method that counts them")
    add("--threads", metavar="N", help="threads for every run (default: 1)")
    add("--certify-time-limit", metavar="S", help="seconds to prove each instance's optimum (default: 10)")
    add("--control", metavar="METHOD", help="test the other methods against this one alone")
    add("--best-known", metavar="FILE", help="a table of published values, with the columns name and value")
    add("--measures", metavar="A,B", help="your own columns, each a module:function that takes a schedule")
    add("--out", metavar="DIR", help="keep the runs and the report here; the same command resumes")
    add(
        "--redo",
        action="append",
        default=[],
        metavar="METHOD",
        help="run this method again although its runs are stored, as after a change to a file that it reads",
    )
    add("--no-report", action="store_true", help="leave the report to qualrun report")
    add("--jobs", default="1", metavar="N", help="runs at a time on this machine (default: 1)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler's workers")
    add_instance_options(parser)


def run(args: argparse.Namespace) -> int:
    """Run what is missing and print the means."""
    from qualrun.compare.report.means import means_of
    from qualrun.compare.report.overview import printed
    from qualrun.compare.studies import conduct
    from qualrun.compare.study.description import bundled_studies, described

    keys = {key: getattr(args, key) for key in _KEYS}
    for key in ("methods", "measures"):
        if (names := getattr(args, key)) is not None:
            keys[key] = [name.strip() for name in names.split(",") if name.strip()]
    studies = [s for s in args.sources if s.lower().endswith(".toml") or s in bundled_studies()]
    if studies and len(args.sources) > 1:
        raise InputError(f"{studies[0]} is a study, which names its own instances; give it alone")
    if studies or (args.methods is None and len(args.sources) == 1 and _is_a_name(args.sources[0])):
        _refuse_reading_options(args.sources[0], args)
        study = described(args.sources[0], keys)
    elif args.methods is None:
        raise InputError("say which methods to compare, such as --methods macde,csh, or give a STUDY.toml")
    else:
        study = described(None, {**keys, "instances": [_instance(source, args) for source in args.sources]})

    with _showing_progress(args.out) as show:
        results = conduct(study, args.out, args.jobs, args.scheduler, not args.no_report, show, args.redo)
    print(printed(means_of(results)))
    if args.out is not None:
        say(f"wrote {Path(args.out) / ('runs.csv' if args.no_report else 'report.html')}")
    return FAILED if results.contradiction else 0


def _is_a_name(source: str) -> bool:
    """Whether this can only be meant for a bundled study."""
    return not os.path.lexists(source) and not set(source) & set(".:/*")


def _instance(source: str, args: argparse.Namespace) -> object:
    """A file that is there is read as the options say; the study makes sense of anything else."""
    if args.read_as is not None and source != "-":  # a file may hold many instances, and the study reads them all
        return {"file": source, **reading_options(args)}
    if source == "-" or os.path.lexists(source):
        return read_instance(source, args)
    _refuse_reading_options(source, args)
    return source


def _refuse_reading_options(source: str, args: argparse.Namespace) -> None:
    for key, default in reading_defaults().items():
        if key not in ("objective", "strict") and getattr(args, key) != default:
            raise InputError(f"--{key.replace('_', '-')} is for instance files, and there is none at {source}")


@contextmanager
def _showing_progress(out: str | None) -> Iterator[Callable[[int, int], None]]:
    """Say how much is to do, count on a terminal, and say after Ctrl-C what is kept."""
    from qualrun.cli.progress import progress_line

    started, next_line, stored = time.monotonic(), 0.0, 0

    def show(done: int, missing: int) -> None:
        nonlocal next_line, stored
        stored, seconds = done, time.monotonic() - started
        if done == 0 and out is not None:
            say(f"runs to do, with those that certify: {missing:,}" if missing else "every run is stored")
        if overwrite and (done == missing or seconds >= next_line):
            next_line = seconds + _SECONDS_BETWEEN_LINES
            overwrite(f"{done:,} of {missing:,} runs, {seconds:.0f} s" if done < missing else "")

    try:
        with progress_line() as overwrite:
            yield show
    except KeyboardInterrupt:
        if out is not None:
            say(f"new runs stored in {out}: {stored:,}; the same command does the rest")
        raise
