"""`replay`: one stream under several policies."""

import os
import traceback
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from qualrun.compare.replay.history import outages_of, recorded_in
from qualrun.compare.replay.outcomes import ACTUAL, Outcome, Replay
from qualrun.compare.replay.policies import (
    POLICIES,
    Policy,
    checked_options,
    defaults_of,
    followed,
    replayed,
    tuned,
    warm_up,
)
from qualrun.compare.replay.trouble import Trouble, World, checked_trouble, world_of
from qualrun.instances.problem.errors import InputError, QualrunWarning, unknown_name
from qualrun.instances.problem.instance import Instance, changed
from qualrun.instances.problem.objective import Objective, ObjectiveLike
from qualrun.instances.problem.quantities import Time, checked_count
from qualrun.instances.problem.schedule import Schedule, orders_of

if TYPE_CHECKING:
    from qualrun.instances.files.meaning.stream import Stream

StreamLike: TypeAlias = "Instance | Stream | str | os.PathLike[str]"
Policies: TypeAlias = Policy | Iterable[Policy] | Mapping[str, Policy]

USUAL = ("fifo", "edd", "atcs", "rule", "patient", "plan")
USUAL_SEEDS = 10  # where failures or noise are drawn


def replay(
    stream: StreamLike,
    policies: Policies | None = None,
    *,
    objective: ObjectiveLike = "balanced",
    interval: Time = 0,
    notice: Time = 0,
    seed: int = 0,
    failures: str | tuple[Time, Time] | None = None,
    noise: float = 0,
    seeds: int | None = None,
    jobs: int = 1,
    scheduler: Any = None,
    on_progress: Callable[[str, int], None] | None = None,
    **reading: Any,
) -> Replay:
    """Run a stream of arriving lots under several policies, each of which knows only the past.

    Args:
        stream: an Instance whose lots have a `release`, or a file to read. With `history=`, that table's rows are
            the lots, and the file has the families.
        policies: a list, or a dict by label, of "actual" (a history's own order), "fifo", "edd", "atcs",
            "atcs-tuned", "rule", "patient", "plan" and functions. Options follow a name, as in "plan:interval=60".
            A function `policy(waiting, machine)` gets an Instance of the known lots and the free Machine. It
            returns the lot to start, a list of lots for one load, a time to wait until, or None to wait. If it
            raises, the other policies are still reported.
        objective: what `plan` minimises, and what gives each policy's value. It replaces the stream's own.
        interval: the time between two plans; with 0 there is one before each lot.
        notice: how long before its arrival `plan` or a function knows of a lot.
        seed: the first seed. The same seed gives the same replay.
        failures: the mean times to a failure and to its repair, from which failures are drawn for every machine.
        noise: each processing time is drawn within this share of the planned one, such as 0.05.
        seeds: how many seeds to run; by default 10 with failures or noise, and else 1.
        jobs: how many runs of plans and functions go on at a time, each in a process of its own.
        scheduler: a Dask scheduler's address, or a Client, on whose workers they run instead.
        on_progress: called with a policy's label and the number of jobs that it has started, over all seeds.
        **reading: the keywords of `read`, for a file.
    """
    instance, history = _opened(stream, reading)
    goal, seed = Objective(objective), checked_count(seed, "seed")
    instance = instance if instance.objective == goal else changed(instance, objective=goal)
    shared = {"objective": goal, "interval": interval, "notice": notice}
    checked_options("plan", shared)
    given = _labelled([ACTUAL] * bool(history) + list(USUAL) if policies is None else policies)
    if ACTUAL in given.values() and history is None:
        raise InputError("the policy actual needs a history of what really ran; give one with --history")
    chosen = {label: _with_options(policy, shared) for label, policy in given.items() if policy != ACTUAL}
    if instance.lots is None:
        raise InputError(
            "a replay needs lots with arrival times, as in a history (--history), a format 3 file or a generated "
            "stream, but these families have only counts of jobs"
        )
    trouble = replace(checked_trouble(failures, noise), outages=outages_of(history) if history else ())
    count = checked_count((USUAL_SEEDS if trouble.is_random else 1) if seeds is None else seeds, "seeds")
    if not count or not (jobs := checked_count(jobs, "jobs")):
        raise InputError("seeds and jobs must be at least 1")
    worlds = {each: world_of(instance, trouble, each) for each in range(seed, seed + count)}
    outcomes, errors = {}, dict[str, Exception]()
    with ExitStack() as stack:
        elsewhere: dict[str, list[Callable[[], Schedule]]] = {}
        if jobs > 1 or scheduler is not None:
            from qualrun.compare.study.seeds import sent_out

            slow = {label: each for label, each in chosen.items() if each[0] == "plan" or callable(each[0])}
            elsewhere = stack.enter_context(sent_out(slow, worlds, jobs, scheduler))
        for label, policy in given.items():
            report = partial(on_progress or (lambda *_: None), label)
            try:
                if history and policy == ACTUAL:
                    world = world_of(instance, Trouble(outages=trouble.outages), seed)
                    outcomes[label] = Outcome(followed(world, orders_of(history.schedule())))
                else:
                    outcomes[label] = _outcome(*chosen[label], worlds, elsewhere.get(label), report)
            except Exception as error:
                if not callable(policy):
                    raise
                errors[label] = error
    if not outcomes:
        raise next(iter(errors.values()))
    reasons = {label: _reason(error) for label, error in errors.items()}
    for label, reason in reasons.items():
        warnings.warn(QualrunWarning(f"the policy {label} is left out: {reason}", "policy-failed"), stacklevel=2)
    start_at, recorded = (history.start_at, recorded_in(history)) if history else (None, None)
    return Replay(instance, outcomes, seed, start_at, recorded, trouble, reasons)


def _outcome(
    policy: Policy,
    options: dict[str, Any],
    worlds: Mapping[int, World],
    elsewhere: list[Callable[[], Schedule]] | None,
    report: Callable[[int], None],
) -> Outcome:
    """Run each seed here, unless it is under way elsewhere."""
    report(0)
    if not elsewhere:
        warm_up(policy, options, next(iter(worlds.values())).instance)
    settings, runs = tuned(list(worlds.values()), policy, options), list[Outcome]()
    options = options | settings
    for place, (seed, world) in enumerate(worlds.items()):

        def count(started: int, before: int = place * world.instance.jobs) -> None:
            report(before + started)

        runs.append(
            Outcome(elsewhere[place]() if elsewhere else replayed(world, policy, options, seed, count), options)
        )
        count(world.instance.jobs)
    return replace(runs[0], repeats=tuple(runs[1:]), tuned=tuple(settings))


def _reason(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    place = traceback.extract_tb(error.__traceback__)[-1]
    return f"it raised {type(error).__name__}: {error} ({Path(place.filename).name}, line {place.lineno})"


def _opened(stream: StreamLike, reading: dict[str, Any]) -> "tuple[Instance, Stream | None]":
    if isinstance(stream, Instance) and not reading:
        return stream, None
    from qualrun.instances.files.meaning.reading import read
    from qualrun.instances.files.meaning.stream import Stream, read_stream

    if isinstance(stream, Instance | Stream):
        if reading or isinstance(stream, Instance):
            raise InputError(f"replay has no keyword {next(iter(reading))!r} for a stream that is no file")
        return stream.instance, stream
    if not is_a_history(reading):
        return read(stream, **reading), None
    history = read_stream(stream, **reading)
    return history.instance, history


def is_a_history(reading: Mapping[str, Any]) -> bool:
    """Whether the keywords of `read` name a history and no other lots."""
    history, lots = (
        any(reading.get(key) is not None for key in (table, f"{table}_sheet")) for table in ("history", "lots")
    )
    return history and not lots


def _labelled(policies: Policies) -> dict[str, Policy]:
    if isinstance(policies, Mapping):
        labelled = dict(policies)
    else:
        labelled = {}
        for policy in policies if isinstance(policies, Iterable) and not isinstance(policies, str) else [policies]:
            label = policy if isinstance(policy, str) else getattr(policy, "__name__", repr(policy))
            if label in labelled:
                raise InputError(f"the policy {label} is given twice")
            labelled[label] = policy
    if not labelled:
        raise InputError("a replay needs at least one policy")
    return labelled


def _with_options(given: Policy, shared: Mapping[str, Any]) -> tuple[Policy, dict[str, Any]]:
    """The policy and its options: those that follow its name, and else the shared ones."""
    policy, own = given, {}
    if isinstance(given, str):
        policy, *parts = given.split(":")
        if policy not in POLICIES:
            raise unknown_name("policy", given, (ACTUAL, *POLICIES))
        own = {key.strip(): value for key, _, value in (part.partition("=") for part in parts)}
    return policy, checked_options(policy, {key: shared[key] for key in defaults_of(policy) if key in shared} | own)
