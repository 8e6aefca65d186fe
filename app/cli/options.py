"""The options of the commands that run one method."""

import argparse
import dataclasses
from collections.abc import Collection
from typing import Any

from qualrun.compare.planning.methods import DEFAULT_METHOD, DEFAULT_PROOF_SECONDS, Method

_PARAMETER = "parameter:"
_TERMS = (
    "A machine pays a setup each time it changes to another family, and a qual-run (qualification run) when more "
    "other jobs than the family's threshold have run since its last one. The time so lost is the overhead, which "
    "every method minimises. The paper is Zhou and Gu (2018), doi:10.11916/j.issn.1005-9113.16169."
)
_MEANINGS = {
    "memory": "in MB, 300 at least. It limits the tables in which the proof keeps what it has worked out, so that "
    "the process stays within this size; with full tables the proof is slower, but as valid",
    "iterations": "how long to search, in steps of about 1 ms; with none, until the time limit, or 500 without one",
    "queue": "a tool changes to a family only if more lots than this wait for each tool that is set up for it; "
    "with none, this and the next five are tuned on the instance",
    "min_load": "the lots that a batch tool waits for",
    "patience": "the longest time that a lot waits for its load to fill",
    "backlog": "a job that opens a queue-time limit is held while the tools that close it are more than so many "
    "limits behind; inf for never",
    "slack_factor": "how far ahead due times and limits count, in mean processing times",
    "setup_factor": "how many times a setup or a qual-run counts in choosing the next load",
    "population": "how many schedules evolve together",
    "generations": "how many rounds they evolve for; with none, until the time limit",
    "delta": "the size of a mutation's step",
    "crossover": "the chance that a gene comes from the mutant",
    "countdown": "the generations without a better schedule after which the population is shaken up",
    "slack": "pattern or actual: two readings of a step whose formula is not at hand; actual does better",
}


def add_method_options(parser: argparse.ArgumentParser, methods: Collection[Method]) -> None:
    """Add --first, --json, --method, the budget, and a flag for each parameter of the methods."""
    parser.epilog = _TERMS
    parser.add_argument(
        "--first",
        action="append",
        metavar="LOT,LOT",
        help="hot lots: they run before all others, in this order, and in a group each on the machine where it "
        "ends first. Without a list of lots, name a family for each job",
    )
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    add = parser.add_argument_group("solving").add_argument
    add("--method", default=DEFAULT_METHOD, metavar="M", help=_methods_help(methods))
    add(
        "--time-limit",
        metavar="S",
        help=f"stop after this many seconds with the best schedule so far; inf for never "
        f"(default: {DEFAULT_PROOF_SECONDS:g} for an exact method, while a heuristic runs its iterations)",
    )
    add("--seed", default="0", metavar="N", help="the seed of a method's random choices (default: 0)")
    add("--threads", metavar="N", help="how many cores a method may use, if it can use several")

    defaults: dict[str, list[str]] = {}
    for method in methods:
        for field in dataclasses.fields(method.parameters):
            defaults.setdefault(field.name, []).append(f"{method.name}: {str(field.default).lower()}")
    group = parser.add_argument_group(
        "parameters of single methods, each with the methods that take it and their defaults"
    )
    for name, uses in defaults.items():
        text = f"{_MEANINGS.get(name, '')} ({', '.join(uses)})".lstrip()
        group.add_argument(f"--{name.replace('_', '-')}", dest=_PARAMETER + name, metavar="VALUE", help=text)


def method_arguments(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords for `solve` or `certify`. Those check the values, and take them as text."""
    parameters = {
        key.removeprefix(_PARAMETER): value
        for key, value in vars(args).items()
        if key.startswith(_PARAMETER) and value is not None
    }
    return {key: getattr(args, key) for key in ("method", "time_limit", "seed", "threads", "first")} | parameters


def _methods_help(methods: Collection[Method]) -> str:
    kinds = {True: "Exact methods also prove how good their schedule is", False: "Heuristics only find one"}
    parts = [f"how to solve (default: {DEFAULT_METHOD})"]
    for exact, kind in kinds.items():
        if listed := [f"{method.name} ({method.summary})" for method in methods if method.exact == exact]:
            parts.append(f"{kind}: {', '.join(listed)}")
    return ". ".join(parts)
