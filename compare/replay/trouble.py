"""What goes wrong in a replay. It is drawn before the run, and is the same for every policy."""

import hashlib
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qualrun.engine.parameters import checked_real
from qualrun.instances.problem.arrays import Ints
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.instance import Instance, changed, machines_of, reaching, scale_of, table_of
from qualrun.instances.problem.objective import Objective
from qualrun.instances.problem.quantities import Time, checked_time, places, to_ticks

Windows = tuple[tuple[Time, Time], ...]

_TICKS_A_JOB = 1000  # at least, where there is noise, so that rounding does not hide it
_MOST_FAILURES = 1_000_000  # that are drawn for one machine


@dataclass(frozen=True)
class Trouble:
    """`failures` are the mean times to a failure and to its repair. `outages` are a history's, by machine."""

    failures: tuple[Time, Time] | None = None
    noise: float = 0
    outages: tuple[Windows, ...] = ()

    @property
    def is_random(self) -> bool:
        """Whether it differs from seed to seed."""
        return bool(self.failures or self.noise)

    @property
    def outage_time(self) -> float:
        """The length of all outages together."""
        return round(sum(until - begin for windows in self.outages for begin, until in windows), 6)


def checked_trouble(failures: object, noise: object) -> Trouble:
    """From a pair or text such as "10080/600", and a share."""
    share = checked_real(noise, "the noise")
    if not 0 <= share < 1:
        raise InputError(f"the noise is a share of the processing time below 1, such as 0.05, not {noise}")
    if failures is None:
        return Trouble(None, share)
    parts = failures.split("/") if isinstance(failures, str) else failures
    if not isinstance(parts, list | tuple) or len(parts) != 2:
        raise InputError(
            f"failures are the mean times to a failure and to its repair, such as 10080/600, not {failures!r:.60}"
        )
    up, down = (
        checked_time(parts[0], "the mean time to a failure"),
        checked_time(parts[1], "the mean time to repair"),
    )
    if not (up and down):
        raise InputError("the mean times to a failure and to its repair must be above 0")
    return Trouble((up, down), share)


class World(NamedTuple):
    """A stream with one draw of its trouble. `instance` has ticks that are fine enough, and reach far enough."""

    instance: Instance
    failures: list[Ints]  # for each machine: [failure, from or until], by their beginning
    noise: NDArray[np.float64]  # [job]: the share by which it takes longer
    reach: int

    def as_seen(self, objective: Objective) -> Instance:
        """The stream for a policy that pursues this objective. Its machines do not tell of their failures."""
        instance = self.instance
        if objective == instance.objective and not any(machine.failures for machine in instance.machines):
            return instance
        machines = [replace(machine, failures=()) for machine in instance.machines]
        seen = changed(instance, objective=objective, machines=machines or None)
        return reaching(seen, self.reach, scale_of(instance)) if self.reach else seen


def world_of(instance: Instance, trouble: Trouble, seed: int) -> World:
    """The draws go by the names of machines and jobs, so that other lots or tools do not change them."""
    machines, table, scale = machines_of(instance), table_of(instance), scale_of(instance)
    outages = trouble.outages or [()] * len(machines)
    given = [(*machine.failures, *own) for machine, own in zip(machines, outages, strict=True)]
    times = [time for windows in given for window in windows for time in window]
    finer = max([scale, *(10 ** places(time) for time in (*times, *(trouble.failures or ())))])
    mean = table.processing.max(axis=1)[table.timing].mean() if trouble.noise and instance.jobs else 0
    while 0 < mean * finer / scale < _TICKS_A_JOB:
        finer *= 10
    reach, failures = table.horizon * (finer // scale), []
    for machine, windows in zip(machines, given, strict=True):
        own = np.array([[to_ticks(time, finer) for time in window] for window in windows], dtype=np.int64)
        drawn = _failures(trouble, finer, 2 * reach, _number(seed, machine.name))
        both = np.concatenate((own.reshape(-1, 2), drawn))
        failures.append(both[np.argsort(both[:, 0], kind="stable")])
    noise = np.zeros(instance.jobs)
    if trouble.noise and instance.lots:
        noise += [trouble.noise * (_number(seed, name) / 2**63 - 1) for name in instance.lots.job_names]
    if not times and not trouble.is_random:
        return World(instance, failures, noise, 0)
    reach += sum(int(np.diff(windows[windows[:, 0] < 2 * reach]).sum()) for windows in failures)
    reach = max(reach, *(int(windows.max(initial=0)) for windows in failures))
    return World(reaching(instance, reach, finer), failures, noise, reach)


def _number(seed: int, name: str) -> int:
    """A random number below 2**64."""
    return int.from_bytes(hashlib.blake2b(f"{seed} {name!r}".encode(), digest_size=8).digest())


def _failures(trouble: Trouble, scale: int, up_for: int, seed: int) -> Ints:
    """One machine's failures, until it has been up for about so many ticks."""
    if trouble.failures is None:
        return np.zeros((0, 2), dtype=np.int64)
    means = np.array(trouble.failures, dtype=float) * scale
    if (count := int(up_for / means[0]) + 20) > _MOST_FAILURES:
        raise InputError(f"a failure every {trouble.failures[0]} would be over {_MOST_FAILURES:,} for each tool")
    lengths = np.random.default_rng(seed).standard_exponential((count, 2)) * means
    lengths = lengths[np.cumsum(lengths[:, 0]) <= up_for]
    if lengths.sum() > 2**60:
        raise InputError(f"a mean time to repair of {trouble.failures[1]} is too long for 64-bit arithmetic")
    return np.cumsum(lengths).round().astype(np.int64).reshape(-1, 2)
