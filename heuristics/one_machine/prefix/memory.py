"""The table of states that are known to have no completion below some budget.

A state is the multiset of its unfinished members' (setup, threshold, jobs left, slack), so it is shared by all
subsets and all orders of like families. Entries hold the whole state, so a hash only chooses where to look,
and a full bucket only forgets.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qualrun.engine.arithmetic import Records, record_type, stirred
from qualrun.engine.compiled import inlined, subroutine
from qualrun.heuristics.one_machine.prefix.candidates import Candidates, most_members
from qualrun.instances.problem.instance import Ints

_WAYS = 4  # entries in a bucket
_FIRST_BUCKETS = 256
_GROWTH = 32
_PIECE_BYTES = 8_000_000
_MOST_MEMBERS = 32  # a state with more unfinished members is not remembered

# Each member is a field of bits: kind | jobs left | a zero guard | slack. `guards` and `slacks` mask one word.
_FORMAT = record_type("slack_bits", "jobs_bits", "field_bits", "per_word", "guards", "slacks", "stored")


class Memory(NamedTuple):
    """The table, and room to spell one state."""

    format: Records
    table: Ints  # [bucket, way]: a budget and then the state; the budget 0 claims nothing
    kind: Ints  # by candidate: equal for equal setup and threshold
    fields: Ints
    key: Ints


def new_memory(candidates: Candidates, most_bytes: int) -> Memory:
    """A small table, which `grown` enlarges."""
    kind = kinds_of(candidates.setup, candidates.threshold)
    slack_bits, jobs_bits = (
        int(candidates.threshold.max()).bit_length(),
        int(candidates.jobs.max()).bit_length(),
    )
    field_bits = int(kind.max()).bit_length() + jobs_bits + 1 + slack_bits
    per_word = 63 // field_bits
    members = min(most_members(candidates), _MOST_MEMBERS) if per_word else 0
    words = -(-members // per_word) if per_word else 0
    ones = sum(1 << field * field_bits for field in range(per_word))
    spelling = (
        slack_bits,
        jobs_bits,
        field_bits,
        per_word,
        ones << slack_bits,
        (ones << slack_bits) - ones,
        0,
    )
    table = _table(_FIRST_BUCKETS, words, most_bytes)
    return Memory(
        np.array([spelling], _FORMAT), table, kind, np.empty(members, np.int64), np.empty(words, np.int64)
    )


def kinds_of(*columns: Ints) -> Ints:
    """Number the candidates from 0 so that two get one number just if they agree in every column."""
    table = np.array(columns[::-1])
    order, kind = np.lexsort(table), np.zeros(len(columns[0]), np.int64)
    table = table[:, order]
    kind[order[1:]] = (table[:, 1:] != table[:, :-1]).any(axis=0).cumsum()
    return kind


def grown(memory: Memory, most_bytes: int) -> Memory:
    """The same memory, or a much larger, empty one if it is filling up and may grow."""
    buckets = len(memory.table)
    if memory.format["stored"][0] < buckets * _WAYS or 2 * memory.table.nbytes > most_bytes:
        return memory
    memory.format["stored"] = 0
    return memory._replace(table=_table(buckets * _GROWTH, len(memory.key), most_bytes))


def paging_in(memory: Memory) -> Iterator[int]:
    """Touch a new table piece by piece, or its first use would stall for as long. Yields the work done."""
    for piece in np.array_split(memory.table, 1 + memory.table.nbytes // _PIECE_BYTES):
        piece.fill(0)
        yield piece.nbytes // 20


def _table(buckets: int, words: int, most_bytes: int) -> Ints:
    affordable = max(1, most_bytes // (8 * _WAYS * (words + 1)))
    return np.zeros((min(buckets, affordable), _WAYS, words + 1), np.int64)


@subroutine
def is_refuted(memory: Memory, members: Records, now: int, budget: int) -> bool:
    """Whether the state, or one like it with no less slack, has no completion below this budget or more."""
    if not _spell(memory, members, now):
        return False
    for bucket in _buckets(memory):
        for way in range(_WAYS):
            entry = memory.table[bucket, way]
            if entry[0] >= budget and _covers(memory, entry[1:], memory.key):
                return True
    return False


@subroutine
def refute(memory: Memory, members: Records, now: int, budget: int) -> None:
    """Remember that the state has no completion below the budget, over an entry that says less or the oldest."""
    if not _spell(memory, members, now):
        return
    for bucket in _buckets(memory):
        entries, way = memory.table[bucket], 0
        while way < _WAYS - 1 and not (entries[way, 0] <= budget and _covers(memory, memory.key, entries[way, 1:])):
            way += 1
        for younger in range(way - 1, -1, -1):
            for word in range(entries.shape[1]):
                entries[younger + 1, word] = entries[younger, word]
        entries[0, 0] = budget
        for word in range(len(memory.key)):
            entries[0, word + 1] = memory.key[word]
    memory.format[0].stored += 2


@inlined
def _spell(memory: Memory, members: Records, now: int) -> bool:
    """Write the state into the key, its members in sorted order. Returns whether it fits."""
    form, fields, count = memory.format[0], memory.fields, 0
    for member in members:
        if member.left:
            if count == len(fields):
                return False
            shape = memory.kind[member.candidate] << form.jobs_bits | member.left
            field, place = shape << form.slack_bits + 1 | member.expiry - now, count
            while place and fields[place - 1] > field:
                fields[place] = fields[place - 1]
                place -= 1
            fields[place] = field
            count += 1
    for word in range(len(memory.key)):
        packed = 0
        for place in range(word * form.per_word, min(count, (word + 1) * form.per_word)):
            packed = packed << form.field_bits | fields[place]
        memory.key[word] = packed
    return True


@inlined
def _buckets(memory: Memory) -> tuple[int, int]:
    """One bucket for the key's jobs left, where recent states with more slack turn up, and one for the key."""
    loose, exact = 0, 1
    for word in memory.key:
        loose, exact = stirred(loose, word & ~memory.format[0].slacks), stirred(exact, word)
    return (stirred(loose, 0) >> 33) * len(memory.table) >> 30, (stirred(exact, 0) >> 33) * len(memory.table) >> 30


@inlined
def _covers(memory: Memory, easier: Ints, harder: Ints) -> bool:
    """Whether two states differ only in slack, and the first has no less: no subtraction borrows a guard."""
    form = memory.format[0]
    for word in range(len(harder)):
        if ((easier[word] | form.guards) - harder[word]) & ~form.slacks != form.guards:
            return False
    return True
