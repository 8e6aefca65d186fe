"""`qualrun verify`."""

import argparse

from qualrun.models.certificates import verify


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("file", metavar="FILE", help="a certificate, as solve and certify write it with --proof")
    parser.add_argument("--json", action="store_true", help="print what was confirmed as JSON")


def run(args: argparse.Namespace) -> int:
    """Run the stand-alone checker."""
    return verify.main([*["--json"] * args.json, "--", args.file])
