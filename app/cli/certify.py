"""`qualrun certify`."""

import argparse

from qualrun.cli.inputs import add_instance_options, read_given_schedule, read_instance
from qualrun.cli.options import add_method_options, method_arguments
from qualrun.cli.outputs import add_output_options, check_outputs
from qualrun.compare.methods import METHODS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.epilog = "--out and --plot write the best schedule known, which may be the given one."
    parser.add_argument("file", metavar="FILE", help="the table of families, or - for standard input")
    parser.add_argument(
        "schedule",
        metavar="SCHEDULE",
        help="a result JSON, a dispatch list, a CSV of batches (family,jobs), or one family name a line",
    )
    add_method_options(parser, [method for method in METHODS.values() if method.exact])
    add_instance_options(parser, schedule=True)
    add_output_options(parser)


def run(args: argparse.Namespace) -> int:
    """Certify, write and print."""
    from qualrun.cli.delivery import deliver
    from qualrun.cli.printing import certificate_text
    from qualrun.cli.progress import showing_progress
    from qualrun.compare.certification import certify

    check_outputs(args, [args.file, args.schedule])
    instance = read_instance(args.file, args)
    schedule = read_given_schedule(args.schedule, instance, args)
    with showing_progress() as show:
        certificate = certify(instance, schedule, on_progress=show, **method_arguments(args))
    return deliver(certificate, certificate_text, certificate.best_result, args)
