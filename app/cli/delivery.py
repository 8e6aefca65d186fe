"""Handing a finished run to the user, so that no fault on the way loses it."""

import argparse
import json
import tempfile
from contextlib import suppress

from qualrun.cli.messages import INTERRUPTED, say
from qualrun.cli.outputs import write_outputs
from qualrun.cli.printing import plan_text
from qualrun.instances.problem.result import Result
from qualrun.plan.plan import Plan


def deliver(shown: Plan, written: Plan, args: argparse.Namespace) -> int:
    """Write the files and print the result, and return the exit code.

    The files come first, as a closed pipe ends the program. If they fail, the result is still printed.
    """
    text = None
    try:
        answers = [shown.why(lot) for lot in args.why or ()]
        asked = {"why": [answer.to_dict() for answer in answers]} if answers else {}
        text = json.dumps(shown.to_dict() | asked) if args.json else plan_text(shown, answers)
        write_outputs(written, args)
    except BaseException:  # Ctrl-C too
        _rescue(written.result)
        raise
    finally:
        if text is not None:
            print(text, flush=True)
    if shown.result.interrupted:
        say("interrupted; this is the best so far")
    return INTERRUPTED if shown.result.interrupted else 0


def _rescue(result: Result) -> None:
    with suppress(OSError):
        with tempfile.NamedTemporaryFile("w", prefix="qualrun-", suffix=".json", delete=False) as file:
            json.dump(result.to_dict(), file)
        say(f"not all output was written, so the result is kept in {file.name}")
