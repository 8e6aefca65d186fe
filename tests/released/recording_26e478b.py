"""Writes 26e478b/ with the qualrun that Python finds, which was that release. study/ holds its inputs.

cd tests && python -m released.recording_26e478b FOLDER
"""

import json
import os
import shlex
import shutil
import sys
from pathlib import Path

import qualrun
from qualrun import Family, Instance, Lot, Machine
from released.surface import attributes, command, flags, lot_contents, lot_digest, parameters, printed_json

COMMANDS = "solve certify verify check what-if replay compare report generate benchmark export examples"
GENERATED = [
    *(
        {"kind": kind, "families": families, "seed": seed, "machines": machines}
        for kind in ("shift", "shift-tardiness", "shift-flow", "shift-full", "stream")
        for families, seed, machines in ((1, 0, 1), (12, 1, 3), (40, 123456789, 10))
    ),
    {"kind": "shift-full", "families": 5, "lots": 30, "objective": "tardiness", "valid_for": [100, 900]},
    {"kind": "stream", "families": 8, "lots": 100, "setup": [1, 9]},
]
LOTS = Instance(
    [
        Family("007", 3, 60, 7.5, 60, 1, since=1),
        Family("=1+1", 2, 70.25, 5, 70, None, valid_for=100, age=20.5),
        Family("Ätz, 蚀刻", 1, 55, 12, 55, 3, valid_for=400),
    ],
    name="etch",
    time_unit="min",
    objective="tardiness=3,flow_time=0.5,lost_time=1,queue_time_excess=10",
    setups={("007", "=1+1"): 20, ("=1+1", "Ätz, 蚀刻"): 0},
    machines=[
        Machine("T1", set_up_for="007", processing={"007": 50}, down=[(100, 130)]),
        Machine("炉 2", free_at=12.5, cannot_run=["=1+1"], last_end={"Ätz, 蚀刻": 12.5}),
    ],
    lots=[
        Lot("a1", "007", release=-300, due=50, weight=2.5),
        Lot("a2", "007", release=90, processing={"T1": 40, "炉 2": 45}),
        Lot("a3", "007", due=100, machines=["炉 2"]),
        Lot("b1", "=1+1", start_by=30),
        Lot("b2", "=1+1", release=20, due=200, processing=33),
        Lot("c1", "Ätz, 蚀刻", release=5, start_by=60, weight=0.2),
    ],
)
HISTORY_ROWS = 60  # of the example's week
WEEK = "recipes.csv --machines tools.csv --history week.csv"
RULES = "fifo,edd,atcs,atcs-tuned,rule"
PROOFS = ("lots-proof.json", "paper-proof.json")
LINES = [
    *(f"verify {name}" for name in PROOFS),
    "check lots.json",
    "check --config shift.toml",
    "solve lots.json",
    "solve lots.json --ageing",
    "solve lots.json --first b2 --why a1",
    *(f"solve lots.json --method {rule}" for rule in ("fifo", "edd", "atcs", "rule", "grouped")),
    "solve lots.json --previous result.json --freeze 10 --change down:T1=80..200",
    "solve --config shift.toml --method rule",
    "certify lots.json fifo.json",
    "certify lots.json dispatch.xlsx --keep-order",
    "what-if lots.json --try setup=-20% --try add:T1",
    "what-if stream.json --replay rule --try threshold=+2",
    f"replay stream.json --policies {RULES},plan,plan:interval=120:notice=30:ageing=no",
    f"replay {WEEK} --policies actual,{RULES}",
]


def record_files():
    command("examples", "examples")
    for name in ("shift.toml", "recipes.csv", "tools.csv", "wip.csv"):
        shutil.copy(Path("examples", name), name)
    rows = Path("examples/week.csv").read_text().splitlines(keepends=True)
    Path("week.csv").write_text("".join(rows[: 1 + HISTORY_ROWS]))
    shutil.rmtree("examples")
    qualrun.write(LOTS, "lots.json")
    qualrun.write(qualrun.generate("stream", 4, 1, lots=30, machines=2), "stream.json")
    qualrun.write(qualrun.solve(LOTS, "fifo"), "fifo.json")
    result = qualrun.solve(LOTS)
    for name in ("result.json", "dispatch.csv", "dispatch.xlsx"):
        qualrun.write(result, name)
    assert command("replay", "stream.json", "--policies", "fifo,rule", "--out", "replay.json")[0] == 0
    paper = qualrun.generate("paper", 6, 1)
    proved = (result, qualrun.certify(paper, qualrun.solve(paper, "grouped")))
    for name, one in zip(PROOFS, proved, strict=True):
        qualrun.write_proof(one, name)


def record():
    record_files()
    facts = {
        "names": {
            name: {"parameters": parameters(name), "attributes": attributes(name)} for name in qualrun.__all__
        },
        "flags": {name: flags(name) for name in COMMANDS.split()},
        "generated": [[arguments, lot_digest(qualrun.generate(**arguments))] for arguments in GENERATED],
        "benchmarks": {
            name: lot_digest(qualrun.benchmark(name).instance) for name in qualrun.benchmark_names("*-0")
        },
        "benchmark_names": qualrun.benchmark_names(),
        "instances": {name: lot_contents(qualrun.read(name)) for name in ("lots.json", "stream.json")},
        "printed": {line: printed_json(*shlex.split(line)) for line in LINES},
    }
    Path("facts.json").write_text(json.dumps(facts) + "\n")
    for name in ("lots", "streams"):
        runs = qualrun.run_study(f"study/{name}.toml", out=f"study/{name}", report=False)
        runs.to_csv(f"study/{name}.csv", index=False)
    for extra in ("study/*/study.lock", "study/*/runs.csv"):
        for file in Path().glob(extra):
            file.unlink()
    shutil.rmtree("study/__pycache__", ignore_errors=True)


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    record()
