"""The options of the commands that run one method."""

import argparse
import dataclasses
from collections.abc import Collection
from typing import Any

from qualrun.compare.methods import DEFAULT_METHOD, DEFAULT_PROOF_SECONDS, Method

_PARAMETER = "parameter:"


def add_method_options(parser: argparse.ArgumentParser, methods: Collection[Method]) -> None:
    """Add --method, --json, the budget, and a flag for each parameter of the methods."""
    listed = "; ".join(f"{method.name}: {method.summary}" for method in methods)
    parser.add_argument(
        "--method", default=DEFAULT_METHOD, metavar="M", help=f"{listed} (default: {DEFAULT_METHOD})"
    )
    parser.add_argument(
        "--time-limit",
        metavar="S",
        help=f"seconds, or inf (default: {DEFAULT_PROOF_SECONDS:g} for an exact method)",
    )
    parser.add_argument("--seed", default="0", metavar="N", help="the seed of random choices (default: 0)")
    parser.add_argument("--threads", metavar="N", help="for the methods that can use several cores")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")

    defaults: dict[str, list[str]] = {}
    for method in methods:
        for field in dataclasses.fields(method.parameters):
            defaults.setdefault(field.name, []).append(f"{method.name}: {str(field.default).lower()}")
    group = parser.add_argument_group("method parameters, with their defaults")
    for name, uses in defaults.items():
        group.add_argument(
            f"--{name.replace('_', '-')}", dest=_PARAMETER + name, metavar="VALUE", help=", ".join(uses)
        )


def method_arguments(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords for `solve` or `certify`. Those check the values, and take them as text."""
    parameters = {
        key.removeprefix(_PARAMETER): value
        for key, value in vars(args).items()
        if key.startswith(_PARAMETER) and value is not None
    }
    return {key: getattr(args, key) for key in ("method", "time_limit", "seed", "threads")} | parameters
