"""`qualrun generate`."""

import argparse
import tempfile
from pathlib import Path

_RANGES = {
    "jobs": "the jobs of a family (default: by kind)",
    "threshold": "the other jobs that may run between two of a family's without a qual-run (default: by kind)",
    "valid_for": "the time that may pass between them (default: by kind)",
    "setup": "setup times (default: by kind)",
    "processing": "processing times (default: by kind)",
    "qual_run": "qual-run times (default: each equals the family's processing time)",
    "max_wait": "the queue-time limits of a flow shop or an area (default: by kind)",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    from qualrun.instances.sets.generator import ALL_KINDS

    parser.add_argument("--kind", default="paper", help=f"{', '.join(ALL_KINDS)} (default: paper)")
    parser.add_argument(
        "--machines", default="1", metavar="N", help="the tools of a group, or of each stage (default: 1)"
    )
    parser.add_argument(
        "--families", default="15", metavar="N", help="how many; with routes, the products (default: 15)"
    )
    parser.add_argument("--stages", metavar="N", help="of a flow shop (default: 3)")
    parser.add_argument(
        "--lots", metavar="N", help="of a shift, a stream, a flow shop or an area (default: by kind)"
    )
    parser.add_argument("--objective", metavar="WEIGHTS", help="such as tardiness or balanced (default: by kind)")
    parser.add_argument("--seed", default="0", metavar="N", help="the same seed gives the same instance")
    parser.add_argument(
        "--out",
        metavar="FILE",
        help="a .csv or .json file (default: standard output, as CSV, or as JSON for several machines or lots)",
    )
    group = parser.add_argument_group("ranges of whole numbers, both ends included")
    for name, text in _RANGES.items():
        group.add_argument(f"--{name.replace('_', '-')}", nargs=2, metavar=("LOW", "HIGH"), help=text)


def run(args: argparse.Namespace) -> int:
    """Draw the instance and write it."""
    from qualrun.instances.files.writing.formats import write_instance
    from qualrun.instances.sets.generator import generate

    ranges = {name: getattr(args, name) for name in _RANGES if getattr(args, name) is not None}
    instance = generate(
        args.kind,
        args.families,
        args.seed,
        machines=args.machines,
        lots=args.lots,
        stages=args.stages,
        objective=args.objective,
        **ranges,
    )
    if args.out is not None:
        write_instance(instance, args.out)
        return 0
    with tempfile.TemporaryDirectory() as folder:
        is_table = not instance.machines and args.objective is None
        write_instance(instance, path := Path(folder, "instance.csv" if is_table else "instance.json"))
        print(path.read_text(encoding="utf-8-sig"), end="")
    return 0
