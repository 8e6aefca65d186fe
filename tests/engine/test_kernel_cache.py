"""A kernel is loaded when it may be, and compiled when it must be."""

import importlib.util
import os
import subprocess
import sys

import numba
import pytest

from qualrun import QualrunWarning
from qualrun.engine import kernel_cache

CALLEE = """
from qualrun.engine.compiled import subroutine

@subroutine
def constant():
    return {}
"""
CALLER = """
from qualrun.engine.compiled import kernel
from qualrun.callee import constant

@kernel
def plus(x):
    return x + constant()
"""


@pytest.fixture
def call(tmp_path, monkeypatch):
    """Import the two modules afresh and call the kernel. Gives its answer, and whether it was compiled."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def fresh_call(x, constant=1):
        kernel_cache._fingerprint.cache_clear()
        kernel_cache._warn_once.cache_clear()
        for name, text in (("callee", CALLEE.format(constant)), ("caller", CALLER)):
            (tmp_path / f"{name}.py").write_text(text)
            spec = importlib.util.spec_from_file_location(f"qualrun.{name}", tmp_path / f"{name}.py")
            module = importlib.util.module_from_spec(spec)
            monkeypatch.setitem(sys.modules, spec.name, module)
            spec.loader.exec_module(module)
        return module.plus(x), bool(module.plus.stats.cache_misses)

    return fresh_call


def test_each_signature_is_compiled_once(call):
    assert [call(x) for x in (1, 0.5, 1, 0.5)] == [(2, True), (1.5, True), (2, False), (1.5, False)]


def test_a_changed_callee_in_another_file_is_noticed(call):
    assert [call(1, constant) for constant in (1, 2, 1)] == [(2, True), (3, True), (2, False)]


@pytest.mark.parametrize(
    "damage",
    [lambda b: b"", lambda b: b[: len(b) // 2], lambda b: b[:999] + bytes(999) + b[1998:]],
    ids=["empty", "cut short", "overwritten"],
)
def test_a_damaged_file_is_compiled_again_and_replaced(call, tmp_path, damage):
    call(1)
    (file,) = tmp_path.rglob("*.nbc")
    file.write_bytes(damage(file.read_bytes()))
    assert [call(1), call(1)] == [(2, True), (2, False)]


def test_a_file_that_cannot_be_replaced_costs_only_time(call, tmp_path):
    call(1)
    (file,) = tmp_path.rglob("*.nbc")
    file.unlink()
    file.mkdir()
    assert (call(1), list(file.parent.iterdir())) == ((2, True), [file])


@pytest.mark.parametrize(
    "part",
    [
        "numba.core.compiler.CompileResult._rebuild",
        "numba.core.compiler.CompileResult._reduce",
        "numba.core.runtime.rtsys",
        "numba.core.serialize.dumps",
    ],
)
def test_a_numba_without_a_private_part_gives_the_same_answer(call, monkeypatch, recwarn, part):
    monkeypatch.delattr(part)
    assert [call(1), call(1)] == [(2, True), (2, True)]
    assert "may have to compile" in str(recwarn.pop(QualrunWarning).message)


def test_an_option_that_numba_lacks_is_left_out():
    assert kernel_cache.known_options(_nrt=False, no_such_option=True) == {"_nrt": False}


def test_a_numba_that_asks_more_of_a_cache_gets_none(call, monkeypatch):
    monkeypatch.setattr("numba.core.caching.NullCache.something_new", None, raising=False)
    with pytest.warns(QualrunWarning, match="may have to compile"):
        assert [call(1), call(1)] == [(2, True), (2, True)]


def test_recompiling_drops_what_is_stored(call):
    call(1)
    plus = sys.modules["qualrun.caller"].plus
    plus.recompile()
    assert (plus(1), sum(plus.stats.cache_misses.values())) == (2, 2)


def test_kernels_are_compiled_with_the_jit_disabled_and_other_code_is_not(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import numba\n"
        "from qualrun.engine.arithmetic import lowest_bit\n"
        "from qualrun.engine.compiled import kernel\n"
        "print(kernel(lambda mask: lowest_bit(mask))(40), type(numba.njit(lambda: 0)).__name__)\n"
    )
    environment = {**os.environ, "NUMBA_DISABLE_JIT": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    assert subprocess.check_output([sys.executable, script], env=environment, text=True) == "3 function\n"
