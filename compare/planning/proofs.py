"""Writing a certificate: a file with which anyone can confirm a bound without the solver."""

import json
import os
from fractions import Fraction
from typing import Any

from qualrun.compare.planning.certification import Certificate
from qualrun.compare.planning.interrupts import ctrl_c_stops
from qualrun.compare.planning.methods import DEFAULT_PROOF_SECONDS
from qualrun.compare.planning.replanning import Replanned
from qualrun.engine.parameters import checked_real
from qualrun.instances.files.meaning.documents import instance_to_dict
from qualrun.instances.files.writing.atomic import check_writable, replacing
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.formats import format_of
from qualrun.instances.problem.instance import Instance
from qualrun.instances.problem.result import Result
from qualrun.instances.problem.schedule import Schedule
from qualrun.models.certificates import verify
from qualrun.models.certificates.evidence import evidence_for, problem_of


def write_proof(result: Result, path: str | os.PathLike[str], *, time_limit: float | None = None) -> dict[str, Any]:
    """Write a certificate for a result, and return what the checker confirms, as `qualrun verify --json` does.

    The evidence comes from a search of its own, so the confirmed bound can differ from the result's.
    After Ctrl-C the evidence so far is written, and the interrupt is raised again.

    Args:
        result: what `solve` or `certify` returned.
        path: the JSON file to write.
        time_limit: the seconds for that search, 60 by default. Checking comes on top, and takes less.
    """
    if not isinstance(result, Result):
        raise InputError(f"a certificate is written for what solve or certify returned, not for {result!r:.60}")
    seconds = DEFAULT_PROOF_SECONDS if time_limit is None else checked_real(time_limit, "the time limit")
    if seconds < 0:
        raise InputError(f"the time limit must not be negative, but is {time_limit}")
    check_writable(path)
    check_provable(result.instance)
    solved = result.best_result if isinstance(result, Certificate) else result
    best = min(solved, solved.unconstrained or solved, key=lambda each: each.value).schedule
    try:
        problem = problem_of(result.instance)
        with ctrl_c_stops(problem), replacing(path) as temporary:
            temporary.write_text(_text(result, best, evidence_for(problem, best, seconds)), "utf-8")
            report = verify.verify(verify.load(temporary))
    except verify.Refusal as refusal:
        raise InputError(f"cannot write a certificate that the checker accepts: {refusal}") from None
    if problem.interrupted:
        raise KeyboardInterrupt
    return report


def check_provable(instance: Instance) -> None:
    """Refuse an instance that the checker would refuse for its size."""
    if instance.jobs > verify.MOST_JOBS:
        raise InputError(f"a certificate holds at most {verify.MOST_JOBS:,} jobs, not {instance.jobs:,}")


def _text(result: Result, best: Schedule, evidence: dict[str, Any]) -> str:
    """The certificate, with a line for each key."""
    document = {
        "format": verify.FORMAT,
        "unchecked": _claims(result),
        "instance": instance_to_dict(result.instance),
        "schedule": _jobs(result.schedule),
        **({} if best == result.schedule else {"best_schedule": _jobs(best)}),
        "evidence": evidence,
    }
    parts = {key: json.dumps(part, default=_number, separators=(",", ":")) for key, part in document.items()}
    return "{" + ",\n ".join(f'"{key}": {part}' for key, part in parts.items()) + "}\n"


def _claims(result: Result) -> dict[str, Any]:
    bound = result.bound if result.gap_on == "overhead" else result.value_bound
    frozen = result.frozen if isinstance(result, Replanned) else ()
    conditions = {"if these lots run first": result.first, "if these lots stay frozen": frozen}
    held = {words: list(lots) for words, lots in conditions.items() if lots}
    return {"method": result.method, "status": result.status, "bound_on": result.gap_on, "bound": bound, **held}


def _jobs(schedule: Schedule) -> list[list[Any]]:
    """Each machine's jobs: by lot where the stored instance lists its lots, and else by family. Or its loads."""
    by_lot = format_of(schedule.instance) >= 3
    lanes: dict[str | None, list[Any]] = {machine.name: [] for machine in schedule.instance.machines} or {None: []}
    if format_of(schedule.instance) >= 4:
        for load in schedule.loads:
            jobs = [(lot or load.family, number) for lot, number in load.jobs]
            lanes[load.machine].append({"jobs": jobs, **({"hold": load.start} if load.held else {})})
        return list(lanes.values())
    for job in schedule.timetable:
        lanes[job.machine].append(job.lot if by_lot and job.lot is not None else job.family)
    return list(lanes.values())


def _number(exact: Fraction) -> int | float:
    return int(exact) if exact.denominator == 1 else float(exact)
