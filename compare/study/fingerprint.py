"""A digest of a callable that is the same in every process until its code, or what that refers to, changes.

A pickle will not do: it holds line numbers, notebook cell names and sets in a random order.
"""

import copyreg
import dis
import hashlib
import sys
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

from qualrun.compare.study.stable import StandIn, stable_name, stable_state

_PLAIN = (type(None), bool, int, float, complex, str, type(...))
_CLASS_BOOKKEEPING = {"_abc_impl", "__dict__", "__weakref__", "__firstlineno__", "__slotnames__"}


class Fingerprint(NamedTuple):
    """A digest, the modules that it names instead of looking into, and the names in the code that it covers."""

    digest: str
    modules: set[str]
    names: set[str]


def fingerprint(value: object) -> Fingerprint:
    """Digest a value and all that it refers to."""
    walk = _Walk()
    return Fingerprint(walk.digest(value), walk.modules, walk.names)


def code_objects(code: CodeType) -> Iterator[CodeType]:
    """The code, and that of the functions and classes defined in it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from code_objects(constant)


class _Walk:
    def __init__(self) -> None:
        self.modules: set[str] = set()
        self.names: set[str] = set()
        self._digests: dict[int, tuple[object, str]] = {}  # holding the object keeps its id its own

    def digest(self, value: object) -> str:
        if type(value) in _PLAIN:
            return repr(value)
        if id(value) not in self._digests:
            self._digests[id(value)] = value, "cycle"
            content = value if isinstance(value, bytes) else repr(self._parts(value)).encode()
            self._digests[id(value)] = value, hashlib.sha256(content).hexdigest()
        return self._digests[id(value)][1]

    def _parts(self, value: Any) -> list[str]:
        if type(value) in (list, tuple):
            return [self.digest(item) for item in value]
        if isinstance(value, set | frozenset):
            return sorted(self.digest(item) for item in value)
        if type(value) is dict:
            return sorted(self.digest(item) for item in value.items())
        return [self.digest(self._essence(value))]

    def _essence(self, value: Any) -> object:
        if isinstance(value, StandIn):
            return value.essence
        if isinstance(value, ModuleType):
            self.modules.add(value.__name__)
            return value.__name__
        if isinstance(value, CodeType):
            self.names.update(value.co_names)
            return value.co_code, value.co_consts, value.co_names, value.co_varnames
        if _is_importable(value):
            self.modules.add(value.__module__)
            return stable_name(value)
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, type):
            members = {key: member for key, member in vars(value).items() if key not in _CLASS_BOOKKEEPING}
            return value.__qualname__, value.__bases__, members
        for attribute in ("__wrapped__", "fget"):  # numba kernels, caches, static methods, properties
            if callable(inner := getattr(value, attribute, None)):
                return type(value).__qualname__, inner
        return stable_state(value) or _state(value)

    def _function(self, function: FunctionType) -> object:
        used = {}
        for instruction in chain(*map(dis.get_instructions, code_objects(function.__code__))):
            if instruction.opname == "IMPORT_NAME":
                self.modules.add(instruction.argval)
            elif instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                used[instruction.argval] = function.__globals__.get(instruction.argval)
        cells = []
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # a cell may be empty
                cells.append(cell.cell_contents)
        return function.__code__, function.__defaults__, function.__kwdefaults__, used, cells


def _is_importable(value: object) -> bool:
    module, name = getattr(value, "__module__", None), getattr(value, "__qualname__", None)
    if not isinstance(module, str) or not isinstance(name, str) or module == "__main__":
        return False
    return getattr(sys.modules.get(module), name, None) is value


def _state(value: object) -> object:
    """What pickling would keep of an object, or its type alone if it cannot be pickled."""
    try:
        reduce = copyreg.dispatch_table.get(type(value))
        state = reduce(value) if reduce else value.__reduce_ex__(4)
    except Exception:
        return type(value).__qualname__
    if isinstance(state, str):
        return state
    return [list(part) if isinstance(part, Iterator) else part for part in state]
