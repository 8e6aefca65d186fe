"""A schedule as a graph: each machine has a linked list of loads, and the routes link the lists.

Each job is a *node*, and the first job of a load, its *leader*, stands for the load in the list. Each node has a
*key* that rises along every list and every route. A move that keeps this so cannot contradict the routes, and the
keys give the order in which loads are timed. Nodes are copied to a log before they change, so a move can be undone.
"""

import math
from typing import NamedTuple

import numpy as np

from qualrun.engine.arithmetic import Record, Records, record_type
from qualrun.engine.compiled import inlined, subroutine
from qualrun.instances.problem.arrays import Ints
from qualrun.instances.problem.job_table import JobTable, can_expire
from qualrun.instances.problem.timing import Orders

NODE = record_type(
    "row",
    "family",
    "machine",
    "before",  # the load before it on its machine, like the next; both ends of a list have a node that is no job
    "after",
    "leader",
    "sibling",  # the next job of its load, or -1
    "start",
    "begin",
    "end",
    "timed_end",  # its end when it was last timed, as that of a moved job is only guessed
    "hold",
    "cost",  # its part of the value, less the makespan and `excess`
    "excess",  # the price of its time past `max_wait`
    "earlier",  # the last load of its family on its machine, or -1, like the next
    "later",
    "overdue",  # 1 if more loads than its threshold allows have run since `earlier`
    "edit",  # the last edit in which it was logged
    real=("key", "next_key"),  # its key once the move is kept: when it begins, as nearly as the order allows
)
_FROM_TABLE = ("release", "due", "start_by", "tardiness_price", "flow_price", "timing", "previous", "following")
_FROM_TABLE_TOO = ("min_wait", "opener", "max_wait", "size")
# The jobs whose limits a job opens form a list from its `closer` along `next_closer`.
_JOB = record_type(*_FROM_TABLE, *_FROM_TABLE_TOO, "closer", "next_closer", "home", "first_able", "able")
_FAMILY = record_type("qual_run", "threshold", "valid_for", "setup_row", "expires", "count", "last", "place")
_MACHINE = record_type("setup_ahead", "first_down", "last_down", "expires", "count")
_PAIR = record_type("slack", "expiry", "capacity")
STATE = record_type(
    "random",
    "edit",
    "logged",
    "queued",
    "hopeful",  # the queued loads that may yet lower the cost
    "limits",  # the entries of `Graph.limits`
    "work",
    "cost",  # the sums over all nodes, like the next two
    "excess",
    "ends",
    "jobs",
    "patience",  # the loads that are timed in the hope that a dear move turns out cheap
    "horizon",
    "makespan_price",
    "lost_price",
    "excess_price",
    "move_price",  # of a job that is not on its `home` machine
    real=("guide",),  # the price of a tick of `ends`, which leads across plateaus of the value
)
ROUNDS = 4  # of holds, after a move


class Graph(NamedTuple):
    """The nodes of the jobs are followed by the head of each machine's list, and then by each one's tail."""

    nodes: Records
    log: Records
    states: Records  # one
    jobs: Records
    families: Records  # the last is that of a machine that is not set up
    machines: Records
    pairs: Records  # [machine, family]
    processing: Ints  # as in the JobTable, like the next two
    setups: Ints
    down: Ints
    able: Ints  # the machines that may run a job are `able` entries from its `first_able`
    queue: Ints  # a heap of the loads to be timed, by their keys
    is_queued: Ints  # [node]: 0, or 1 plus whether it is hopeful
    limits: Ints  # loads whose holds the move may have made wrong


def graph_for(table: JobTable, home: Ints, move_price: int) -> Graph:
    """An instance's graph, with no schedule in it yet."""
    count, expires = len(table.family), can_expire(table)
    jobs = np.zeros(count, dtype=_JOB)
    for name in (*_FROM_TABLE, *_FROM_TABLE_TOO):
        jobs[name] = getattr(table, name)
    jobs["home"], jobs["closer"] = home, -1
    closers = np.flatnonzero(table.opener >= 0)
    closers = closers[np.argsort(table.opener[closers], kind="stable")]
    is_first = np.diff(table.opener[closers], prepend=-1) > 0
    jobs["closer"][table.opener[closers[is_first]]] = closers[is_first]
    jobs["next_closer"][closers] = np.where(np.roll(is_first, -1), -1, np.roll(closers, -1))
    able = (table.processing >= 0).sum(axis=1)
    jobs["able"], jobs["first_able"] = able[table.timing], (np.cumsum(able) - able)[table.timing]
    families = np.zeros(len(table.setup_row), dtype=_FAMILY)
    families["setup_row"], families["expires"][:-1] = table.setup_row, expires
    for name in ("qual_run", "threshold", "valid_for"):
        families[name][:-1] = getattr(table, name)
    machines = np.zeros(len(table.free_at), dtype=_MACHINE)
    machines["first_down"], machines["last_down"] = table.first_down[:-1], table.first_down[1:]
    machines["setup_ahead"] = table.setup_ahead
    machines["expires"] = (table.processing[np.unique(table.timing[expires[table.family]])] >= 0).any(axis=0)
    pairs = np.zeros(table.slack.shape, dtype=_PAIR)
    pairs["slack"], pairs["expiry"], pairs["capacity"] = table.slack, table.expiry, table.capacity
    states = np.zeros(1, dtype=STATE)
    states["jobs"], states["move_price"] = count, move_price
    for name in ("horizon", "makespan_price", "lost_price", "excess_price"):
        states[name] = getattr(table, name)
    nodes = np.zeros(count + 2 * len(machines), dtype=NODE)
    log = np.zeros(len(nodes) * (1 + ROUNDS * (len(closers) > 0)), dtype=NODE)
    arrays = table.processing, table.setups, table.down, np.nonzero(table.processing >= 0)[1].copy()
    return Graph(nodes, log, states, jobs, families, machines, pairs, *arrays, *np.zeros((3, len(nodes)), np.int64))


def lay_out(graph: Graph, table: JobTable, orders: Orders, begin: Ints) -> None:
    """Put sorted orders into the graph as a move that has yet to be timed. `begin` guesses each entry's time."""
    nodes, count, machines = graph.nodes, len(table.family), np.arange(len(table.free_at))
    nodes[:] = 0
    nodes["row"] = nodes["leader"] = np.arange(len(nodes))
    nodes["sibling"] = nodes["earlier"] = nodes["later"] = nodes["next_key"] = -1
    nodes["family"] = np.concatenate((table.family, table.set_up, table.set_up))
    nodes["end"][count:], nodes["machine"][count:] = np.tile(table.free_at, 2), np.tile(machines, 2)
    nodes["key"][count:] = np.repeat([-1, math.inf], len(machines))
    nodes["start"][count + len(machines) :] = nodes["end"][count + len(machines) :] = table.horizon
    job, leaders = orders.job, orders.job[~orders.joins]
    nodes["machine"][job], nodes["key"][job], nodes["leader"][job] = orders.machine, begin, leaders[orders.load]
    nodes["sibling"][job[:-1][orders.joins[1:]]] = job[orders.joins]
    nodes["hold"][leaders] = orders.hold[~orders.joins]
    chain = np.concatenate((count + machines, leaders, count + len(machines) + machines))
    chain = chain[np.argsort(nodes["machine"][chain], kind="stable")]
    nodes["after"][chain[:-1]], nodes["before"][chain[1:]] = chain[1:], chain[:-1]
    graph.log[:count], nodes["edit"][:count] = nodes[:count], graph.states["edit"] + 1
    graph.states[["logged", "cost", "excess", "ends"]] = count, 0, 0, 0


@subroutine
def write_orders(graph: Graph, orders: Orders) -> None:
    """Write the schedule into the arrays of these orders."""
    nodes, count, entry = graph.nodes, graph.states[0].jobs, 0
    for machine in range(len(graph.machines)):
        load = nodes[count + machine].after
        while load < count:
            job = load
            while job >= 0:
                orders.job[entry], orders.machine[entry] = job, machine
                orders.joins[entry], orders.hold[entry] = job != load, nodes[load].hold
                job, entry = nodes[job].sibling, entry + 1
            load = nodes[load].after


@inlined
def edited(graph: Graph, row: int) -> Record:
    """The node, once the log has a copy of it."""
    node, state = graph.nodes[row], graph.states[0]
    if node.edit != state.edit:
        graph.log[state.logged] = node
        node.edit, state.logged = state.edit, state.logged + 1
    return node


@inlined
def undo(graph: Graph, kept: int) -> None:
    """Undo what the log holds after so many entries."""
    state = graph.states[0]
    for entry in range(state.logged - 1, kept - 1, -1):
        graph.nodes[graph.log[entry].row] = graph.log[entry]
    state.logged = kept


@inlined
def setup_of(graph: Graph, set_up: int, family: int) -> int:
    """The setup from one family to another."""
    return graph.setups[graph.families[set_up].setup_row, family] * (family != set_up)  # type: ignore[no-any-return]


@inlined
def arrival_of(graph: Graph, job: int) -> int:
    """When the job arrives, by the present time of the job before it."""
    facts = graph.jobs[job]
    return facts.release if facts.previous < 0 else graph.nodes[job - 1].end + facts.min_wait  # type: ignore[no-any-return]


@inlined
def cost_of(graph: Graph, job: int, begin: int, end: int) -> int:
    """What the job adds to the value on its machine, apart from its lost time and its time past `max_wait`."""
    facts, state = graph.jobs[job], graph.states[0]
    cost: int = facts.tardiness_price * max(0, end - facts.due) + facts.flow_price * (end - facts.release)
    cost += state.excess_price * max(0, begin - facts.start_by)
    cost += state.move_price if facts.home >= 0 and facts.home != graph.nodes[job].machine else 0
    return cost  # type: ignore[no-any-return]


@inlined
def has_room(graph: Graph, load: int, job: int) -> bool:
    """Whether the job may join the load."""
    node, size = graph.nodes[load], graph.jobs[job].size
    if node.family != graph.nodes[job].family or load >= graph.states[0].jobs:
        return False
    room = graph.pairs[node.machine, node.family].capacity
    while load >= 0 and size <= room:
        size, load = size + graph.jobs[load].size, graph.nodes[load].sibling
    return size <= room and graph.processing[graph.jobs[job].timing, node.machine] >= 0  # type: ignore[no-any-return]


@subroutine
def detach(graph: Graph, job: int) -> int:
    """Take the job out. It returns the leader of what is left of its load, or else the load before it."""
    node = edited(graph, job)
    if node.leader != job:
        other = edited(graph, node.leader)
        other.hold = 0
        while other.sibling != job:
            other = graph.nodes[other.sibling]
        edited(graph, other.row).sibling = node.sibling
        return node.leader  # type: ignore[no-any-return]
    before, after, heir = edited(graph, node.before), edited(graph, node.after), node.sibling
    if heir < 0:
        before.after, after.before = after.row, before.row
        return before.row  # type: ignore[no-any-return]
    before.after = after.before = member = heir
    while member >= 0:
        other = edited(graph, member)
        other.leader, other.before, other.after, other.hold = heir, before.row, after.row, 0
        member = other.sibling
    return heir  # type: ignore[no-any-return]


@subroutine
def attach(graph: Graph, job: int, load: int, joins: bool, moment: int, low: float, high: float) -> bool:
    """Put a detached job into a load or after it, with a key between `low` and `high`. It returns whether it can.

    The job's times are only guessed here: it begins as near to `moment` as its place allows.
    """
    node, facts, before = graph.nodes[job], graph.jobs[job], edited(graph, load)
    length = graph.processing[facts.timing, before.machine]
    node.machine, node.hold, node.next_key = before.machine, 0, -1.0
    if joins:
        node.start, node.begin, node.end, node.key = before.start, before.begin, before.end, before.key
        node.leader, node.sibling, before.sibling, before.hold = load, before.sibling, job, 0
        return low < node.key < high  # type: ignore[no-any-return]
    after = edited(graph, before.after)
    node.leader, node.sibling, node.before, node.after = job, -1, load, after.row
    before.after = after.before = job
    node.start = max(before.end, facts.release, min(moment, after.start))
    node.begin = node.start + setup_of(graph, before.family, node.family)
    node.end = node.begin + length
    low, high = max(low, before.key), min(high, after.key)
    # A key between those of its neighbours on the route leaves them where they are.
    least = max(low, graph.nodes[job - 1].key) if facts.previous >= 0 else low
    most = min(high, graph.nodes[job + 1].key) if facts.following >= 0 else high
    least, most = (least, most) if least < most else (low, high)
    node.key = node.begin if least < node.begin < most else (least + min(most, 2 * least + 4)) / 2
    return length >= 0 and low < node.key < high  # type: ignore[no-any-return]


@inlined
def load_at(graph: Graph, machine: int, moment: int) -> int:
    """The machine's last load that is half done by the moment, or the head of its list."""
    nodes, state = graph.nodes, graph.states[0]
    node, steps = nodes[state.jobs + machine], 0
    while node.after < state.jobs and nodes[node.after].start - moment < moment - nodes[node.after].end:
        node, steps = nodes[node.after], steps + 1
    state.work += steps // 2
    return node.row  # type: ignore[no-any-return]
