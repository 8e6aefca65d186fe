"""`qualrun generate`."""

import argparse
import tempfile
from pathlib import Path

_RANGES = {
    "jobs": "jobs per family (default: by kind)",
    "threshold": "thresholds (default: by kind)",
    "setup": "setup times (default: 1 16)",
    "processing": "processing times (default: 50 80)",
    "qual_run": "qual-run times (default: each equals the family's processing time)",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("--kind", default="paper", help="paper (the default), long, mid, wide or loose")
    parser.add_argument("--families", default="15", metavar="N", help="how many (default: 15)")
    parser.add_argument("--seed", default="0", metavar="N", help="the same seed gives the same instance")
    parser.add_argument("--out", metavar="FILE", help="the file to write (default: CSV on standard output)")
    group = parser.add_argument_group("ranges of whole numbers, both ends included")
    for name, text in _RANGES.items():
        group.add_argument(f"--{name.replace('_', '-')}", nargs=2, metavar=("LOW", "HIGH"), help=text)


def run(args: argparse.Namespace) -> int:
    """Draw the instance and write it."""
    from qualrun.instances.files.writing.formats import write_instance
    from qualrun.instances.sets.generator import generate

    ranges = {name: getattr(args, name) for name in _RANGES if getattr(args, name) is not None}
    instance = generate(args.kind, args.families, args.seed, **ranges)
    if args.out is not None:
        write_instance(instance, args.out)
        return 0
    with tempfile.TemporaryDirectory() as folder:
        write_instance(instance, path := Path(folder, "instance.csv"))
        print(path.read_text(encoding="utf-8-sig"), end="")
    return 0
