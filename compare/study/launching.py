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
# Reading a schedule takes far longer than printing it, so of a flood only a sample is priced.
_MOST_PRICED, _FEWEST_PRICED, _MOST_BYTES_PRICED = 500, 20, 5_000_000
_MOST_PRINTED = 1_000_000
_LONGEST_FAULT = 300
_LONGEST_ERROR_END = 400


class _Stopped(BaseException):
    """The study has ended in the middle of this run."""


def run_program(program: Program, instance: Instance, task: Task) -> tuple[Result, str | None]:
    """Run the program, and give the run's note too. Its time runs from its start to its exit."""
    setting = task.setting
    if program.uses("instance") and (lost := beyond_csv(instance)):
        raise Refused(f"the CSV of {{instance}} cannot hold {lost}; a program can read {{instance_json}} instead")
    if fault := program.fault():
        raise RunFailed(f"was not started: {fault}")
    values = {"name": instance.name, "seed": task.seed, "time_limit": task.time_limit}
    values |= {"threads": setting.threads, **setting.parameters}
    with _cleaning_up_when_stopped(), tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        table, document = Path(folder, "instance.csv"), Path(folder, "instance.json")
        if program.uses("instance"):
            table.write_bytes(families_csv(instance))
        if program.uses("instance_json"):
            document.write_text(json.dumps(instance_to_dict(instance)), encoding="utf-8")
        values |= {"instance": str(table), "instance_json": str(document)}
        # Another machine of a cluster may keep an interpreter elsewhere.
        first = program.executable if Path(program.executable).exists() else program.command[0]
        command = [first, *(filled(word, values) for word in program.command[1:])]
        try:
            finished = run_to_end(command, program.folder, task.timeout)
        except OSError as error:
            raise RunFailed(f"could not be started: {error}") from None
    try:
        improvements, note = _priced(finished, instance)
        return improvements.result(setting.method, finished.seconds), note
    except RunFailed as error:
        said = "; ".join(finished.error_end.decode(errors="replace").strip().splitlines())[-_LONGEST_ERROR_END:]
        fault = "; ".join(str(error).splitlines())[:_LONGEST_FAULT].replace(folder, "...")
        ending = f"; its standard error ends: {said.replace(folder, '...')}" if said else ""
        raise RunFailed(fault + ending) from None


def _priced(finished: Finished, instance: Instance) -> tuple[Improvements, str | None]:
    if finished.fault:
        raise RunFailed(finished.fault)
    printed = [*_schedules(finished)]
    first_times: dict[bytes, tuple[bytes, float, int | None]] = {}
    for part in printed:
        first_times.setdefault(part[0], part)
    distinct = list(first_times.values())
    sample = _sample(distinct)
    if printed and (last := first_times[printed[-1][0]]) not in sample:
        sample = sorted([*sample, last], key=lambda part: part[1])
    improvements = Improvements()
    for text, seconds, iteration in sample:
        try:
            improvements.offer(_read(text, instance), seconds, iteration)
        except InputError as error:
            raise RunFailed(f"printed no valid schedule: {error}") from None
    if len(sample) == len(distinct):
        return improvements, None
    return improvements, (
        f"printed {len(distinct):,} different schedules, of which {len(sample):,} were priced: the last ones and a "
        "sample of the others. A program should print only better schedules, or its best one last"
    )


def _sample(parts: list[tuple[bytes, float, int | None]]) -> list[tuple[bytes, float, int | None]]:
    """All the parts; or, of too many, the last ones and as many again at even steps."""
    size = sum(len(text) for text, *_ in parts)
    most = min(_MOST_PRICED, max(_FEWEST_PRICED, _MOST_BYTES_PRICED * len(parts) // max(size, 1)))
    if len(parts) <= most:
        return parts
    half = most // 2
    return [*(parts[k * (len(parts) - half) // half] for k in range(half)), *parts[-half:]]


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
    for number, separator in enumerate(_SEPARATOR.finditer(output), 1):
        if number > _MOST_PRINTED:
            raise RunFailed(f"printed more than {_MOST_PRINTED:,} schedules")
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
