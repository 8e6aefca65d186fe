"""The options of every command that reads an instance."""

import argparse
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from qualrun.instances.problem import Instance


def add_instance_options(parser: argparse.ArgumentParser) -> None:
    """Add the options that say how to read an instance. The command adds the file argument itself."""
    group = parser.add_argument_group("reading the instance")
    group.add_argument("--set-up-for", metavar="FAMILY", help="the family that the machine is set up for")
    group.add_argument("--threshold-rule", choices=("exceeds", "reaches"))


def read_instance(source: str, args: argparse.Namespace) -> "Instance":
    """Read the file `source`, or standard input for `-`, as the options say."""
    from qualrun.instances.files.reading import read

    return read(source, set_up_for=args.set_up_for, threshold_rule=args.threshold_rule)
