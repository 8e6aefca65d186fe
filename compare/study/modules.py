"""The user's own modules, which travel to the workers as source text.

So no worker needs the user's files, and a file that is edited in mid-study cannot change what is run.
"""

import ast
import importlib
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib.abc import MetaPathFinder, SourceLoader
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import resolve_name, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple


class ModuleFile(NamedTuple):
    """A module's file. `folders` is where its submodules are, if it is a package."""

    path: str
    text: bytes
    folders: list[str] | None


def local_sources(names: Iterable[str]) -> dict[str, ModuleFile]:
    """The named modules and all that they import, however indirectly, less installed libraries."""
    sources: dict[str, ModuleFile] = {}
    seen, waiting = set(), list(names)
    while waiting:
        name = waiting.pop()
        if name in seen:
            continue
        seen.add(name)
        if (source := _source_of(name)) is not None:
            sources[name] = source
            parent = name.rpartition(".")[0]
            waiting += [parent, *_imports(source, parent if source.folders is None else name)]
    for name, source in list(sources.items()):  # a module loaded by its path may have packages in name only
        while name := name.rpartition(".")[0]:
            sources.setdefault(name, ModuleFile(str(Path(source.path).with_name(name + ".py")), b"", []))
    return sources


@contextmanager
def importing_afresh(folder: Path) -> Iterator[None]:
    """Import from `folder` and the current one as they are now; then put the program's modules back."""
    path, folders = list(sys.path), list(dict.fromkeys((str(folder.absolute()), str(Path.cwd()))))
    importlib.invalidate_caches()

    def take_out() -> dict[str, ModuleType]:
        here = {
            top for top in {name.partition(".")[0] for name in sys.modules} if PathFinder.find_spec(top, folders)
        }
        names = [name for name in list(sys.modules) if name.partition(".")[0] in here and _source_of(name)]
        return {name: sys.modules.pop(name) for name in names}

    earlier = take_out()
    sys.path[:0] = folders
    try:
        yield
    finally:
        take_out()
        sys.modules.update(earlier)
        sys.path[:] = path


def is_installed(path: str) -> bool:
    """Whether a file belongs to Python or to an installed library."""
    return any(Path(path).is_relative_to(folder) for folder in _library_folders())


class SourceImporter(MetaPathFinder, SourceLoader):  # type: ignore[misc]  # typeshed trips over SourceLoader
    """Imports modules from their travelled source."""

    def __init__(self, sources: dict[str, ModuleFile]) -> None:
        self._sources = sources

    def find_spec(self, fullname: str, path: object = None, target: object = None) -> ModuleSpec | None:
        source = self._sources.get(fullname)
        return source and spec_from_file_location(
            fullname, source.path, loader=self, submodule_search_locations=source.folders
        )

    def get_filename(self, fullname: str) -> str:
        return self._sources[fullname].path

    def get_resource_reader(self, fullname: str) -> Any:
        loader: Any = SourceFileLoader(fullname, self.get_filename(fullname))
        return loader.get_resource_reader(fullname)

    def get_data(self, path: str) -> bytes:
        texts = [source.text for source in self._sources.values() if source.path == path]
        return texts[0] if texts else Path(path).read_bytes()


def _source_of(name: str) -> ModuleFile | None:
    top = name.partition(".")[0]
    if top in ("", "__main__", "qualrun") or (spec := _spec_of(name)) is None:
        return None
    folders = None if spec.submodule_search_locations is None else list(spec.submodule_search_locations)
    if spec.origin is None:  # a folder without __init__.py
        if not folders or is_installed(folders[0]):
            return None
        return ModuleFile(str(Path(folders[0]) / "__init__.py"), b"", folders)
    if not spec.origin.endswith(".py") or is_installed(spec.origin) or not Path(spec.origin).is_file():
        return None
    return ModuleFile(spec.origin, Path(spec.origin).read_bytes(), folders)


def _spec_of(name: str) -> ModuleSpec | None:
    """Where a module is, without running it or its package."""
    if name in sys.modules:
        return getattr(sys.modules[name], "__spec__", None)
    parent, _, last = name.rpartition(".")
    if not parent:
        return PathFinder.find_spec(name)
    folders = getattr(_spec_of(parent), "submodule_search_locations", None)
    return PathFinder.find_spec(last, list(folders)) if folders else None


def _imports(source: ModuleFile, package: str) -> Iterator[str]:
    try:
        for node in ast.walk(ast.parse(source.text)):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = resolve_name("." * node.level + (node.module or ""), package)
                yield from (base, *(f"{base}.{alias.name}" for alias in node.names))
    except (SyntaxError, ValueError, ImportError):  # the run that imports this module will say so
        return


@cache
def _library_folders() -> set[str]:
    own = {sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")}
    return own | {*site.getsitepackages(), site.getusersitepackages()}
