"""A beam search over the batches of one subset, steered by the finishing-order bound.

Partial prefixes with the same number of jobs compete for the places of one layer.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qualrun.engine import tuning
from qualrun.engine.arithmetic import NEVER, Record, Records, record_type, stirred
from qualrun.engine.compiled import inlined, lean_kernel, subroutine
from qualrun.heuristics.one_machine.prefix.finishing import STAGE, Paid, narrow
from qualrun.heuristics.one_machine.prefix.incumbent import Incumbent
from qualrun.heuristics.one_machine.prefix.members import (
    by_expiry,
    is_crowded,
    longest_batch,
    overbooked,
    setup_cost,
)
from qualrun.heuristics.one_machine.prefix.subset_bound import Workspace, bound_subset
from qualrun.instances.problem.instance import Ints

MOST_PLACES = 150_000  # in all layers together

_SIZES_TRIED = 30  # of one batch; larger batches are tried in strides
_SMOOTHING = 0.3  # the weight of the unrounded bound in a node's score
_TIE_BREAK = 1e-3  # and that of its members' waits
_MOST_STAGES = 400  # of the finishing-order bound, which each node must go through

# A partial prefix: it ends with `size` jobs of member `last`, after the node in place `parent` of its layer.
_NODE = record_type("cost", "last", "size", "parent", "digest", real=("score",))
_LAYER = record_type("count", "worst")
_CURSOR = record_type("now", "place", "budget", "members", "stages")


class _Beam(NamedTuple):
    cursor: Records
    layers: Records
    nodes: Records  # [now, place]
    left: NDArray[np.int32]  # [now, place, member]
    expiry: NDArray[np.int32]
    parent_stages: Records
    child_stages: Records
    smooth: NDArray[np.float64]  # by stage


def beam_search(space: Workspace, subset: Ints, width: int, incumbent: Incumbent) -> Generator[int, None, float]:
    """Look for a prefix of exactly these candidates that beats the incumbent. Yields the work done.

    Returns the chance of a wider beam: the share of the jobs that this one placed, or 0 if it had room to spare.
    """
    worth, most, stages = bound_subset(space, subset, incumbent.saving + 1)
    margin = most - incumbent.saving - 1
    yield len(subset) << len(subset)
    trimmed = stages > _MOST_STAGES
    while stages > _MOST_STAGES and margin:  # follow only the cheapest finishing orders
        margin //= 2
        stages = bound_subset(space, subset, most - margin)[2]
        yield len(subset) << len(subset)
    if not stages:
        return 0.0
    members = space.members[: len(subset)]
    jobs = int(members["left"].sum())
    shape = (jobs + 1, max(1, min(width, MOST_PLACES // (jobs + 1))), len(subset))
    beam = _Beam(
        np.array([(0, 0, worth - incumbent.saving, len(subset), stages)], _CURSOR),
        np.zeros(jobs + 1, _LAYER),
        np.empty(shape[:2], _NODE),
        np.empty(shape, np.int32),
        np.empty(shape, np.int32),
        np.empty(stages, STAGE),
        np.empty(stages, STAGE),
        np.empty(len(space.stages)),
    )
    beam.layers[0], beam.nodes[0, 0] = (1, 0), (0, -1, 0, 0, 0, 0.0)
    beam.left[0, 0], beam.expiry[0, 0] = members["left"], members["expiry"]
    while beam.cursor["now"][0] < jobs:
        yield tuning.LARGE_CALL + _advance(space, beam, tuning.SLICE)
    if beam.layers["count"][jobs]:
        runs, now, place = [], jobs, 0
        while now:
            node = beam.nodes[now, place]
            runs.append((members["candidate"][node["last"]], node["size"]))
            now, place = now - node["size"], node["parent"]
        incumbent.offer(worth - int(beam.nodes["cost"][jobs, 0]), np.array(runs[::-1]))
    counts = beam.layers["count"]
    return float(counts.nonzero()[0][-1] / jobs) if counts.max() == shape[1] or trimmed else 0.0


@lean_kernel
def _advance(space: Workspace, beam: _Beam, quota: int) -> int:
    """Expand nodes, layer by layer, until the quota of work is used."""
    cursor, work = beam.cursor[0], 0
    while cursor.now < len(beam.layers) - 1 and work < quota:
        if cursor.place < beam.layers[cursor.now].count:
            work += _expand(space, beam, quota)
            cursor.place += 1
        else:
            cursor.now, cursor.place = cursor.now + 1, 0
    return work


@inlined
def _expand(space: Workspace, beam: _Beam, quota: int) -> int:
    """Offer every next batch of the node at the cursor to its layer. Returns the work done."""
    cursor = beam.cursor[0]
    now, node, members = cursor.now, beam.nodes[cursor.now, cursor.place], space.members[: cursor.members]
    for index in range(len(members)):
        members[index].left = beam.left[now, cursor.place, index]
        members[index].expiry = beam.expiry[now, cursor.place, index]
    parent, work = space.stages[: cursor.stages], 3 * cursor.stages
    if now:
        paid = Paid(NEVER, -1)
        count = narrow(space.lattice, members, now, cursor.budget - node.cost, parent, paid, beam.parent_stages)[0]
        parent = beam.parent_stages[:count]
    crowded = is_crowded(members)
    queue = space.queue[: by_expiry(members, space.queue) if len(parent) else 0]
    for place in range(len(queue)):
        index = queue[place]
        member = members[index]
        left, expiry = member.left, member.expiry
        cost = node.cost + setup_cost(member, now, space.candidates.set_up)
        size = 0 if index == node.last else longest_batch(members, queue, place, now)
        stride = 1 + size // _SIZES_TRIED
        while size > 0 and work < 4 * quota:
            member.left, member.expiry = left - size, now + size + member.threshold
            work += 8
            if not (crowded and overbooked(members, now + size, space.demand)):
                work += 3 * len(parent)
                paid, stages = Paid(member.setup, 1 << index), beam.child_stages
                count = narrow(space.lattice, members, now + size, cursor.budget - cost, parent, paid, stages)[0]
                if count:
                    score = cost + _outlook(space, members, stages[:count], beam.smooth)
                    work += 3 * count + _admit(beam, members, index, size, cost, score)
            size = max(1, size - stride) if size > 1 else 0
        member.left, member.expiry = left, expiry
    return work  # type: ignore[no-any-return]


@inlined
def _outlook(space: Workspace, members: Records, stages: Records, smooth: NDArray[np.float64]) -> float:
    """The bound just worked out, blended with its unrounded form to tell apart the many nodes that tie."""
    smooth[stages[0].finished] = 0.0
    for stage in stages[1:]:
        least = np.inf
        for index in range(len(members)):
            if stage.ways >> index & 1:
                member, step = members[index], space.lattice.step[stage.finished, index]
                gaps = (stage.time - member.left - member.expiry) / max(1, member.threshold)
                unrounded = max(step - member.setup, (1 + gaps) * member.setup)
                blend = (1 - _SMOOTHING) * step + _SMOOTHING * unrounded + _TIE_BREAK * gaps
                least = min(least, smooth[stage.finished ^ (1 << index)] + blend)
        smooth[stage.finished] = least
    return smooth[stages[len(stages) - 1].finished]  # type: ignore[no-any-return]


@subroutine
def _admit(beam: _Beam, members: Records, last: int, size: int, cost: int, score: float) -> int:
    """Give a node the place of its twin, a free one or the worst one, if it is better. Returns the work."""
    now = beam.cursor[0].now + size
    layer, nodes = beam.layers[now], beam.nodes[now]
    full = layer.count == len(nodes)
    if full and score >= nodes[layer.worst].score:
        return 0
    digest = 0
    for member in members:
        digest = stirred(digest, member.left << 32 | member.expiry if member.left else 1)
    place = layer.worst if full else layer.count
    for twin in range(layer.count):
        if nodes[twin].digest == digest:
            place = twin
    if place == layer.count or score < nodes[place].score:
        node: Record = nodes[place]
        node.cost, node.last, node.size, node.parent = cost, last, size, beam.cursor[0].place
        node.digest, node.score = digest, score
        for index in range(len(members)):
            beam.left[now, place, index] = members[index].left
            beam.expiry[now, place, index] = members[index].expiry
        layer.count = max(layer.count, place + 1)
        for other in range(layer.count):
            if nodes[other].score > nodes[layer.worst].score:
                layer.worst = other
    return 5 + layer.count // 5  # type: ignore[no-any-return]
