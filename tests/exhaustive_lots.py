"""The oracle for lots: every order of every share of the lots on every machine. It uses none of the product.

It reads an instance as the dict of its JSON in format 3, with every lot listed, and computes with exact fractions.
A plan is {machine: [lot names]}. An instance that lists no machines has one, named None.
"""

from fractions import Fraction
from typing import NamedTuple

MEASURES = ("makespan", "tardiness", "flow_time", "lost_time", "queue_time_excess")


class Turn(NamedTuple):
    """When a machine turns to a lot, begins to process it and ends it."""

    start: float
    begin: float
    end: float


def _exact(number):
    return number if number is None or isinstance(number, int) else Fraction(str(number))


def _plain(number):
    return int(number) if number == int(number) else float(number)


def _field(record, key, default=None):
    return default if record.get(key) in (None, "none") else record[key]


def _weights(document):
    objective = _field(document, "objective", "makespan")
    weights = {objective: 1} if isinstance(objective, str) else objective
    assert set(weights) <= set(MEASURES)
    return {measure: _exact(weights.get(measure, 0)) for measure in MEASURES}


def _tools(document):
    machines = document.get("machines") or [{"machine": None, "set_up_for": document.get("set_up_for")}]
    if isinstance(machines, int):
        machines = [{"machine": f"T{number}"} for number in range(1, machines + 1)]
    return [_Tool(document, machine) for machine in machines]


class _Tool:
    """One machine, lot by lot. Its history is the tuple of (family, end) of the lots that it has run."""

    def __init__(self, document, machine):
        self.name, self.machine = machine["machine"], machine
        self.families = {family["family"]: family for family in document["families"]}
        self.pairs = {(pair["from"], pair["to"]): pair["setup"] for pair in document.get("setups") or ()}
        self.reaches = document.get("threshold_rule") == "reaches"
        self.down = [(_exact(since), _exact(until)) for since, until in machine.get("down") or ()]

    def own(self, key, family, default):
        return _exact(_field(self.machine.get(key) or {}, family, default))

    def may_run(self, lot):
        barred = lot["family"] in (self.machine.get("cannot_run") or ())
        return not barred and self.name in _field(lot, "machines", [self.name])

    def processing(self, lot):
        time = lot.get("processing")
        time = time.get(self.name) if isinstance(time, dict) else time
        usual = self.own("processing", lot["family"], self.families[lot["family"]]["processing"])
        return usual if time is None else _exact(time)

    def last_run(self, history, name):
        """How many jobs have run since the family's last one, and when that ended."""
        for others, (family, end) in enumerate(reversed(history)):
            if family == name:
                return others, end
        family = self.families[name]
        end = self.own("last_end", name, -self.own("age", name, _field(family, "age", 0)))
        return self.own("since", name, _field(family, "since", 0)) + len(history), end

    def turn(self, history, lot):
        name, family = lot["family"], self.families[lot["family"]]
        at_first = (self.machine.get("set_up_for"), _exact(_field(self.machine, "free_at", 0)))
        previous, free = history[-1] if history else at_first
        setup = 0 if previous == name else _exact(self.pairs.get((previous, name), family["setup"]))
        others, last_end = self.last_run(history, name)
        threshold, valid_for = _field(family, "threshold"), _exact(family.get("valid_for"))
        by_count = threshold is not None and (others > threshold or (self.reaches and others == threshold))
        ready, processing = max(free, _exact(_field(lot, "release", 0))), self.processing(lot)
        # The work never gets shorter with time, so it first fits either at once or at the end of a window.
        for start in sorted({ready, *(until for _, until in self.down if until > ready)}):
            by_time = valid_for is not None and start - last_end > valid_for
            begin = start + setup + (_exact(family["qual_run"]) if by_count or by_time else 0)
            end = begin + processing
            if not any(start < until and since < min(end, until) for since, until in self.down):
                return Turn(start, begin, end)
        raise AssertionError("nothing is down after the last window")


def _sums(lot, turn):
    """What one lot adds to the four measures that are sums."""
    weight, due, start_by = _exact(_field(lot, "weight", 1)), _exact(lot.get("due")), _exact(lot.get("start_by"))
    return {
        "tardiness": 0 if due is None else weight * max(0, turn.end - due),
        "flow_time": weight * (turn.end - _exact(_field(lot, "release", 0))),
        "lost_time": turn.begin - turn.start,
        "queue_time_excess": 0 if start_by is None else max(0, turn.begin - start_by),
    }


def timetable(document, plan):
    """{lot name: Turn}, in exact numbers, for a plan that runs every lot once on a machine that may run it."""
    lots, tools = {lot["lot"]: lot for lot in document["lots"]}, {tool.name: tool for tool in _tools(document)}
    assert sorted(name for names in plan.values() for name in names) == sorted(lots)
    turns = {}
    for machine, names in plan.items():
        history = ()
        for name in names:
            assert tools[machine].may_run(lots[name])
            turns[name] = tools[machine].turn(history, lots[name])
            history += ((lots[name]["family"], turns[name].end),)
    return turns


def price(document, plan):
    """The five measures of a plan by name, and the objective under "value"."""
    turns = timetable(document, plan)
    measures = dict.fromkeys(MEASURES, 0) | {"makespan": max((turn.end for turn in turns.values()), default=0)}
    for lot in document["lots"]:
        for measure, amount in _sums(lot, turns[lot["lot"]]).items():
            measures[measure] += amount
    measures["value"] = sum(weight * measures[measure] for measure, weight in _weights(document).items())
    return {measure: _plain(amount) for measure, amount in measures.items()}


def _keep(outcomes, share, end, cost, how):
    known = outcomes.setdefault(share, {})
    if end not in known or cost < known[end][0]:
        known[end] = cost, how


def _orders(tool, lots, weights):
    """{share as a bit set: {end: (least cost but for the makespan, its order)}}, of every order on one machine."""
    outcomes, stack = {}, [(0, (), 0, ())]
    allowed = [(1 << row, lot) for row, lot in enumerate(lots) if tool.may_run(lot)]
    while stack:
        share, history, cost, order = stack.pop()
        _keep(outcomes, share, history[-1][1] if history and weights["makespan"] else 0, cost, order)
        for bit, lot in allowed:
            if not share & bit:
                turn = tool.turn(history, lot)
                more = sum(weights[measure] * amount for measure, amount in _sums(lot, turn).items())
                stack.append(
                    (share | bit, (*history, (lot["family"], turn.end)), cost + more, (*order, lot["lot"]))
                )
    return outcomes


def best_plan(document):
    """A plan of least value. Fit for about 7 lots."""
    lots, weights, plans = document["lots"], _weights(document), {0: {0: (0, {})}}
    for tool in _tools(document):
        orders, earlier, plans = _orders(tool, lots, weights), plans, {}
        for taken, befores in earlier.items():
            for share in (share for share in orders if not share & taken):
                for latest, (paid, plan) in befores.items():
                    for end, (cost, order) in orders[share].items():
                        _keep(plans, taken | share, max(latest, end), paid + cost, {**plan, tool.name: list(order)})
    whole = plans[(1 << len(lots)) - 1]
    return whole[min(whole, key=lambda end: weights["makespan"] * end + whole[end][0])][1]


def optimum(document):
    """The least value of any plan."""
    return price(document, best_plan(document))["value"]
