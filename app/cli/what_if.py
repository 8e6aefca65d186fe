"""`qualrun what-if`."""

import argparse
import json
from datetime import datetime
from typing import TYPE_CHECKING

from qualrun.cli.config import add_config_option
from qualrun.cli.inputs import add_instance_options, read_instance
from qualrun.cli.messages import INTERRUPTED, say
from qualrun.cli.options import add_method_options, method_arguments
from qualrun.cli.outputs import add_start_option, fix_start, say_notes
from qualrun.cli.solve import CHANGE_HELP, FILE_HELP
from qualrun.compare.methods import METHODS
from qualrun.instances.problem.errors import InputError

if TYPE_CHECKING:
    from qualrun.compare.what_if import Variant

_VERDICTS = {
    "within the gaps": "the bounds allow that the variant is no better or no worse; a longer --time-limit may tell",
    "not proved": "a heuristic gives no bound, so the difference may be its luck",
    "other lots": "some lots cannot be planned there, so its value cannot be compared",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("file", metavar="FILE", help=FILE_HELP)
    parser.add_argument(
        "--try", dest="tries", action="append", metavar="CHANGE", help=f"a variant; may be repeated. {CHANGE_HELP}"
    )
    add_config_option(parser)
    add_start_option(parser)
    add_instance_options(parser)
    add_method_options(parser, METHODS.values())


def run(args: argparse.Namespace) -> int:
    """Solve the instance and its variants, and print them side by side."""
    from qualrun.cli.progress import showing_progress
    from qualrun.compare.what_if import what_if

    if not args.tries:
        raise InputError("name a variant, as in --try threshold=+2 or --try down:TOOL")
    fix_start(args)
    instance = read_instance(args.file, args)
    say_notes(instance)
    with showing_progress(instance) as show:
        variants = what_if(instance, args.tries, start_at=args.start_at, on_progress=show, **method_arguments(args))
    document = {"objective": dict(instance.objective), "variants": [variant.to_dict() for variant in variants]}
    print(json.dumps(document) if args.json else _text(variants, args.start_at))
    if interrupted := any(variant.result.interrupted for variant in variants):
        say("interrupted; these are the runs so far")
    return INTERRUPTED if interrupted else 0


def _text(variants: "list[Variant]", start_at: datetime | None) -> str:
    from qualrun.cli.printing import table
    from qualrun.instances.files.text import for_terminal
    from qualrun.plan.phrases import named
    from qualrun.plan.plan import Plan
    from qualrun.plan.wording import condition_of

    base = Plan(variants[0].result, start_at=start_at)
    words, dated = base.result.objective.words, base.late is not None
    rows = [["variant", words, "bound", "difference", "proved range", "qual-runs", *["late"] * dated, "verdict"]]
    notes = [
        f"{verdict}: {text}" for verdict, text in _VERDICTS.items() if any(v.verdict == verdict for v in variants)
    ]
    for variant in variants:
        result, plan = variant.result, Plan(variant.result, start_at=start_at)
        row = [variant.name, str(result.value), "-" if result.value_bound is None else str(result.value_bound)]
        row += ["" if variant.difference is None else f"{variant.difference:+}"]
        row += ["" if variant.least is None else f"{variant.least:+} to {variant.most:+}", str(result.qual_runs)]
        rows.append([*row, *[str(len(plan.late_by))] * dated, variant.verdict or ""])
        if lost := [lot for lot in plan.unplanned if lot not in base.unplanned]:
            notes.append(f"with {variant.name}, no tool can run {named(lost)}")
    if condition := condition_of(base.result):
        notes.append(f"the bounds hold{condition}")
    return "\n".join([*table(rows, ("variant", "verdict")), *([""] if notes else []), *map(for_terminal, notes)])
