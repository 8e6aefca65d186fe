"""`qualrun what-if`."""

import argparse
import json
from datetime import datetime
from typing import TYPE_CHECKING

from qualrun.cli.config import add_config_option
from qualrun.cli.inputs import add_instance_options, for_the_method, inputs_in
from qualrun.cli.messages import INTERRUPTED, say
from qualrun.cli.options import add_method_options, method_arguments
from qualrun.cli.outputs import add_start_option, fix_start
from qualrun.cli.solve import CHANGE_HELP, FILE_HELP, add_ageing_option
from qualrun.compare.planning.methods import METHODS
from qualrun.instances.problem.errors import InputError

if TYPE_CHECKING:
    from qualrun.compare.planning.what_if import Variant
    from qualrun.instances.problem.instance import Instance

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
    parser.add_argument(
        "--replay",
        metavar="POLICY",
        help="replay a stream under this policy of qualrun replay, such as rule or plan:interval=60, in place of "
        "solving one plan. The objective is then balanced unless --objective is given, and of the flags for "
        "solving only --seed counts",
    )
    add_config_option(parser)
    add_ageing_option(parser)
    add_start_option(parser)
    add_instance_options(parser)
    add_method_options(parser, METHODS.values())


def run(args: argparse.Namespace) -> int:
    """Solve the instance and its variants, and print them side by side."""
    from qualrun.cli.progress import showing_progress
    from qualrun.compare.planning.what_if import AS_IT_IS, what_if

    if not args.tries:
        raise InputError("name a variant, as in --try threshold=+2 or --try down:TOOL")
    fix_start(args)
    if args.replay is not None:
        print(_replayed(args))
        return 0
    others = {name: for_the_method(one, args) for name, one in _instances(args, is_stream=False).items()}
    instance = others.pop(AS_IT_IS)
    with showing_progress(instance) as show:
        variants = what_if(instance, others, ageing=args.ageing, on_progress=show, **method_arguments(args))
    objective = dict(variants[0].result.objective)
    document = {"objective": objective, "variants": [variant.to_dict() for variant in variants]}
    print(json.dumps(document) if args.json else _text(variants, args.start_at))
    if interrupted := any(variant.result.interrupted for variant in variants):
        say("interrupted; these are the runs so far")
    return INTERRUPTED if interrupted else 0


def _instances(args: argparse.Namespace, *, is_stream: bool) -> "dict[str, Instance]":
    """What the tables come to as they are and with each --try, by name. Each note is said once."""
    from qualrun.compare.planning.what_if import AS_IT_IS
    from qualrun.instances.files.meaning.assembly import assembled
    from qualrun.instances.files.meaning.edits import Edits
    from qualrun.instances.files.meaning.stream import stream_of
    from qualrun.instances.problem.instance import origin_of

    inputs, edits = inputs_in(args.file, args), {AS_IT_IS: Edits(), **{text: Edits([text]) for text in args.tries}}
    found = {
        name: stream_of(inputs, own).instance if is_stream else assembled(inputs, own)
        for name, own in edits.items()
    }
    for note in dict.fromkeys(
        note for one in found.values() if (origin := origin_of(one)) for note in origin.notes
    ):
        say(f"note: {note}")
    return found


def _replayed(args: argparse.Namespace) -> str:
    """The stream and its variants under one policy."""
    from qualrun.cli.printing import table
    from qualrun.cli.progress import progress_line
    from qualrun.compare.planning.what_if import AS_IT_IS
    from qualrun.compare.replay.outcomes import ACTUAL, Replay
    from qualrun.compare.replays import is_a_history, replay
    from qualrun.instances.files.text import for_terminal
    from qualrun.plan.verdict import judged, rows_of

    if args.replay == ACTUAL:
        raise InputError("what really ran cannot answer to a change; replay a rule, or plan")
    args.objective = args.objective or "balanced"
    streams = _instances(args, is_stream=is_a_history(vars(args)))
    instance = streams[AS_IT_IS]
    outcomes = {}
    for name, one in streams.items():
        if one.jobs != instance.jobs:
            raise InputError(f"with {name}, no tool can run some of the lots; say for how long the tool is down")
    with progress_line() as show:

        def report(label: str, lots: int) -> None:
            if show:
                show(f"{for_terminal(label)}: {lots:,} of {instance.jobs:,} lots")

        for name, one in streams.items():
            found = replay(one, {name: args.replay}, objective=args.objective, seed=args.seed, on_progress=report)
            outcomes[name] = found.policies[name]
    both = Replay(instance, outcomes)
    verdicts = {name: judged(both, name, AS_IT_IS) for name in outcomes if name != AS_IT_IS}
    if args.json:
        rows = [{"name": name, **one.to_dict(), "verdict": verdicts.get(name)} for name, one in outcomes.items()]
        return json.dumps({"objective": dict(instance.objective), "policy": args.replay, "variants": rows})
    headings, *figures = rows_of(both)
    lines = [f"{name} {verdict}".replace(AS_IT_IS, "the stream as it is") for name, verdict in verdicts.items()]
    lines.append(
        f"these are means a lot, but for the longest wait, over one stream under {args.replay}; none is proved"
    )
    return "\n".join([*table([["variant", *headings[1:]], *figures], ("variant",)), "", *map(for_terminal, lines)])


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
