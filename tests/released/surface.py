"""What a program can see of qualrun, as plain data: the release's is stored, and today's is compared with it."""

import hashlib
import inspect
import io
import json
import re
from contextlib import redirect_stderr, redirect_stdout
from importlib.metadata import entry_points
from pathlib import Path
from unittest.mock import patch

import pandas as pd

import qualrun

FAMILY_FIELDS = ("name", "jobs", "processing", "setup", "qual_run", "threshold", "since")
LOT_FIELDS = ("name", "family", "release", "due", "start_by", "weight", "processing", "machines")


def command(*arguments):
    """The exit code and the standard output of the installed command."""
    (script,) = entry_points(group="console_scripts", name="qualrun")
    line = patch("sys.argv", ["qualrun", *map(str, arguments)])
    with line, patch("gc.set_threshold"), redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()):
        code = script.load()()
    return code, out.getvalue()


def printed_json(*arguments):
    code, text = command(*arguments, "--json")
    assert code == 0
    return json.loads(text)


def parameters(name):
    """Each parameter's kind and default. The private ones of a class are left out."""
    value = getattr(qualrun, name)
    if isinstance(value, type) and issubclass(value, BaseException):
        return {}
    return {
        p.name: {"kind": p.kind.name, "default": None if p.default is p.empty else repr(p.default)}
        for p in inspect.signature(value).parameters.values()
        if not p.name.startswith("_")
    }


def attributes(name):
    """The public attributes of a class, and the built-in and public classes that it extends."""
    value = getattr(qualrun, name)
    if not isinstance(value, type):
        return []
    if issubclass(value, BaseException):
        return sorted(base.__name__ for base in value.__mro__)
    names = {*dir(value), *getattr(value, "__dataclass_fields__", ())}
    return sorted(name for name in names if not name.startswith("_"))


def flags(name):
    """Each flag of a command with how many values it takes, and its choices if the usage lists them."""
    usage = " ".join(command(name, "--help")[1].split("\n\n")[0].split())
    found = {}
    for flag, values in re.findall(r"(--[a-z-]+)((?: \{[^}]*\}| [A-Z][A-Z_=,:]*)*)", usage):
        choices = re.fullmatch(r" \{(.*)\}", values)
        found[flag] = {"values": len(values.split()), "choices": choices[1].split(",") if choices else []}
    return found


def contents(instance):
    """All that the release kept in an instance."""
    return {
        "families": [[getattr(family, field) for field in FAMILY_FIELDS] for family in instance.families],
        **{key: getattr(instance, key) for key in ("name", "set_up_for", "threshold_rule", "time_unit")},
        "lots": instance.lots and {family: list(lots) for family, lots in instance.lots.items()},
    }


def digest(instance):
    return hashlib.sha256(json.dumps(contents(instance)).encode()).hexdigest()[:16]


def group_contents(instance):
    """All that release 8cfc3f4 kept in an instance."""
    machines = [
        [m.name, m.free_at, m.set_up_for, list(m.cannot_run), dict(m.since), dict(m.age)]
        for m in instance.machines or ()
    ]
    return {**contents(instance), "limits": [[f.valid_for, f.age] for f in instance.families], "machines": machines}


def group_digest(instance):
    return hashlib.sha256(json.dumps(group_contents(instance), sort_keys=True).encode()).hexdigest()[:16]


def lot_contents(instance):
    """All that release 26e478b kept in an instance, as JSON would give it back."""
    machines = [[m.processing, m.down, m.last_end] for m in instance.machines or ()]
    lots = [[getattr(lot, field) for field in LOT_FIELDS] for lot in instance.lots.listed] if instance.lots else []
    setups = sorted((instance.setups or {}).items())
    more = {"own": machines, "listed": lots, "setups": setups, "objective": instance.objective}
    return json.loads(json.dumps({**group_contents(instance), **more}, default=dict))


def lot_digest(instance):
    return hashlib.sha256(json.dumps(lot_contents(instance), sort_keys=True).encode()).hexdigest()[:16]


def released(folder="data"):
    """What was noted of the release that wrote a folder."""
    return json.loads((Path(__file__).with_name(folder) / "facts.json").read_text())


def assert_kept(old, new):
    """Every key of `old` has the same value in `new`, which may have more."""
    if isinstance(old, dict):
        assert set(old) <= set(new)
        for key in old.keys() - {"seconds"}:
            assert_kept(old[key], new[key])
    elif isinstance(old, list):
        for pair in zip(old, new, strict=True):
            assert_kept(*pair)
    else:
        assert (old, type(old)) == (new, type(new))


def assert_same_runs(stored, now):
    """A run that was done again would differ in its `seconds`. An error may be reworded."""
    old, new = (pd.read_csv(file) for file in (stored, now))
    assert len(old) == len(new)
    assert set(old["method"][old["seconds"].fillna(0) != new["seconds"].fillna(0)]) == set()
    old["error"], new["error"] = old["error"].isna(), new["error"].isna()
    pd.testing.assert_frame_equal(new[old.columns], old, check_dtype=False)
