"""A lot: one job, or a route of them, with a name and perhaps with times of its own."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from itertools import chain, islice

from qualrun.instances.problem.errors import InputError, unknown_name
from qualrun.instances.problem.family import Family
from qualrun.instances.problem.operation import Operation, checked_processing, checked_route, operation_details
from qualrun.instances.problem.quantities import (
    LARGEST,
    Time,
    checked_moment,
    checked_names,
    checked_size,
    checked_time,
)

MOST_LOTS = 1_000_000  # where each is priced by itself


@dataclass(frozen=True, slots=True)
class Lot:
    """One job of a family, or a route of operations.

    Its times are on the plan's clock, so one that has been waiting has a negative release.

    Args:
        name: its name, which no other lot has.
        family: the name of its family.
        release: when it arrives.
        due: when it should have ended.
        start_by: when its processing should have begun, which is how a queue-time limit is given.
        weight: how much its tardiness and its flow time count; 0 or more.
        processing: its own time, or a dict with a time for each of some machines.
        machines: the names of the only machines that it may use.
        route: its operations in order. They then give the family, processing, machines and start_by.
        size: how much of a machine's capacity it takes.
    """

    name: str
    family: str = ""
    _: KW_ONLY
    release: Time = 0
    due: Time | None = None
    start_by: Time | None = None
    weight: Time = 1
    processing: Time | Mapping[str, Time] | None = field(default=None, hash=False)
    machines: Sequence[str] | None = None
    route: Sequence[Operation] = ()
    size: Time = 1

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name:
            raise InputError(f"a lot's name must be text that is not empty, not {self.name!r:.60}")
        if self.route != ():
            self._take_route()
        if not isinstance(self.family, str):
            raise InputError(f"lot {self.name!r}: family must be a family's name, not {self.family!r:.60}")
        if not self.family and not self.route:
            raise InputError(f"lot {self.name!r} needs a family, or a route with at least one operation")
        if type(self.size) is not int or self.size != 1:
            object.__setattr__(self, "size", checked_size(self.size, f"lot {self.name!r}: size"))
        for key, optional in (("release", False), ("due", True), ("start_by", True)):
            moment = getattr(self, key)
            if not (optional if moment is None else type(moment) is int and abs(moment) <= LARGEST):
                object.__setattr__(self, key, checked_moment(moment, f"lot {self.name!r}: {key}"))
        if type(self.weight) is not int or not 0 <= self.weight <= LARGEST:
            object.__setattr__(self, "weight", checked_time(self.weight, f"lot {self.name!r}: weight"))
        if self.processing is not None:
            own = checked_processing(self.processing, f"lot {self.name!r}: processing")
            object.__setattr__(self, "processing", own)
        if self.machines is not None:
            object.__setattr__(self, "machines", checked_names(self.machines, f"lot {self.name!r}: machines"))

    def __repr__(self) -> str:
        given = "".join(f", {key}={value!r}" for key, value in details_of(self).items())
        return f"Lot({self.name!r}{f', {self.family!r}' * bool(self.family)}{given})"

    @property
    def operations(self) -> Sequence[Operation]:
        """Its route. A lot that was given none has one operation."""
        return self.route or (
            Operation(self.family, processing=self.processing, machines=self.machines, start_by=self.start_by),
        )

    def _take_route(self) -> None:
        object.__setattr__(self, "route", () if self.route is None else checked_route(self.route, self.name))
        object.__setattr__(self, "family", self.family or "")
        for key in ("family", "processing", "machines", "start_by") if self.route else ():
            if getattr(self, key) not in (None, ""):
                raise InputError(f"lot {self.name!r} has a route, so its {key} belongs to an operation of it")


_DEFAULTS: dict[str, object] = {
    "release": 0,
    "due": None,
    "start_by": None,
    "weight": 1,
    "processing": None,
    "machines": None,
}
LOT_KEYS = tuple(_DEFAULTS)
_DEFAULTS |= {"size": 1, "route": ()}


def details_of(lot: Lot) -> dict[str, object]:
    """The fields in which a lot differs from one that has only a name and a family."""
    return {key: value for key, default in _DEFAULTS.items() if (value := getattr(lot, key)) != default}


def plain_details(lot: Lot) -> dict[str, object]:
    """The same fields as JSON holds them."""
    route = [{"family": operation.family, **operation_details(operation)} for operation in lot.route]
    details = details_of(lot) | ({"route": route} if route else {})
    for record in (details, *route):
        if isinstance(machines := record.get("machines"), tuple):
            record["machines"] = list(machines)
    return details


def steps_of(lot: Lot) -> Sequence[Lot | Operation]:
    """What gives each of its jobs a family, processing, machines and a start_by. It builds nothing."""
    return lot.route or (lot,)


class Lots(Mapping[str, tuple[str, ...]]):
    """The lot of each job, by family. `listed` has the lots themselves, in the order in which they were given."""

    def __init__(self, queues: dict[str, tuple[str, ...]], listed: tuple[Lot, ...] | None = None) -> None:
        self._queues, self._given = queues, listed
        self.detailed = any(map(details_of, listed or ()))  # whether a lot has more than a name and a family
        self.has_routes_or_sizes = self.detailed and any(lot.route or lot.size != 1 for lot in listed or ())

    def __getitem__(self, family: str) -> tuple[str, ...]:
        return self._queues[family]

    def __iter__(self) -> Iterator[str]:
        return iter(self._queues)

    def __len__(self) -> int:
        return len(self._queues)

    def __repr__(self) -> str:
        return repr(self._queues)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Lots) and (self.detailed or other.detailed):
            return self.listed == other.listed
        return super().__eq__(other)

    def copy(self) -> dict[str, tuple[str, ...]]:
        """The names by family, as a dict."""
        return dict(self._queues)

    def __or__(self, other: Mapping[str, tuple[str, ...]]) -> dict[str, tuple[str, ...]]:
        return {**self, **other}

    @cached_property
    def listed(self) -> tuple[Lot, ...]:
        """All lots. Those that were given by name alone come family after family."""
        if self._given is not None:
            return self._given
        return tuple(Lot(name, family) for family, names in self.items() for name in names)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The names of `listed`."""
        return tuple(chain(*self.values()) if self._given is None else (lot.name for lot in self._given))

    @cached_property
    def job_names(self) -> tuple[str, ...]:
        """The name of each job's lot. The jobs come lot after lot, each lot's in the order of its route."""
        return tuple(lot.name for lot in self.listed for _ in steps_of(lot)) if self.detailed else self.names

    @cached_property
    def rows(self) -> dict[str, int]:
        """Each lot's place in `listed`, by name."""
        return {name: row for row, name in enumerate(self.names)}

    @property
    def given(self) -> tuple[Lot, ...] | None:
        """The lots, if they were given as such and not by name."""
        return self._given


def checked_lots(given: object, families: tuple[Family, ...], index: Mapping[str, int]) -> Lots:
    """Lots from a list of them or from their names by family. A family that gives its jobs must have so many."""
    given = given.given if isinstance(given, Lots) and given.given is not None else given
    listed = None if isinstance(given, Mapping) else _checked_list(given)
    by_family: dict[str, list[str]] = {}
    for lot in listed or ():
        for step in lot.route or (lot,):
            if step.family not in index:
                number = steps_of(lot).index(step) + 1
                raise InputError(f"{step_name(lot, number)}: {unknown_name('family', step.family, index)}")
            by_family.setdefault(step.family, []).append(lot.name)
    for name, ids in given.items() if isinstance(given, Mapping) else ():
        if name not in index:
            raise unknown_name("family in the lots", name, index)
        if not isinstance(ids, list | tuple) or not all(isinstance(lot, str) and lot for lot in ids):
            raise InputError(f"the lots of family {name!r} must be a list of names, not {ids!r:.60}")
        by_family[name] = list(ids)
    queues = {family.name: tuple(by_family.get(family.name, ())) for family in families}
    for family, queue in zip(families, queues.values(), strict=True):
        if family.jobs not in (None, len(queue)):
            raise InputError(f"family {family.name!r} has {family.jobs} jobs but {len(queue)} lots")
    lots = Lots(queues, listed)
    if len(set(lots.names)) < len(lots.names):
        name, count = Counter(lots.names).most_common(1)[0]
        raise InputError(f"lot {name!r} is given {count} times")
    return lots


def counted(families: tuple[Family, ...], lots: Lots | None) -> tuple[Family, ...]:
    """The families, of which those that give no number of jobs get that of their lots."""
    for family in families if lots is None else ():
        if family.jobs is None:
            raise InputError(f"family {family.name!r} needs its number of jobs, as no lots are listed")
    return tuple(f if lots is None or f.jobs is not None else replace(f, jobs=len(lots[f.name])) for f in families)


def step_name(lot: Lot, number: int) -> str:
    """What a message calls the lot's job of this number."""
    return f"lot {lot.name!r}" + f", operation {number}" * bool(lot.route)


def _checked_list(given: object) -> tuple[Lot, ...]:
    advice = "lots must map each family's name to its lots, or be a list of Lot objects"
    if isinstance(given, str | set | frozenset) or not isinstance(given, Iterable):
        raise InputError(f"{advice}, not be a {type(given).__name__}")
    listed = tuple(islice(given, MOST_LOTS + 1))
    if len(listed) > MOST_LOTS:
        raise InputError(f"there are more lots than the limit of {MOST_LOTS:,}")
    for lot in listed:
        if not isinstance(lot, Lot):
            raise InputError(f"{advice}, not of {type(lot).__name__}")
    return listed
