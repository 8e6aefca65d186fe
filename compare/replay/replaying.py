"""`replay`: one stream under several policies."""

import os
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from qualrun.compare.replay.outcomes import Outcome, Replay
from qualrun.compare.replay.policies import POLICIES, Policy, checked_options, defaults_of, replayed
from qualrun.instances.problem.errors import InputError, unknown_name
from qualrun.instances.problem.evaluator import price_jobs
from qualrun.instances.problem.instance import Instance, changed
from qualrun.instances.problem.objective import Objective, ObjectiveLike
from qualrun.instances.problem.quantities import Time, checked_count
from qualrun.instances.problem.schedule import timeline_of

if TYPE_CHECKING:
    from qualrun.instances.files.meaning.stream import Stream

StreamLike: TypeAlias = "Instance | Stream | str | os.PathLike[str]"
Policies: TypeAlias = Policy | Iterable[Policy] | Mapping[str, Policy]

ACTUAL = "actual"
USUAL = ("fifo", "edd", "atcs", "rule", "plan")


def replay(
    stream: StreamLike,
    policies: Policies | None = None,
    *,
    objective: ObjectiveLike = "balanced",
    interval: Time = 0,
    notice: Time = 0,
    seed: int = 0,
    on_progress: Callable[[str, int], None] | None = None,
    **reading: Any,
) -> Replay:
    """Run a stream of arriving lots under several policies, each of which knows only the past.

    Args:
        stream: an Instance whose lots have a `release`, or a file to read. With `history=`, that table's rows are
            the lots, and the file has the families.
        policies: a list, or a dict by label, of "actual" (a history's own order), "fifo", "edd", "atcs",
            "atcs-tuned", "rule", "plan" and functions. Options follow a name, as in "plan:interval=60:notice=30".
            A function `policy(waiting, machine)` gets an Instance of the known lots and the free Machine, and
            returns the lot to start, or None to wait.
        objective: what `plan` minimises, and what gives each policy's value. It replaces the stream's own.
        interval: the time between two plans; with 0 there is one before each lot.
        notice: how long before its arrival `plan` or a function knows of a lot.
        seed: of the random choices. The same seed gives the same replay.
        on_progress: called with a policy's label and the number of lots that it has started.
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
    outcomes = {}
    for label in given:
        if label in chosen:
            policy, options = chosen[label]
            report = on_progress and partial(on_progress, label)
            outcomes[label] = Outcome(replayed(instance, policy, seed=seed, on_progress=report, **options), options)
        elif history:
            line = timeline_of(history.schedule())
            outcomes[label] = Outcome(price_jobs(instance, line.job, line.machine))
        if on_progress:
            on_progress(label, instance.jobs)
    if history is None:
        return Replay(instance, outcomes, seed)
    return Replay(instance, outcomes, seed, history.start_at, _recorded(history))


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


def _recorded(history: "Stream") -> dict[str, float] | None:
    ends = {job.lot: job.end for job in history.ran}
    lots = history.instance.lots.listed if history.instance.lots else ()
    if None in ends.values() or not any(lot.weight for lot in lots):
        return None
    rows = [(ends[lot.name], lot.release, np.inf if lot.due is None else lot.due, lot.weight) for lot in lots]
    end, release, due, weight = np.array(rows, dtype=float).T
    times = {"tardiness": np.maximum(end - due, 0), "flow_time": end - release}
    return {measure: float(np.average(each, weights=weight)) for measure, each in times.items()}
