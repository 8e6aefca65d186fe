"""Writes 8cfc3f4/ with the installed qualrun, which was that release. group.toml and study/ hold its inputs.

cd tests && python -m released.recording_8cfc3f4 FOLDER
"""

import json
import os
import shlex
import shutil
import sys
from pathlib import Path

import qualrun
from qualrun import Family, Instance, Machine
from released.surface import attributes, command, flags, group_contents, group_digest, parameters, printed_json

COMMANDS = ("solve", "certify", "check", "compare", "report", "generate", "benchmark", "export", "examples")
GENERATED = [
    *(
        {"kind": kind, "families": families, "seed": seed, "machines": machines}
        for kind in ("paper", "wide", "queue", "queue-fresh", "timed", "fab", "fab-timed")
        for families, seed, machines in ((1, 0, 1), (30, 1, 1), (12, 1, 3), (100, 123456789, 20))
    ),
    {"valid_for": [100, 900]},
    {"kind": "fab", "valid_for": [100, 900], "machines": 2, "jobs": [1, 9]},
]
GROUP = Instance(
    [
        Family("007", 3, 60, 7.5, 60, 2, since=2),
        Family("=1+1", 2, 70.25, 5, 70, None, valid_for=100, age=20.5),
        Family("Ätz, 蚀刻", 3, 55, 12, 55, 3, valid_for=400),
        Family("idle", 0, 30, 4, 30, None),
    ],
    threshold_rule="reaches",
    name="etch",
    time_unit="min",
    lots={"007": ["a1", "a2", "a3"], "=1+1": ["b1", "b2"], "Ätz, 蚀刻": ["c1", "c2", "c3"]},
    machines=[
        Machine("FUR01", set_up_for="=1+1", since={"007": 5}, age={"=1+1": 0}),
        Machine("炉 2", free_at=12.5, cannot_run=["=1+1"], age={"Ätz, 蚀刻": 390}),
    ],
)
TIMED = Instance(
    [Family("A", 2, 60, 8, 60, 2, valid_for=50), Family("B", 2, 70, 5, 70, None, valid_for=130, age=9)]
)
START = "2026-03-02 06:00"
FAB = "fab.xlsx --lots-sheet Lots --history-sheet History"
TOOLS = "group.xlsx --lots-sheet Lots --machines-sheet Tools --history-sheet History --start-at '2026-03-02 06:00'"
LINES = [
    "check group.json",
    "check timed.json",
    f"check {FAB}",
    f"check {TOOLS}",
    "check --config daily.toml",
    "solve group.json",
    "solve group.json --first c2,a1",
    "solve group.json --method grouped",
    "solve timed.json",
    f"solve {FAB} --first L2414,L2403",
    f"solve {TOOLS}",
    "solve --config daily.toml --out again.csv",
    "solve --config group.toml",
    "certify group.json grouped.json",
    "certify group.json dispatch.xlsx --keep-order",
    "certify --config daily.toml daily-dispatch.xlsx --out again.csv",
]


def record_files():
    command("examples", "examples")
    for name in ("daily.toml", "export.xlsx", "fab.xlsx", "group.xlsx"):
        shutil.copy(Path("examples", name), name)
    shutil.rmtree("examples")
    qualrun.write(GROUP, "group.json")
    qualrun.write(TIMED, "timed.json")
    qualrun.write(qualrun.solve(TIMED), "timed-result.json")
    qualrun.write(qualrun.solve(GROUP, "grouped"), "grouped.json")
    qualrun.write(qualrun.solve(GROUP, first=["c2", "a1"]), "hot-result.json")
    result = qualrun.solve(GROUP)
    for name in ("result.json", "dispatch.csv", "dispatch.xlsx"):
        qualrun.write(result, name)
    for name in ("dispatch-clock.csv", "dispatch-clock.xlsx"):
        qualrun.write(result, name, start_at=START)
    qualrun.run_plan("daily.toml", out=["daily-dispatch.xlsx", "daily-dispatch.csv"])
    return result


def record():
    result = record_files()
    facts = {
        "names": {
            name: {"parameters": parameters(name), "attributes": attributes(name)} for name in qualrun.__all__
        },
        "flags": {name: flags(name) for name in COMMANDS},
        "generated": [[arguments, group_digest(qualrun.generate(**arguments))] for arguments in GENERATED],
        "benchmarks": {
            name: group_digest(qualrun.benchmark(name).instance) for name in qualrun.benchmark_names("*-0")
        },
        "benchmark_names": qualrun.benchmark_names(),
        "instances": {"group.json": group_contents(GROUP), "timed.json": group_contents(TIMED)},
        "sequences": dict(result.schedule.sequences),
        "printed": {line: printed_json(*shlex.split(line)) for line in LINES},
    }
    Path("facts.json").write_text(json.dumps(facts) + "\n")
    for name in ("groups", "program"):
        runs = qualrun.run_study(f"study/{name}.toml", out=f"study/{name}", report=False)
        runs.to_csv(f"study/{name}.csv", index=False)
    for extra in ("again.csv", "from-config.csv", "study/*/study.lock", "study/*/runs.csv"):
        for file in Path().glob(extra):
            file.unlink()
    shutil.rmtree("study/__pycache__", ignore_errors=True)


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    record()
