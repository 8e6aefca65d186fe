"""`qualrun certify`."""

import argparse
from typing import Any

from qualrun.cli.config import add_config_option
from qualrun.cli.inputs import add_instance_options, read_instance_and_schedule
from qualrun.cli.messages import say
from qualrun.cli.options import add_method_options, method_arguments
from qualrun.cli.outputs import add_output_options, check_outputs, check_requests, say_notes
from qualrun.cli.proof import add_proof_option, check_proof, deliver_proof
from qualrun.cli.solve import FILE_HELP, add_ageing_option, timed_baseline
from qualrun.compare.planning.methods import METHODS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("file", metavar="FILE", help=FILE_HELP)
    parser.add_argument(
        "schedule",
        metavar="SCHEDULE",
        help="your schedule: a dispatch list, a result JSON, a table of batches (family,jobs), "
        "or one family name a line",
    )
    add_config_option(parser)
    add_ageing_option(parser)
    parser.add_argument(
        "--keep-order",
        action="store_true",
        help="--out and --plot write your schedule with fresh times, and not the best one known",
    )
    add_output_options(parser)
    add_proof_option(parser)
    add_instance_options(parser, schedule=True)
    add_method_options(parser, [method for method in METHODS.values() if method.exact])


def run(args: argparse.Namespace) -> int:
    """Certify, write and print."""
    from qualrun.cli.delivery import deliver
    from qualrun.cli.progress import showing_progress
    from qualrun.compare.planning.ageing import aged
    from qualrun.compare.planning.certification import certify

    check_outputs(args, [args.file, args.schedule])
    instance, schedule = read_instance_and_schedule(args.file, args.schedule, args)
    instance = aged(instance) if args.ageing else instance
    check_requests(instance, args)
    check_proof(instance, args)
    say_notes(instance)
    baseline = timed_baseline(instance, args, runs_again=bool(args.first))
    with showing_progress(instance) as show:
        arguments: dict[str, Any] = method_arguments(args) | {"time_limit": baseline.left}
        certificate = certify(instance, schedule, on_progress=show, **arguments)
    yours = baseline.plan(certificate, args.start_at)
    written = yours if args.keep_order else baseline.plan(certificate.best_result, args.start_at)
    if (args.out or args.plot) and written.result.schedule != certificate.schedule:
        say("note: the files get the best schedule known, which is not yours; --keep-order writes yours")
    code = deliver(yours, written, args)
    deliver_proof(certificate, args)
    return code
