"""The `qualrun` command: it picks the command, and turns what goes wrong into a message and an exit code."""

import argparse
import importlib
import io
import os
import sys
import warnings
from collections.abc import Sequence
from functools import partial

from qualrun import __version__
from qualrun.cli.config import parse_with_config
from qualrun.cli.failures import is_system_failure, lack_of_memory
from qualrun.cli.inputs import strictly
from qualrun.cli.messages import BAD_INPUT, BROKEN_PIPE, FAILED, INTERRUPTED, say
from qualrun.cli.shell import is_closed_pipe, with_wildcards_expanded
from qualrun.instances.problem.errors import InputError, QualrunWarning, unknown_name

# Each is a module of qualrun.cli with `add_arguments(parser)` and `run(args)`, imported only when it is run.
COMMANDS = {
    "solve": "find the best order for the waiting jobs, and write the plan",
    "certify": "say how far your own schedule is from the best",
    "verify": "check a certificate that --proof wrote, without the solver",
    "check": "show how the files are understood, without solving",
    "what-if": "set the plan beside variants of it, such as another threshold or a tool down",
    "replay": "run a stream of arriving lots, such as last week's, under several policies",
    "compare": "run methods on instances and compare them",
    "report": "rebuild a study's report without solving",
    "generate": "write a random instance",
    "benchmark": "write the benchmark set as files, with its best values and bounds",
    "export": "write a model as an LP or MPS file",
    "examples": "copy the bundled example files into a folder",
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name may lie outside the terminal's encoding
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", QualrunWarning)
            warnings.showwarning = partial(_show_warning, set())
            code = _run(with_wildcards_expanded(sys.argv[1:] if arguments is None else arguments))
        sys.stdout.flush()
    except KeyboardInterrupt:
        say("interrupted")
        return INTERRUPTED
    except Exception as error:
        if (failed := _reported(error)) is None:
            raise
        return failed
    return code


def _reported(error: Exception) -> int | None:
    """Say what went wrong and return the exit code. A bug gets None, and keeps its traceback."""
    if isinstance(error, OSError):
        _discard_output()
        if is_closed_pipe(error):
            return BROKEN_PIPE
    if isinstance(error, InputError) and not is_system_failure(error):
        say(f"error: {error}")
        return BAD_INPUT
    if (lack := lack_of_memory(error)) or isinstance(error, OSError) or is_system_failure(error):
        say(f"error: {lack or error}")
        return FAILED
    return None


def _run(arguments: list[str]) -> int:
    name = arguments[0] if arguments else "--help"
    if name not in COMMANDS and not name.startswith("-"):
        raise unknown_name("command", name, COMMANDS)
    parser = argparse.ArgumentParser(
        prog="qualrun",
        description="Schedule jobs on a machine, or on a group of them, so that setups and qualification runs "
        "(qual-runs) cost least, and prove how good a schedule is.",
        epilog="qualrun COMMAND --help describes a command. "
        "To try it: qualrun examples, and then qualrun solve worked-example.csv",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"qualrun {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command, summary in COMMANDS.items():
        # Without abbreviations, a new flag can never change what an old command line means.
        subparser = commands.add_parser(command, help=summary, description=summary, allow_abbrev=False)
        if command == name:
            module = importlib.import_module(f"qualrun.cli.{command.replace('-', '_')}")
            module.add_arguments(subparser)
    try:
        if name not in COMMANDS:
            parser.parse_args([name])  # it prints the help, the version or an error, and exits
        args = parse_with_config(commands.choices[name], arguments[1:])
    except SystemExit as stop:
        return int(stop.code or 0) if arguments else BAD_INPUT
    with strictly(args):
        return int(module.run(args))


def _show_warning(said: set[str], message: Warning | str, *_: object, **__: object) -> None:
    if str(message) not in said:
        said.add(str(message))
        say(f"warning: {message}")


def _discard_output() -> None:
    """Drop what standard output cannot take, or Python would complain when it flushes at exit."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
