"""A method that is a program: its command, with placeholders, and the files that decide what it does."""

import hashlib
import os
import re
import shlex
import shutil
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from qualrun.instances.problem.errors import InputError, unknown_name

PLACEHOLDERS = ("instance", "instance_json", "name", "seed", "time_limit", "iterations", "threads")

_PLACEHOLDER = re.compile(r"(?<!\$)\{(\w+)\}")


@dataclass(frozen=True)
class Program:
    """`command` runs in `folder`. `files` has the digest of each file that it names, by its path from there."""

    command: tuple[str, ...]
    folder: str
    executable: str
    files: dict[str, str]
    digest: str

    @property
    def name(self) -> str:
        """The command as one would type it."""
        return " ".join(shlex.quote(word) if re.search(r"\s|^$", word) else word for word in self.command)

    def uses(self, placeholder: str) -> bool:
        """Whether the command has this placeholder."""
        return any(placeholder in _PLACEHOLDER.findall(word) for word in self.command)

    def fault(self) -> str | None:
        """Why this machine cannot run the program that the key stands for, if it cannot."""
        for name, digest in self.files.items():
            try:
                if _digest_of(Path(self.folder, name)) != digest:
                    return (
                        f"{name} has changed since the study began; start the study again, and if the program "
                        "writes that file, put {seed} in its name"
                    )
            except OSError as error:
                return f"cannot read {Path(self.folder, name)} on the machine that has the run: {error.strerror}"
        return None


def program_from(command: object, folder: Path, parameters: Mapping[str, object]) -> Program:
    """Check a command before anything runs. A parameter's value may name a file too."""
    given = command if isinstance(command, list | tuple) else ()
    if not given or not all(isinstance(word, str | os.PathLike | int | float) for word in given):
        raise InputError(
            f'no shell reads a command, so it is a list such as ["./mine", "{{instance}}"], not {command!r:.60}'
        )
    words = tuple(map(str, given))
    if any("\0" in word for word in words):
        raise InputError("a command cannot hold a null character")
    for word in words:
        if not re.search(r"\s", word):  # a word with blanks may be code, with braces of its own
            check_placeholders(word, (*PLACEHOLDERS, *parameters))
    folder = folder.absolute()
    executable = _executable(words[0], folder)
    named = [*_named_files([filled(word, parameters) for word in words[1:]], folder)]
    if _is_a_path(words[0]):
        named.append(os.path.relpath(executable, folder) if executable.is_relative_to(folder) else str(executable))
    try:
        files = {name: _digest_of(folder / name) for name in named}
        digest = hashlib.sha256(repr([_digest_of(executable), *files.values()]).encode()).hexdigest()
    except OSError as error:
        raise InputError(f"cannot read {error.filename}: {error.strerror}") from None
    program = Program(words, str(folder), str(executable), files, digest)
    for name in parameters:
        if name in PLACEHOLDERS and name != "iterations":
            raise InputError(f"the study fills in {{{name}}}, so no parameter can have that name")
        if not program.uses(name):
            raise InputError(f"the parameter {name} would not reach the program; put {{{name}}} in the command")
    return program


def check_placeholders(text: str, valid: Collection[str]) -> None:
    """Refuse a misspelt placeholder, which would be passed on as it stands."""
    for name in _PLACEHOLDER.findall(text):
        if name not in valid and not name.isdigit():
            raise unknown_name("placeholder", f"{{{name}}}", [f"{{{other}}}" for other in valid])


def filled(text: str, values: Mapping[str, object]) -> str:
    """The text with its placeholders replaced. A whole number has no decimal point, so that `atoi` can read it."""

    def replacement(match: re.Match[str]) -> str:
        value = values.get(match[1], match[0])
        if isinstance(value, bool):
            return str(value).lower()
        return str(int(value) if isinstance(value, float) and value.is_integer() else value)

    return _PLACEHOLDER.sub(replacement, text)


def _is_a_path(word: str) -> bool:
    return "/" in word or os.sep in word


def _executable(word: str, folder: Path) -> Path:
    """Windows would seek a relative path from our folder instead of the program's, so the path is made whole."""
    if not _is_a_path(word):
        if found := shutil.which(word):
            return Path(found).absolute()
        hint = f"; did you mean './{word}'?" if os.path.isfile(folder / word) else ""  # noqa: PTH113
        hint = hint or "; give each argument as a word of its own" * (" " in word)
        raise InputError(f"there is no program {word!r} on the PATH{hint}")
    for path in (folder / word, folder / f"{word}.exe"):
        if os.path.isfile(path):  # noqa: PTH113  (that of Path raises on an overlong name)
            if not os.access(path, os.X_OK):
                raise InputError(f"{word} is not executable; use chmod +x, or name its interpreter first")
            return path
    raise InputError(f"there is no program {word!r} in {folder}; build it first")


def _named_files(words: list[str], folder: Path) -> Iterator[str]:
    for word in words:
        for name in (word, word.partition("=")[2]):  # as in --settings=tuned.txt
            if name and os.path.isfile(folder / name):  # noqa: PTH113
                yield name


def _digest_of(path: Path) -> str:
    status = path.stat()
    return _content_digest(path, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


@lru_cache(maxsize=256)
def _content_digest(path: Path, *_version: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
