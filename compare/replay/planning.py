"""The policy `plan`: settle what each tool does next, let that run, and plan again."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from qualrun.compare.planning.ageing import aged
from qualrun.compare.replay.floor import Floor, book, listed
from qualrun.compare.replay.lookahead import Lookahead
from qualrun.engine.run import Run
from qualrun.heuristics.general.search import Search
from qualrun.instances.problem.evaluator import price_orders
from qualrun.instances.problem.instance import Instance, group_of, scale_of, table_of
from qualrun.instances.problem.schedule import orders_of
from qualrun.instances.problem.timing import Orders

_WORK_A_PAIR, _MOST_WORK = 2000, 1_000_000  # of the search, for each pair of known jobs and in all
_FEW = 8  # with no more new jobs than this, the last plan is a better start than the rules
_LONG_SETUP = 0.5  # of the mean processing time


def looks_ahead(instance: Instance, options: Mapping[str, Any]) -> bool:
    """Whether the lots to come matter more than the order of those that wait.

    Unless the options say, they do where a setup is worth keeping. With loads or limits the search does better, as
    it can plan them.
    """
    table, group = table_of(instance), group_of(instance)
    has_long_setups = len(group.free_at) > 1 and table.setups.mean() > _LONG_SETUP * group.processing.mean()
    return bool(options.get("lookahead", has_long_setups and not (table.capacity.any() or table.opens.any())))


class Planning:
    """Plans whenever something has happened, or else every `interval` ticks. `patient` fills in between plans."""

    def __init__(self, floor: Floor, interval: int, options: Mapping[str, Any], seed: int) -> None:
        self._interval, self._ageing, self._seed = interval, options["ageing"], seed
        self._lookahead, self._looks_ahead = Lookahead(floor, seed), looks_ahead(floor.instance, options)
        self._planned_at, self._news = -1, (0, 0)

    def decide(self, floor: Floor) -> None:
        """Plan if that is due."""
        now, interval = floor.now, self._interval
        following = now - now % interval + interval if interval else now
        if interval:
            floor.wake_at(following)
        if now != self._planned_at and not (interval and now % interval):
            self._planned_at = now
            self._plan(floor, max(now, following - 1))

    def _plan(self, floor: Floor, until: int) -> None:
        if self._looks_ahead:
            self._lookahead.plan(until)
            return
        # A search's lists stand until a lot comes, a tool stops, or a lot moves on along its route.
        news = floor.state["started"] + floor.state["waiting"], floor.shop.tools["stopped"].sum()
        if news != self._news and (self._interval or floor.free()):
            self._news = news
            self._search(floor)
        if self._interval:
            self._lookahead.retune()

    def _search(self, floor: Floor) -> None:
        """Make a list for every tool, of all jobs that are known."""
        waiting, rows = floor.snapshot()
        jobs, scale = floor.shop.jobs, scale_of(waiting)  # a snapshot has ticks of its own
        if self._ageing:
            waiting = aged(waiting, floor.now * scale // scale_of(floor.instance))
        lists, table = (
            [listed(floor.shop, machine) for machine in range(len(floor.shop.tools))],
            table_of(floor.instance),
        )
        new = rows[jobs["machine"][rows] < 0]
        for job in new[np.argsort(table.release[new], kind="stable")].tolist():
            able = np.flatnonzero(table.processing[table.timing[job]] >= 0)
            min((lists[machine] for machine in able), key=len).append(job)
        order = np.array([job for own in lists for job in own])
        machine = np.repeat(np.arange(len(lists)), [len(own) for own in lists])
        holds = jobs["hold"][order] * scale // scale_of(floor.instance)
        start = price_orders(waiting, Orders.of(np.searchsorted(rows, order), machine, jobs["joins"][order], holds))
        work, run = min(_WORK_A_PAIR * len(rows) ** 2, _MOST_WORK), Run(waiting, seed=self._seed + self._news[0])
        search = Search(run, start, budget=work, rules=len(new) > _FEW)
        search.advance(work if len(rows) > 1 or len(lists) > 1 else 0)
        best = orders_of(search.best)
        for row in range(len(lists)):
            book(floor.shop, row, [])
        for row in np.unique(best.machine):
            own = best.only(best.machine == row)
            book(floor.shop, row, rows[own.job], own.joins, own.hold * scale_of(floor.instance) // scale)
