"""`qualrun benchmark`: the benchmark set as files, for methods that run elsewhere."""

import argparse
from pathlib import Path

from qualrun.cli.messages import say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe the command."""
    parser.add_argument(
        "pattern",
        nargs="?",
        default="*",
        metavar="PATTERN",
        help='which instances, as in "paper-15-*" (default: all)',
    )
    parser.add_argument(
        "--out",
        required=True,
        metavar="DIR",
        help="gets instances/ as CSV and JSON, the best known schedules in best/, and their values in values.csv",
    )


def run(args: argparse.Namespace) -> int:
    """Write the files."""
    from qualrun.compare.study.benchmark_files import write_benchmark

    count = write_benchmark(args.pattern, Path(args.out))
    say(f"instances written to {Path(args.out) / 'instances'}: {count}; their values are in values.csv")
    return 0
