"""--proof, which `solve` and `certify` share."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qualrun.cli.messages import say
from qualrun.instances.problem.errors import InputError

if TYPE_CHECKING:
    from qualrun.instances.problem.instance import Instance
    from qualrun.instances.problem.result import Result


def add_proof_option(parser: argparse.ArgumentParser) -> None:
    """Add --proof."""
    parser.add_argument(
        "--proof",
        metavar="FILE",
        help="write a certificate (JSON), with which qualrun verify confirms a bound without the solver; "
        "the search for it gets the time limit once more",
    )


def check_proof(instance: "Instance", args: argparse.Namespace) -> None:
    """Refuse, before any solving, a certificate that cannot be written or that another output would replace."""
    if args.proof is not None:
        from qualrun.compare.planning.proofs import check_provable

        if Path(args.proof).resolve() in (Path(path).resolve() for path in args.out or ()):
            raise InputError(f"{args.proof} is named both for the certificate and for another output")
        check_provable(instance)


def write_asked_proof(result: "Result", args: argparse.Namespace) -> dict[str, Any] | None:
    """Write the certificate if one is asked for, and return what it confirms."""
    if args.proof is None:
        return None
    from qualrun.compare.planning.proofs import write_proof

    return write_proof(result, args.proof, time_limit=0 if result.interrupted else args.time_limit)


def deliver_proof(result: "Result", args: argparse.Namespace) -> None:
    """Write the certificate if one is asked for, and say what it confirms."""
    if (report := write_asked_proof(result, args)) is None:
        return
    said = f"{args.proof} confirms that no schedule's {report['bound_on']} is below {report['bound']}"
    best = (
        ", and holds one that reaches it"
        if report["bound"] == report["best"]
        else f"; its best has {report['best']}"
    )
    if (result.value_bound or 0) > report["value_bound"]:
        best += "; the solver's higher bound is not confirmed"
    say(said + best)
