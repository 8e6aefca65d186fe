"""A user's own method: found by name, and wrapped up so that a process on any machine can call it."""

import importlib
import inspect
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cloudpickle

from qualrun.compare.study.fingerprint import fingerprint
from qualrun.compare.study.modules import ModuleFile, importing_afresh, local_sources
from qualrun.compare.study.variables import Variable, changed_variables
from qualrun.instances.problem.errors import InputError, QualrunWarning, unknown_name

_REPORTING_ARGUMENT = "on_improvement"


@dataclass(frozen=True)
class OwnMethod:
    """A function and its `warm_up`, pickled, with the source of the user's modules that they need.

    `variables` is a pickle of those variables of the modules that no longer have the value in the source.
    """

    name: str
    digest: str
    pickled: bytes
    sources: dict[str, ModuleFile]
    path: tuple[str, ...]
    variables: bytes


@contextmanager
def located(given: str | Callable[..., Any], folder: Path) -> Iterator[tuple[str, Callable[..., Any]]]:
    """Name a callable, or seek `module:function` or `file.py:function` in `folder`."""
    where, _, name = given.rpartition(":") if isinstance(given, str) else ("", "", "")
    if where.endswith(".py"):
        file = folder / where
        if not file.is_file():
            raise unknown_name("file", where, [str(Path(where).with_name(f.name)) for f in _scripts(file.parent)])
        folder, where = file.parent, file.stem
    with importing_afresh(folder) if where else nullcontext():
        function = _imported(where, name, folder) if isinstance(given, str) else given
        yield given if isinstance(given, str) else _name_of(function), function


def own_method(given: str | Callable[..., Any], folder: Path) -> tuple[OwnMethod, Callable[..., Any]]:
    """Wrap up what `located` finds."""
    with located(given, folder) as (name, function):
        warm_up = getattr(function, "warm_up", None) or getattr(function, "__globals__", {}).get("warm_up")
        pair = (function, warm_up if callable(warm_up) else None)
        try:
            pickled = cloudpickle.dumps(pair)
        except Exception as error:
            raise InputError(
                f"method {name} cannot be sent to a worker process ({error}); "
                "create that object inside the function, or move the function to a module"
            ) from None
        digest, modules, names = fingerprint(pair)
        sources = local_sources(modules)
        digest = fingerprint((digest, {module: source.text for module, source in sources.items()})).digest
        variables = {} if isinstance(given, str) else _sendable(changed_variables(sources, names), name)
        if variables:
            own, modules, _ = fingerprint(variables)
            sources |= local_sources(modules)
            digest = fingerprint((digest, own, {module: source.text for module, source in sources.items()})).digest
        path = tuple(str(Path(entry).absolute()) for entry in sys.path)
        return OwnMethod(name, digest, pickled, sources, path, cloudpickle.dumps(variables)), function


def _sendable(variables: dict[Variable, Any], method: str) -> dict[Variable, Any]:
    """Those that can be pickled. Each is warned of, for the file may have been edited since it was imported."""
    kept = {}
    for variable, value in variables.items():
        try:
            cloudpickle.dumps(value)
            kept[variable], outcome = value, f"{method} is run with its present value"
        except Exception:
            outcome = f"it cannot be sent to a worker process, so {method} is run with the value in the file"
        message = f"{'.'.join(variable)} is not what its module's file sets it to; {outcome}"
        warnings.warn(message, QualrunWarning, stacklevel=2)
    return kept


def check_call(name: str, function: Callable[..., Any], parameters: Iterable[str]) -> None:
    """Refuse a function that cannot be called with the instance, the seed, the limit and these keywords."""
    signature = _signature(function)
    if signature is None:
        return
    if not any(p.kind is p.VAR_KEYWORD for p in signature.parameters.values()):
        valid = list(signature.parameters)[3:]
        for parameter in parameters:
            if parameter not in valid:
                raise unknown_name(f"{name} parameter", parameter, valid)
    try:
        positional, keywords = Callee(function).arguments(None, 0, 0.0, None)
        signature.bind(*positional, **(keywords | dict.fromkeys(parameters)))
    except TypeError as error:
        raise InputError(f"method {name} must take (instance, seed, time_limit): {error}") from None


class Callee:
    """A user's function, and how it wants its arguments."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self._by_name = takes(function, "seed") and takes(function, "time_limit")
        self._reports = takes(function, _REPORTING_ARGUMENT)

    def arguments(
        self, instance: object, seed: int, time_limit: float, report: object
    ) -> tuple[tuple[object, ...], dict[str, object]]:
        """The arguments, by name where the function uses our names and else by position."""
        keywords = {_REPORTING_ARGUMENT: report} if self._reports else {}
        if self._by_name:
            return (instance,), {"seed": seed, "time_limit": time_limit, **keywords}
        return (instance, seed, time_limit), keywords


def takes(function: Callable[..., Any], keyword: str) -> bool:
    """Whether the function has a parameter that can be given by this name."""
    signature = _signature(function)
    parameter = signature.parameters.get(keyword) if signature else None
    return parameter is not None and parameter.kind is not parameter.POSITIONAL_ONLY


def _signature(function: Callable[..., Any]) -> inspect.Signature | None:
    try:
        return inspect.signature(function)
    except (TypeError, ValueError):  # compiled functions may have none
        return None


def _name_of(function: Callable[..., Any]) -> str:
    inner = getattr(function, "func", function)
    return str(getattr(inner, "__name__", type(inner).__name__))


def _scripts(folder: Path) -> list[Path]:
    return sorted(folder.glob("*.py"))


def _imported(module_name: str, name: str, folder: Path) -> Callable[..., Any]:
    if not module_name or not name:
        raise InputError(f"a method of your own is named module:function, not '{module_name}:{name}'")
    try:
        module = importlib.import_module(module_name)
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and f"{module_name}.".startswith(f"{error.name}."):
            raise unknown_name("module", module_name, [file.stem for file in _scripts(folder)]) from None
        raise InputError(f"cannot import {module_name}: {type(error).__name__}: {error}") from None
    functions: dict[str, Callable[..., Any]] = {k: v for k, v in vars(module).items() if callable(v)}
    if name not in functions:
        where = getattr(module, "__file__", None) or module_name
        raise unknown_name(f"function in {where}:", name, [key for key in functions if key[0] != "_"])
    return functions[name]
