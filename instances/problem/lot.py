"""A lot: one job with a name, and perhaps with times of its own."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from itertools import chain, islice
from operator import lt

from qualrun.instances.problem.errors import InputError, unknown_name
from qualrun.instances.problem.family import Family
from qualrun.instances.problem.quantities import LARGEST, Time, checked_by_name, checked_moment, checked_time

MOST_LOTS = 1_000_000  # where each is priced by itself


@dataclass(frozen=True, slots=True)
class Lot:
    """One job of a family. Its times are on the plan's clock, so one that has been waiting has a negative release.

    Args:
        name: its name, which no other lot has.
        family: the name of its family.
        release: when it arrives.
        due: when it should have ended.
        start_by: when its processing should have begun, which is how a queue-time limit is given.
        weight: how much its tardiness and its flow time count; 0 or more.
        processing: its own time, or a dict with a time for each of some machines.
        machines: the names of the only machines that it may use.
    """

    name: str
    family: str
    _: KW_ONLY
    release: Time = 0
    due: Time | None = None
    start_by: Time | None = None
    weight: Time = 1
    processing: Time | Mapping[str, Time] | None = field(default=None, hash=False)
    machines: Sequence[str] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name:
            raise InputError(f"a lot's name must be text that is not empty, not {self.name!r:.60}")
        if not isinstance(self.family, str):
            raise InputError(f"lot {self.name!r}: family must be a family's name, not {self.family!r:.60}")
        for key, optional in (("release", False), ("due", True), ("start_by", True)):
            moment = getattr(self, key)
            if not (optional if moment is None else type(moment) is int and abs(moment) <= LARGEST):
                object.__setattr__(self, key, checked_moment(moment, f"lot {self.name!r}: {key}"))
        if type(self.weight) is not int or not 0 <= self.weight <= LARGEST:
            object.__setattr__(self, "weight", checked_time(self.weight, f"lot {self.name!r}: weight"))
        if self.processing is not None:
            what, own = f"lot {self.name!r}: processing", self.processing
            by_machine = not isinstance(own, int | float) and isinstance(own, Mapping)
            time = checked_by_name(own, checked_time, what, "machine") if by_machine else checked_time(own, what)
            object.__setattr__(self, "processing", None if time == {} else time)
        if self.machines is not None:
            object.__setattr__(self, "machines", checked_names(self.machines, f"lot {self.name!r}: machines"))

    def __repr__(self) -> str:
        given = "".join(f", {key}={value!r}" for key, value in details_of(self).items())
        return f"Lot({self.name!r}, {self.family!r}{given})"


_DEFAULTS = {"release": 0, "due": None, "start_by": None, "weight": 1, "processing": None, "machines": None}
LOT_KEYS = tuple(_DEFAULTS)


def details_of(lot: Lot) -> dict[str, object]:
    """The fields in which a lot differs from one that has only a name and a family."""
    return {key: value for key, default in _DEFAULTS.items() if (value := getattr(lot, key)) != default}


class Lots(Mapping[str, tuple[str, ...]]):
    """The names of each family's lots. `listed` has the lots themselves, in the order in which they were given."""

    def __init__(self, queues: dict[str, tuple[str, ...]], listed: tuple[Lot, ...] | None = None) -> None:
        self._queues, self._given = queues, listed
        self.detailed = any(map(details_of, listed or ()))  # whether a lot has more than a name and a family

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
    def rows(self) -> dict[str, int]:
        """Each lot's place in `listed`, by name."""
        return {name: row for row, name in enumerate(self.names)}

    @property
    def given(self) -> tuple[Lot, ...] | None:
        """The lots, if they were given as such and not by name."""
        return self._given


def checked_lots(given: object, families: tuple[Family, ...], index: Mapping[str, int]) -> Lots:
    """Lots from a list of them or from their names by family. Each family must have as many as it has jobs."""
    given = given.given if isinstance(given, Lots) and given.given is not None else given
    listed = None if isinstance(given, Mapping) else _checked_list(given)
    by_family: dict[str, list[str]] = {}
    for lot in listed or ():
        if lot.family not in index:
            raise InputError(f"lot {lot.name!r}: {unknown_name('family', lot.family, index)}")
        by_family.setdefault(lot.family, []).append(lot.name)
    for name, ids in given.items() if isinstance(given, Mapping) else ():
        if name not in index:
            raise unknown_name("family in the lots", name, index)
        if not isinstance(ids, list | tuple) or not all(isinstance(lot, str) and lot for lot in ids):
            raise InputError(f"the lots of family {name!r} must be a list of names, not {ids!r:.60}")
        by_family[name] = list(ids)
    queues = {family.name: tuple(by_family.get(family.name, ())) for family in families}
    for family, queue in zip(families, queues.values(), strict=True):
        if len(queue) != family.jobs:
            raise InputError(f"family {family.name!r} has {family.jobs} jobs but {len(queue)} lots")
    if len(set(chain(*queues.values()))) < sum(family.jobs for family in families):
        name, count = Counter(chain(*queues.values())).most_common(1)[0]
        raise InputError(f"lot {name!r} is given {count} times")
    return Lots(queues, listed)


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


def checked_names(names: object, what: str) -> tuple[str, ...]:
    """A list of names, sorted and with none twice."""
    if isinstance(names, list | tuple) or (isinstance(names, Iterable) and not isinstance(names, str | Mapping)):
        listed = list(names)
        if all(issubclass(kind, str) for kind in set(map(type, listed))):
            return tuple(listed if all(map(lt, listed, listed[1:])) else sorted(set(listed)))
    raise InputError(f"{what} must be a list of names, not {names!r:.60}")
