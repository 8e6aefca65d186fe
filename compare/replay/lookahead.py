"""Looking ahead: choices are tried against samples of the lots to come, with `patient` running on from each.

This is the rollout method of Bertsekas and Castanon (1999). The samples are stretches of the stream's own past.
docs/measurements/replay.md says how the values below were chosen.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from qualrun.compare.replay.floor import Floor, book, listed
from qualrun.heuristics.general.dispatching import Rule
from qualrun.heuristics.general.rollouts import Futures, book_best, excerpt, roll_out, with_room
from qualrun.heuristics.general.rules import rule_of
from qualrun.heuristics.general.shop_state import Shop
from qualrun.heuristics.parameters import PatientParameters
from qualrun.instances.problem.instance import table_of

_LOOKS_A_JOB = 1_200_000  # of the simulator, which each job that starts adds to what may be spent
_FIRST_JOBS, _MOST_JOBS = 10, 100  # so many jobs' looks are there at the start, and can be saved up
_SHARE_A_RACE = 0.1  # of the looks that are left, after which a race ends
_FIRST_SAMPLES, _MOST_SAMPLES = 8, 64
_PAST, _LEAST_PAST = 2000, 10  # the latest lots, from which samples are taken. With too few, no lot is expected
_AHEAD_IN_JOBS = 4  # samples are as long as so many mean jobs with a setup,
_AHEAD_IN_LOTS = 30, 150  # but bring at least and at most about so many lots
_CHOICES = 4  # of a tool's next load
_REST = 0.25  # of the load's time: a tool that waits is tried with a rest this long
_PAUSE = 0.5  # of a mean job: a tool that stays idle is not looked at again for this long
_VIEW = 2000

_LOTS_TO_RETUNE, _FURTHER = 20, 2  # the rule's settings are raced after so many lots, on samples so much longer
# The steps of each setting, and the first. The patience is in mean times of a batch tool's job.
_STEPS: dict[str, tuple[Sequence[float], float]] = {
    "queue": ((0, 1, 1.5, 2, 3, 4, 6, 9), 2),
    "min_load": ((1, 2, 3, 4, 6, 1000), 4),
    "patience": ((0.05, 0.12, 0.25, 0.5, 1, 2), 0.25),
    "backlog": ((0, 0.25, 0.5, 0.75, 1, 1.5, 3), 0.75),
    "slack_factor": ((0.25, 0.5, 1, 2, 4, 8), 2),
    "setup_factor": ((0.5, 1, 2, 4, 8, 16), 2),
}


class Lookahead:
    """Keeps the floor's rule tuned to the present, and overrules it where the samples show a gain."""

    def __init__(self, floor: Floor, seed: int) -> None:
        self._floor, self._random, self._jobs = floor, np.random.default_rng(seed), floor.shop.jobs.copy()
        self._jobs["noise"] = 0
        self._settings, self._load_time = {key: first for key, (_, first) in _STEPS.items()}, 0.0
        self._spent, self._tuned_at, self._stops = 0, 0, -1
        self._idle: dict[int, tuple[int, int]] = {}  # by tool: the loads that it had run, and the end of its pause
        floor.rule = self._rule(self._settings)

    def retune(self) -> None:
        """Move one of the rule's settings by a step, if enough lots have come or a tool has stopped."""
        floor, table = self._floor, table_of(self._floor.instance)
        known, stops = int(floor.state["known"]), int(floor.shop.tools["stopped"].max())
        if (known < self._tuned_at + _LOTS_TO_RETUNE and stops == self._stops) or self._left() <= 0:
            return
        self._tuned_at, self._stops = known, stops
        self._idle.clear()
        shop = excerpt(floor.shop, floor.present())
        for machine in range(len(shop.tools)):
            book(shop, machine, [])
        in_loads = shop.jobs["fastest"][table.capacity.max(axis=0)[shop.jobs["family"]] > 0]
        self._load_time = float(in_loads.mean()) if len(in_loads) else self._load_time
        loses_time = table.setups.any() or table.qual_run.any()
        matters = {"setup_factor": loses_time, "queue": loses_time and len(shop.tools) > 1}
        matters |= {"backlog": shop.jobs["closer"].any(), "min_load": in_loads.any(), "patience": in_loads.any()}
        trials = [self._settings] + [
            self._settings | {key: step}
            for key, (steps, _) in _STEPS.items()
            for place, step in enumerate(steps)
            if matters.get(key, True) and abs(place - steps.index(self._settings[key])) == 1
        ]
        rules = [self._rule(trial) for trial in trials]
        best = self._race([(shop, rule) for rule in rules], self._futures(_FURTHER))
        self._settings, floor.rule = trials[best], rules[best]

    def plan(self, until: int) -> None:
        """Settle the next step of each tool that is free by this tick: a load, a rest, or what the rule does."""
        floor, tools = self._floor, self._floor.shop.tools
        for machine in np.flatnonzero((tools["booked"] >= 0) | (tools["rests"] > 0)).tolist():
            book(floor.shop, machine, [])
        self.retune()
        machines = np.flatnonzero((floor.free_at() <= until) & (tools["able"] > 0)).tolist()
        if not machines or self._left() <= 0:
            return
        rows, futures, alike = floor.present(), None, set[bytes]()
        shop = first = excerpt(floor.shop, rows)
        for machine in machines:
            if choices := self._choices(shop, machine, alike):
                futures = futures or self._futures(1)
                choices = [shop, *choices]
                shop = choices[self._race([(choice, floor.rule) for choice in choices], futures)]
        for machine in machines if shop is not first else ():
            book(floor.shop, machine, rows[listed(shop, machine)])
            tools["rests"][machine] = shop.tools["rests"][machine]

    def _choices(self, shop: Shop, machine: int, alike: set[bytes]) -> list[Shop]:
        """The shop after each thing that the tool might do and that the rule would not."""
        floor, jobs, tool, choices = self._floor, shop.jobs, shop.tools[machine], []
        usual = book_best(shop.copy(), floor.rule, machine)
        if usual < 0 and not self._is_worth_a_look(shop, machine, alike):
            return []
        eager, probe = floor.rule._replace(queue=0.0, min_load=1, backlog=math.inf), shop.copy()
        family, capacity = jobs["family"], shop.pairs["capacity"][machine]
        # Jobs of one family are one choice, unless they go on one by one to limits at different families.
        towards = np.where(capacity[family], 0, family[np.arange(len(jobs)) + jobs["closer"]])
        for _ in range(_CHOICES):
            if (job := book_best(probe, eager, machine)) < 0:
                break
            load = listed(probe, machine)
            book(probe, machine, [])
            probe.jobs["machine"][(family == family[job]) & (towards == towards[job])] = machine
            if job != usual:
                choices.append(shop.copy())
                book(choices[-1], machine, load)
        changes = family[usual] != tool["set_up"] and len(shop.tools) > 1 and shop.setups[:, family[usual]].any()
        if usual >= 0 and (changes or capacity[family[usual]] or jobs["closer"][usual]):
            choices.append(shop.copy())
            rest = _REST * max(jobs["fastest"][usual], _REST * self._mean_time())
            choices[-1].tools["rests"][machine] = tool["clock"] + math.ceil(rest)
        return choices

    def _is_worth_a_look(self, shop: Shop, machine: int, alike: set[bytes]) -> bool:
        """Of the tools that the rule leaves idle, one of each kind is looked at, and that only now and then."""
        now, tool = self._floor.now, shop.tools[machine]
        kind = tool["set_up"].tobytes() + shop.pairs["can_run"][machine].tobytes()
        done, until = self._idle.get(machine, (-1, 0))
        is_new = kind not in alike
        alike.add(kind)
        if not is_new or (done == tool["done"] and now < until):
            return False
        self._idle[machine] = tool["done"], now + math.ceil(_PAUSE * self._mean_time())
        return True

    def _race(self, choices: Sequence[tuple[Shop, Rule]], futures: Futures) -> int:
        """The place of the best choice. All get the same samples, and the first has the benefit of the doubt.

        Another must gain a standard error over it, and gets no more samples once it is that far behind the best.
        """
        samples, done, left = len(futures.first), 0, np.arange(len(choices))
        values: NDArray[np.float64] = np.zeros((len(choices), samples))
        run, most = with_room(choices[0][0], self._room), self._spent + _SHARE_A_RACE * self._left()
        while True:
            before, done = done, min(samples, max(_FIRST_SAMPLES, 2 * done))
            for place in left.tolist():
                shop, rule = choices[place]
                self._spent += roll_out(shop, run, rule, futures, before, values[place, before:done])
            gains = values[0, :done] - values[left, :done]
            mean, error = gains.mean(axis=1), gains.std(axis=1) / math.sqrt(max(1, done - 1))
            best = int(left[(mean - error).argmax()])
            left = left[(mean + error > (mean - error).max()) | (left == 0) | (left == best)]
            is_clear = len(left) == 1 or (len(left) == 2 and (mean - 3 * error).max() > 0)
            if is_clear or done == samples or self._spent > most:
                return best

    def _futures(self, further: int) -> Futures:
        """The lots that were there at the start say nothing of how lots arrive."""
        state = self._floor.state
        lots = self._floor.shop.coming[max(0, state["known"] - _PAST) : state["known"]]
        release, begin = self._jobs["release"][lots], int(state["now"] + state["notice"])
        since = max(0, int(release[0])) if state["known"] > _PAST else 0
        lots, release, span = lots[release > since], release[release > since], begin - since
        if len(lots) < _LEAST_PAST:
            return Futures(self._jobs, lots, lots, np.zeros(1, dtype=np.int64), np.full(1, begin + 1), begin)
        times = np.append(release, release[0] + span)
        marks = since + (self._random.random(_MOST_SAMPLES) * span).astype(np.int64)
        first, gap = np.searchsorted(times, marks, "right"), span / len(lots)
        length = _AHEAD_IN_JOBS * (self._mean_time() + self._mean_setup)
        until = begin + int(further * min(max(length, _AHEAD_IN_LOTS[0] * gap), _AHEAD_IN_LOTS[1] * gap))
        return Futures(self._jobs, lots, np.diff(times), first % len(lots), begin + times[first] - marks, until)

    @cached_property
    def _mean_setup(self) -> float:
        return float(self._floor.shop.setups.mean())

    @property
    def _room(self) -> int:
        """For the jobs of a sample: twice those of the longest, by the jobs a lot has had so far."""
        state = self._floor.state
        jobs_a_lot = math.ceil((state["ended"] + len(self._floor.present())) / state["known"])
        return 2 * _FURTHER * _AHEAD_IN_LOTS[1] * jobs_a_lot  # type: ignore[no-any-return]

    def _mean_time(self) -> float:
        state = self._floor.state
        return float(state["own_times"] / (state["started"] + state["waiting"]))

    def _left(self) -> int:
        """The looks that may be spent. Counting them, and not seconds, makes a seed repeat exactly."""
        earned = _LOOKS_A_JOB * (_FIRST_JOBS + int(self._floor.state["started"]))
        self._spent = max(self._spent, earned - _LOOKS_A_JOB * _MOST_JOBS)
        return earned - self._spent

    def _rule(self, settings: dict[str, float]) -> Rule:
        rule = rule_of(self._floor.instance, "patient", PatientParameters(**settings), _VIEW)  # type: ignore[arg-type]
        return rule._replace(patience=int(settings["patience"] * self._load_time))
