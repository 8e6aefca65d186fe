"""Writes data/ with the installed qualrun. It was run with release 0.1.0; a later release adds its own folder.

cd tests && python -m released.recording FOLDER
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import qualrun
from released.surface import attributes, command, contents, digest, flags, parameters, printed_json

COMMANDS = ("solve", "certify", "compare", "report", "generate", "export", "examples")
GENERATED = [
    *(
        {"kind": kind, "families": families, "seed": seed}
        for kind in ("paper", "long", "mid", "wide", "loose")
        for families, seed in ((1, 0), (15, 1), (200, 123456789))
    ),
    {},
    {"jobs": [1, 3], "threshold": [0, 9], "setup": [0, 4], "processing": [7, 9], "qual_run": [90, 110]},
]
INSTANCE = qualrun.Instance(
    [
        qualrun.Family("007", 3, 60, 7.5, 60, 2, since=1),
        qualrun.Family("=1+1", 2, 70.25, 5, 70, 3),
        qualrun.Family("Ätz, 蚀刻", 4, 55, 12, 55, 3, since=5),
        qualrun.Family("never", 1, 30, 4, 30, None),
    ],
    set_up_for="=1+1",
    threshold_rule="reaches",
    name="etch",
    time_unit="min",
    lots={"007": ["a1", "a2", "a3"], "=1+1": ["b1", "b2"], "Ätz, 蚀刻": ["c1", "c2", "c3", "c4"], "never": ["d1"]},
)


def record(folder):
    for name in ("instance.json", "instance.csv"):
        qualrun.write(INSTANCE if name.endswith("json") else qualrun.Instance(INSTANCE.families), folder / name)
    result = qualrun.solve(INSTANCE)
    for name in ("result.json", "dispatch.csv", "dispatch.xlsx"):
        qualrun.write(result, folder / name)
    for name in ("dispatch-clock.csv", "dispatch-clock.xlsx"):
        command("solve", folder / "instance.json", "--out", folder / name, "--start-at", "2026-01-05 06:00")
    qualrun.write(qualrun.solve(INSTANCE, "grouped"), folder / "grouped.json")
    facts = {
        "names": {
            name: {"parameters": parameters(name), "attributes": attributes(name)} for name in qualrun.__all__
        },
        "flags": {name: flags(name) for name in COMMANDS},
        "generated": [[arguments, digest(qualrun.generate(**arguments))] for arguments in GENERATED],
        "benchmarks": {name: digest(qualrun.benchmark(name).instance) for name in qualrun.benchmark_names("*-0")},
        "benchmark_names": qualrun.benchmark_names(),
        "instance": contents(INSTANCE),
        "sequence": result.schedule.sequence,
        "certificate": printed_json("certify", folder / "instance.json", folder / "grouped.json"),
        "python": list(sys.version_info[:2]),
    }
    (folder / "facts.json").write_text(json.dumps(facts) + "\n")
    study = folder / "study"
    runs = qualrun.run_study(study / "study.toml", out=study / "from-file", report=False)
    runs.to_csv(study / "from-file.csv", index=False)
    subprocess.run([sys.executable, "script.py", "from-script.csv"], cwd=study, check=True)
    for extra in [*study.glob("*/study.lock"), *study.glob("*/runs.csv")]:
        extra.unlink()
    shutil.rmtree(study / "__pycache__", ignore_errors=True)


if __name__ == "__main__":
    record(Path(sys.argv[1]).absolute())
