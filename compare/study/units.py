"""Which of a study's instances are not independent. Tests and intervals count those as one unit."""

import hashlib
import re
from collections.abc import Hashable, Iterator, Sequence

from qualrun.instances.sets.generator import ALL_KINDS, stream_of
from qualrun.instances.sets.packing import packed_parts

_GENERATED = re.compile(r"(?P<kind>\S+)-(?:(?P<machines>\d{1,9})x)?(?P<families>\d{1,9})-(?P<seed>\d{1,30})(?: |$)")


def units_of(names: Sequence[str], contents: Sequence[bytes]) -> list[int]:
    """Number the instances' units from 1, given their names and packed contents.

    Two share a unit if the generator drew them from one random stream, which their names tell, or if the
    families of one are the first families of the other, and they have no lots of their own that differ.
    So this works on files and on any stored study too.
    """
    tables = [[*parts["families"], *(parts["lots"] or ())] for parts in map(packed_parts, contents)]
    sizes = {len(rows) for rows in tables}
    heads = [list(_heads(rows, sizes)) for rows in tables]
    whole = {digests[-1] for digests in heads}
    parents = list(range(len(names)))

    def root(instance: int) -> int:
        while parents[instance] != instance:
            parents[instance] = parents[parents[instance]]
            instance = parents[instance]
        return instance

    first_with: dict[Hashable, int] = {}
    for instance, (name, digests) in enumerate(zip(names, heads, strict=True)):
        for mark in (*_streams(name), *whole.intersection(digests)):
            parents[root(instance)] = root(first_with.setdefault(mark, instance))
    numbers: dict[int, int] = {}
    return [numbers.setdefault(root(instance), len(numbers) + 1) for instance in range(len(names))]


def _streams(name: str) -> Iterator[Hashable]:
    if (match := _GENERATED.match(name)) and match["kind"] in ALL_KINDS:
        yield stream_of(match["kind"], int(match["families"]), int(match["seed"]), int(match["machines"] or 1))


def _heads(rows: list[object], sizes: set[int]) -> Iterator[bytes]:
    """A digest of the first rows, for each number of them that some instance has."""
    digest = hashlib.sha256()
    for size, row in enumerate(rows, 1):
        digest.update(repr(row).encode(errors="backslashreplace"))
        if size in sizes:
            yield digest.digest()
