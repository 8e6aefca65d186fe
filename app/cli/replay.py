"""`qualrun replay`."""

import argparse
import json
import re
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from qualrun.cli.config import add_config_option
from qualrun.cli.inputs import add_instance_options, read_given_stream, read_instance
from qualrun.cli.outputs import add_start_option, check_outputs, fix_start, say_notes
from qualrun.instances.files.writing.atomic import checked_suffix
from qualrun.instances.files.writing.suffixes import REPLAY_SUFFIXES
from qualrun.instances.problem.errors import InputError

if TYPE_CHECKING:
    from qualrun.compare.replay.outcomes import Replay
    from qualrun.compare.replay.policies import Policy

_BETWEEN_POLICIES = re.compile(r",(?!\s*[\w-]+\s*=)")  # a comma before `flow_time=1` lies within an objective


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.epilog = (
        "Here the objective is balanced unless --objective says otherwise, whatever the file holds. "
        "To try it: qualrun generate --kind stream --families 8 --out stream.json, and qualrun replay stream.json"
    )
    add = parser.add_argument
    add(
        "file",
        metavar="FILE",
        help="an instance (.json) whose lots have arrival times; or the table of families, with --history for "
        "the lots that ran, each with its arrival",
    )
    add(
        "--policies",
        action="append",
        metavar="NAME,NAME",
        help="actual (the history's own order), fifo, edd, atcs, atcs-tuned (its best setting in hindsight), rule, "
        "patient (an operator who may wait), plan, or your function as FILE.py:FUNCTION. Options follow a name, "
        "as in plan:interval=60 (default: all but atcs-tuned)",
    )
    add("--interval", metavar="TIME", help="the time between two plans (default: a plan before each lot)")
    add("--notice", metavar="TIME", help="how long before its arrival a plan knows of a lot (default: 0)")
    add(
        "--failures",
        metavar="MTTF/MTTR",
        help="every tool fails at random, with these mean times to a failure and to its repair, such as 10080/600",
    )
    add("--noise", metavar="SHARE", help="each processing time is random within this share, such as 0.05")
    add("--seed", default="0", metavar="N", help="the first seed of all that is random (default: 0)")
    add("--seeds", metavar="N", help="how many seeds to run (default: 10 with --failures or --noise, and else 1)")
    add("--jobs", default="1", metavar="N", help="runs at a time on this machine (default: 1)")
    add("--scheduler", metavar="ADDRESS", help="run the seeds on this Dask scheduler's workers")
    add("--json", action="store_true", help="print the comparison as JSON")
    add(
        "--out",
        action="append",
        metavar="FILE",
        help="a page with charts (.html), or the comparison with every lot's times (.json); may be repeated",
    )
    add_config_option(parser)
    add_start_option(parser)
    add_instance_options(parser)


def run(args: argparse.Namespace) -> int:
    """Replay, write and print."""
    from qualrun.cli.progress import progress_line
    from qualrun.compare.replays import is_a_history, replay
    from qualrun.instances.problem.instance import Instance
    from qualrun.writing import write

    check_outputs(args, [args.file])
    fix_start(args)
    for path in args.out or ():
        checked_suffix(path, REPLAY_SUFFIXES)
    args.objective = args.objective or "balanced"
    with ExitStack() as stack:
        policies = args.policies and _policies(args.policies, stack)
        stream = (read_given_stream if is_a_history(vars(args)) else read_instance)(args.file, args)
        instance = stream if isinstance(stream, Instance) else stream.instance
        say_notes(instance)
        show = stack.enter_context(progress_line())
        found = replay(
            stream,
            policies,
            objective=args.objective,
            interval=args.interval or 0,
            notice=args.notice or 0,
            seed=args.seed,
            failures=args.failures,
            noise=args.noise or 0,
            seeds=args.seeds,
            jobs=args.jobs,
            scheduler=args.scheduler,
            on_progress=show and (lambda label, started: show(_progress(label, started, instance.jobs))),
        )
    found = replace(found, start_at=found.start_at or args.start_at)
    print(json.dumps(found.to_dict()) if args.json else _text(found))
    for path in args.out or ():
        write(found, path)
    return 2 if found.errors else 0


def _progress(label: str, started: int, jobs: int) -> str:
    runs, rest = divmod(started, max(jobs, 1))
    return f"{label}: {rest:,} of {jobs:,} jobs" + f" in run {runs + 1}" * bool(runs)


def _policies(lists: list[str], stack: ExitStack) -> "dict[str, Policy]":
    """By label. A function's module stays importable until the stack ends."""
    from qualrun.compare.replay.policies import POLICIES

    policies: dict[str, Policy] = {}
    for name in (part.strip() for text in lists for part in _BETWEEN_POLICIES.split(text)):
        if name in policies:
            raise InputError(f"the policy {name} is given twice")
        policies[name] = name
        if ":" in name and "=" not in name and name.partition(":")[0] not in POLICIES:
            from qualrun.compare.study.own import located

            policies[name] = stack.enter_context(located(name, Path()))[1]
    return policies


def _text(found: "Replay") -> str:
    from qualrun.cli.printing import labelled, table
    from qualrun.plan.verdict import rows_of, summary_of

    return "\n".join([*table(rows_of(found), ("policy",)), "", *labelled(summary_of(found))])
