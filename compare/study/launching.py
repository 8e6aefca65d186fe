"""One run of a program, inside the worker process: write the instance, run the command, price what it prints."""

import io
import json
import os
import re
import signal
import tempfile
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import accumulate
from pathlib import Path

from qualrun.compare.study.answers import Improvements, Refused, RunFailed
from qualrun.compare.study.exchange import beyond_csv, families_csv
from qualrun.compare.study.plan import Task
from qualrun.compare.study.processes import Finished, run_to_end
from qualrun.compare.study.program import Program, filled
from qualrun.instances.files.meaning.documents import instance_to_dict
from qualrun.instances.files.meaning.reading import read_schedule
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.evaluator import evaluate
from qualrun.instances.problem.instance import Instance
from qualrun.instances.problem.result import Result
from qualrun.instances.problem.schedule import Schedule

_SEPARATOR = re.compile(rb"^---(?: +(\d{1,15}))? *\r?(?:\n|\Z)", re.MULTILINE)
_LONGEST_FAULT = 300
_LONGEST_ERROR_END = 400


class _Stopped(BaseException):
    """The study has ended in the middle of this run."""


def run_program(program: Program, instance: Instance, task: Task) -> Result:
    """Run the program. Its time runs from its start to its exit."""
    setting = task.setting
    if program.uses("instance") and (lost := beyond_csv(instance)):
        raise Refused(f"the CSV of {{instance}} cannot hold {lost}; a program can read {{instance_json}} instead")
    if fault := program.fault():
        raise RunFailed(f"was not started: {fault}")
    values = {"name": instance.name, "seed": task.seed, "time_limit": setting.time_limit}
    values |= {"threads": setting.threads, **setting.parameters}
    with _cleaning_up_when_stopped(), tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        table, document = Path(folder, "instance.csv"), Path(folder, "instance.json")
        if program.uses("instance"):
            table.write_bytes(families_csv(instance))
        if program.uses("instance_json"):
            document.write_text(json.dumps(instance_to_dict(instance) | dict(task.case.labels)), encoding="utf-8")
        values |= {"instance": str(table), "instance_json": str(document)}
        # Another machine of a cluster may keep an interpreter elsewhere.
        first = program.executable if Path(program.executable).exists() else program.command[0]
        command = [first, *(filled(word, values) for word in program.command[1:])]
        try:
            finished = run_to_end(command, program.folder, task.timeout)
        except OSError as error:
            raise RunFailed(f"could not be started: {error}") from None
    try:
        return _priced(finished, instance).result(setting.method, finished.seconds)
    except RunFailed as error:
        said = "; ".join(finished.error_end.decode(errors="replace").strip().splitlines())[-_LONGEST_ERROR_END:]
        fault = "; ".join(str(error).splitlines())[:_LONGEST_FAULT].replace(folder, "...")
        ending = f"; its standard error ends: {said.replace(folder, '...')}" if said else ""
        raise RunFailed(fault + ending) from None


def _priced(finished: Finished, instance: Instance) -> Improvements:
    if finished.fault:
        raise RunFailed(finished.fault)
    improvements = Improvements()
    for text, seconds, iteration in _schedules(finished):
        try:
            improvements.offer(_read(text, instance), seconds, iteration)
        except InputError as error:
            raise RunFailed(f"printed no valid schedule: {error}") from None
    return improvements


def _read(text: bytes, instance: Instance) -> Schedule:
    """A program may print hundreds of schedules, so a faultless list of names is spared the search for headings."""
    with suppress(InputError, UnicodeDecodeError):
        return evaluate(instance, text.decode().splitlines())
    file = io.BytesIO(text)
    file.name = "its output"
    return read_schedule(file, instance)


def _schedules(finished: Finished) -> Iterator[tuple[bytes, float, int | None]]:
    """The output cut at each line `---` or `--- ITERATION`, with the time at which each part was complete."""
    output = b"".join(chunk for _, chunk in finished.output)
    ends = list(accumulate(len(chunk) for _, chunk in finished.output))
    start = 0
    for separator in _SEPARATOR.finditer(output):
        if (text := output[start : separator.start()]).strip():
            seconds = min(finished.output[bisect_left(ends, separator.end())][0], finished.seconds)
            yield text, seconds, int(separator[1]) if separator[1] else None
        start = separator.end()
    if output[start:].strip():
        yield output[start:], finished.seconds, None


@contextmanager
def _cleaning_up_when_stopped() -> Iterator[None]:
    """Let SIGTERM unwind the block, which ends the program and removes its files, before this process exits."""

    def stop(*_: object) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        raise _Stopped

    earlier = signal.signal(signal.SIGTERM, stop)
    try:
        yield
    except _Stopped:
        os._exit(1)
    finally:
        signal.signal(signal.SIGTERM, earlier)
