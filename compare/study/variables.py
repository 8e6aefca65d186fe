"""Variables of the user's modules that the running program has changed, as a sweep over `module.RATE` does.

A worker imports a module from its source, and would miss such a value. So it travels with the method, and
counts in the key.
"""

import importlib
import io
import sys
from collections.abc import Iterator
from contextlib import redirect_stdout, suppress
from functools import reduce
from types import CodeType, ModuleType
from typing import Any, TypeAlias

from qualrun.compare.study.fingerprint import code_objects, fingerprint
from qualrun.compare.study.modules import ModuleFile, SourceImporter

Variable: TypeAlias = tuple[str, ...]  # a module's name, and the attributes that lead from there


def changed_variables(sources: dict[str, ModuleFile], used: set[str]) -> dict[Variable, Any]:
    """The variables that differ from what importing gives, of those in `used` or named in the modules' functions.

    One that differs from import to import, such as a clock's reading, is no setting and is left out.
    """
    names = used | {name for source in sources.values() for name in _names_in_functions(source)}
    live = {v: value for module in sources if module in sys.modules for v, value in _variables(module, names)}
    if not live:
        return {}
    imported = _digests_on_import(sources, list(live))
    changed = [v for v in live if v in imported and imported[v] != fingerprint(live[v]).digest]
    again = _digests_on_import(sources, changed) if changed else {}
    return {v: live[v] for v in changed if again.get(v) == imported[v]}


def assign(variables: dict[Variable, Any]) -> None:
    """Give the variables their values in this process."""
    for variable, value in variables.items():
        setattr(_owner(variable), variable[-1], value)


def _variables(module: str, names: set[str]) -> Iterator[tuple[Variable, Any]]:
    """The module's globals and its classes' attributes, but for modules and what `def` and `class` put there."""
    waiting: list[tuple[Variable, object]] = [((module,), sys.modules[module])]
    while waiting:
        path, owner = waiting.pop()
        for name, value in list(vars(owner).items()):
            is_defined_here = getattr(value, "__module__", None) == module and getattr(
                value, "__qualname__", None
            ) == ".".join((*path[1:], name))
            if is_defined_here and isinstance(value, type):
                waiting.append(((*path, name), value))
            is_code = is_defined_here or isinstance(value, ModuleType) or _is_a_method(owner, value)
            if name in names and not name.startswith("__") and not is_code:
                yield (*path, name), value


def _is_a_method(owner: object, value: object) -> bool:
    return isinstance(owner, type) and hasattr(value, "__get__") and not callable(value)


def _digests_on_import(sources: dict[str, ModuleFile], variables: list[Variable]) -> dict[Variable, str]:
    """Import the modules anew beside the program's own. An unset variable has an empty digest."""
    earlier = {name: sys.modules.pop(name) for name in sources if name in sys.modules}
    sys.meta_path.insert(0, importer := SourceImporter(sources))
    digests = {}
    try:
        # The run that imports a broken module will say so.
        with suppress(Exception, SystemExit), redirect_stdout(io.StringIO()):
            for variable in variables:
                found = vars(_owner(variable))
                digests[variable] = fingerprint(found[variable[-1]]).digest if variable[-1] in found else ""
    finally:
        sys.meta_path.remove(importer)
        for name in sources:
            sys.modules.pop(name, None)
        sys.modules.update(earlier)
    return digests


def _owner(variable: Variable) -> object:
    return reduce(getattr, variable[1:-1], importlib.import_module(variable[0]))


def _names_in_functions(source: ModuleFile) -> Iterator[str]:
    with suppress(SyntaxError, ValueError):
        for constant in compile(source.text, source.path, "exec").co_consts:
            if isinstance(constant, CodeType):
                for code in code_objects(constant):
                    yield from code.co_names
                    yield from (text for text in code.co_consts if isinstance(text, str))  # for getattr
