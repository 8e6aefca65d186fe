"""`qualrun examples`."""

import argparse
from importlib import resources
from pathlib import Path

from qualrun.cli.messages import say
from qualrun.instances.problem.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("folder", nargs="?", default=".", metavar="DIR", help="where to (default: here)")


def run(args: argparse.Namespace) -> int:
    """Copy the examples and list them. A file that is there already is never replaced."""
    from qualrun.instances.files.writing.atomic import replacing
    from qualrun.models.certificates import verify

    folder = Path(args.folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from None
    examples = resources.files("qualrun.instances.sets") / "data" / "examples"
    files = [entry for entry in examples.iterdir() if entry.is_file()]  # pip adds a folder of compiled Python
    copies = {folder / file.name: file.read_bytes() for file in (*files, Path(verify.__file__))}
    for target, content in copies.items():
        if not target.exists():
            with replacing(target) as temporary:
                temporary.write_bytes(content)
        elif not target.is_file() or target.read_bytes() != content:
            say(f"warning: {target} differs from the bundled example and was left as it is")
    print(*sorted(copies), sep="\n")
    return 0
