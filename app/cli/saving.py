"""`check --save`: a file of flags that says once how the tables are to be understood."""

import argparse
import json
import os
import warnings
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from qualrun.cli.config import actions_of, is_path
from qualrun.cli.inputs import read_instance
from qualrun.instances.files.text import for_terminal
from qualrun.instances.files.writing.atomic import check_not_an_input, checked_suffix, replacing
from qualrun.instances.problem.errors import InputError, QualrunWarning
from qualrun.instances.problem.instance import Instance, origin_of
from qualrun.instances.problem.origin import Origin

_NOT_SAVED = ("help", "config", "save", "json")
_OF_ONE_DAY = ("start-at", "hold", "first")


def save(parser: argparse.ArgumentParser, args: argparse.Namespace) -> list[QualrunWarning]:
    """Write the flags in `args`, with those that confirm what was assumed, and return the warnings that remain."""
    checked_suffix(args.save, (".toml",))
    actions = actions_of(parser)
    if any(getattr(args, action.dest, None) == "-" for action in actions.values()):
        raise InputError("--save needs the tables in files, and not on standard input")
    instance, origin = _quietly(args)
    check_not_an_input(args.save, origin.paths)
    # A heading that is named makes it an error if the export drops its column.
    headings = [("--column", f"{key}={heading}") for use in origin.tables for key, heading in use.headings]
    remaining = origin.warnings
    for group in (origin.settings, headings):
        for settings in [group, *([setting] for setting in group if len(group) > 1 and group is not headings)]:
            trial = _with(args, actions, settings)
            with suppress(InputError):  # only what leaves the instance as it is may be saved
                again, said = _quietly(trial)
                if again == instance and len(said.warnings) <= len(remaining):
                    args, remaining = trial, said.warnings
                    if settings is group:
                        break
    lines = [f"# qualrun solve --config {for_terminal(Path(args.save).name)}", *_lines(actions, args)]
    for use in origin.tables:
        lines += ["", for_terminal(f"# {use.what.capitalize()}: {use.place}")]
        lines += [for_terminal(f"#   {column}: {role}") for column, role in use.columns]
    with replacing(args.save) as temporary:
        temporary.write_text("\n".join([*lines, ""]), encoding="utf-8")
    return list(remaining)


def _quietly(args: argparse.Namespace) -> tuple[Instance, Origin]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", QualrunWarning)
        instance = read_instance(args.file, argparse.Namespace(**vars(args) | {"strict": False}))
    return instance, origin_of(instance) or Origin()


def _with(
    args: argparse.Namespace, actions: dict[str, argparse.Action], settings: Iterable[tuple[str, str]]
) -> argparse.Namespace:
    values = dict(vars(args))
    for flag, value in settings:
        action = actions[flag.removeprefix("--")]
        if isinstance(action, argparse._AppendAction):
            values[action.dest] = list(dict.fromkeys([*(values[action.dest] or ()), value]))
        elif action.nargs == 0:
            values[action.dest] = True
        elif values[action.dest] is None:
            values[action.dest] = value
    return argparse.Namespace(**values)


def _lines(actions: dict[str, argparse.Action], args: argparse.Namespace) -> Iterable[str]:
    folder = Path(args.save).resolve().parent
    for key, action in actions.items():
        value = getattr(args, action.dest, None)
        if key in _NOT_SAVED or value is None or value == action.default:
            continue
        remark = "  # give each day's own on the command line" * (key in _OF_ONE_DAY and value != "now")
        if isinstance(value, bool):
            yield f"{key} = {str(value).lower()}"
        elif isinstance(value, list):
            items = "".join(f"    {_quoted(action, item, folder)},\n" for item in value)
            yield f"{key} = [{remark}\n{items}]"
        else:
            yield f"{key} = {_quoted(action, value, folder)}{remark}"


def _quoted(action: argparse.Action, value: object, folder: Path) -> str:
    text = str(value)
    if is_path(action, text):
        path = Path(text).absolute()
        try:
            text = Path(os.path.relpath(path.parent.resolve() / path.name, folder)).as_posix()
        except ValueError:  # it is on another drive
            text = str(path)
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
