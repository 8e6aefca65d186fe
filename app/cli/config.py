"""The flags of a daily run, kept in a TOML file. A key is a flag's name, and the command line overrides it."""

import argparse
import importlib
import os
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, time
from pathlib import Path

from qualrun.instances.problem.errors import InputError, unknown_name

_COMMANDS = ("solve", "certify", "what_if", "replay")  # one file serves all, and each passes over the others' keys


def add_config_option(parser: argparse.ArgumentParser) -> None:
    """Add --config."""
    parser.add_argument(
        "--config",
        metavar="FILE",
        help="a TOML file that holds flags, as in: file = 'fab.xlsx', lots-sheet = 'Lots'; "
        "a flag on the command line replaces the file's",
    )


def parse_with_config(parser: argparse.ArgumentParser, arguments: Sequence[str]) -> argparse.Namespace:
    """Parse a command's arguments, and fill in from the file that --config names, if it has that flag."""
    finder = argparse.ArgumentParser(prog=parser.prog, add_help=False, allow_abbrev=False)
    finder.add_argument("--config")
    path = finder.parse_known_args(arguments)[0].config if "config" in actions_of(parser) else None
    if path is not None:
        return parse_over(parser, arguments, read_config(parser, path))
    args = parser.parse_args(arguments)
    if "config" in args and args.file.lower().endswith(".toml"):
        raise InputError(f"{args.file} is no table of families; a file of flags is given as --config {args.file}")
    return args


def parse_over(
    parser: argparse.ArgumentParser, arguments: Sequence[str], settings: Mapping[str, object]
) -> argparse.Namespace:
    """Parse arguments. What they leave out comes from `settings`, by destination, before the defaults."""
    for action in actions_of(parser).values():
        if action.dest in settings and not action.option_strings:
            action.nargs, action.required = "?", False
    args = parser.parse_intermixed_args(arguments, argparse.Namespace(**dict.fromkeys(settings)))
    for destination, value in settings.items():
        if getattr(args, destination) is None:
            setattr(args, destination, value)
    return args


def read_config(parser: argparse.ArgumentParser, path: str | os.PathLike[str]) -> dict[str, object]:
    """The file's settings by destination. Its paths start at its own folder."""
    from qualrun.instances.files.toml_text import read_toml

    table = read_toml(path, parse_float=str)  # a float stays as it was typed, as 4711.10 may be a lot
    try:
        return settings_of(parser, table, Path(path).parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def settings_of(parser: argparse.ArgumentParser, values: Mapping[str, object], folder: Path) -> dict[str, object]:
    """Values by a flag's name, as the parser would have stored them, by destination."""
    actions = {key: action for key, action in actions_of(parser).items() if key not in ("help", "config")}
    settings: dict[str, object] = {}
    for key, value in values.items():
        name = key.replace("_", "-")
        if name not in actions:
            if name not in _keys_of_all_commands():
                raise unknown_name("key", key, actions)
        elif actions[name].dest in settings:
            raise InputError(f"{name} is given twice")
        else:
            settings[actions[name].dest] = _stored(actions[name], name, value, folder)
    return settings


def _stored(action: argparse.Action, key: str, value: object, folder: Path) -> object:
    if value is None:
        return None
    if action.nargs == 0:
        if not isinstance(value, bool):
            raise InputError(f"{key} must be true or false, not {value!r:.60}")
        return value
    if not isinstance(action, argparse._AppendAction):
        return _text(action, key, value, folder)
    if isinstance(value, Mapping):
        value = list(_pairs(value, quotes=key == "where"))
    return [_text(action, key, item, folder) for item in _listed(value)]


def _pairs(table: Mapping[str, object], prefix: str = "", *, quotes: bool) -> Iterable[str]:
    """A table as NAME=VALUE texts. TOML nests a dotted name, and an item of a list is one value, commas and all."""
    for name, value in table.items():
        if isinstance(value, Mapping):
            yield from _pairs(value, f"{prefix}{name}.", quotes=quotes)
            continue
        for text in map(str, _listed(value)):
            is_whole = quotes and isinstance(value, list | tuple) and ("," in text or '"' in text)
            yield f"{prefix}{name}=" + ('"{}"'.format(text.replace('"', '""')) if is_whole else text)


def _listed(value: object) -> Iterable[object]:
    return value if isinstance(value, list | tuple) else [value]


def _text(action: argparse.Action, key: str, value: object, folder: Path) -> object:
    if isinstance(value, date | time) and key == "start-at" and getattr(value, "tzinfo", None):
        return value  # its text would keep the offset but lose the zone
    if isinstance(value, bool) or not isinstance(value, str | int | float | date | time | os.PathLike):
        raise InputError(f"{key} takes a text or a number, not {value!r:.60}")
    text = str(value)
    if action.choices is not None and text not in action.choices:
        raise unknown_name(key, text, action.choices)
    return str(folder / os.path.expanduser(text)) if is_path(action, text) else text  # noqa: PTH111  (Path's own can raise)


def is_path(action: argparse.Action, text: str) -> bool:
    """Whether a flag's value names a file."""
    kinds = str(action.metavar).split("|")
    return bool({"FILE", "SCHEDULE"} & set(kinds)) and text != "-" and not ("N" in kinds and text.isdigit())


def actions_of(parser: argparse.ArgumentParser) -> dict[str, argparse.Action]:
    """The arguments by their key: a flag without its dashes, or the name of one that is given by position."""
    return {
        next((flag[2:] for flag in action.option_strings if flag.startswith("--")), action.dest): action
        for action in parser._actions
    }


def _keys_of_all_commands() -> set[str]:
    keys: set[str] = set()
    for command in _COMMANDS:
        parser = argparse.ArgumentParser()
        importlib.import_module(f"qualrun.cli.{command}").add_arguments(parser)
        keys.update(actions_of(parser))
    return keys - {"help", "config"}
