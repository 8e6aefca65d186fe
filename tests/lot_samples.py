"""Instances with lots for the tests, as dicts of the JSON in format 3."""

import csv
import io
import json
import random
from pathlib import Path

from exhaustive_lots import MEASURES

from qualrun import read

CASES = Path(__file__).parent / "cases" / "lots"


def lot_values():
    """{name: optimum} of the stored cases."""
    with (CASES / "values.csv").open() as file:
        return {row["instance"]: int(row["value"]) for row in csv.DictReader(file)}


def lot_document(name):
    """A stored case."""
    return json.loads((CASES / f"{name}.json").read_text())


def instance_of(document):
    """The document as the product reads it from a file."""
    return read(io.StringIO(json.dumps(document)))


def tiny_document(seed, most_lots=6, most_machines=3):
    """An awkward instance that the oracle solves in about 20 ms. Each feature is present in about half of them.

    Setups break the triangle inequality, times and weights may be 0, due and release times negative, machines late
    or of no use, and waits make families expire. One in eight has decimal times, and one in eight decimal weights.
    """
    draw = _Draw(seed)
    rng = draw.rng
    count = max(rng.randint(1, most_lots), rng.randint(most_lots // 2, most_lots))
    names = [f"F{row}" for row in range(rng.randint(1, 4))]
    kinds = [rng.choice(names) for _ in range(count)]
    families = [draw.family(name, kinds.count(name)) for name in names]
    machines = [draw.machine(f"T{row + 1}", names) for row in range(rng.randint(1, most_machines))]
    if draw.has("twins"):
        machines[-1] = json.loads(json.dumps(machines[0])) | {"machine": machines[-1]["machine"]}
    for name in names:
        if all(name in machine["cannot_run"] for machine in machines):
            rng.choice(machines)["cannot_run"].remove(name)
    lots = [draw.lot(f"L{row}", kind, machines) for row, kind in enumerate(kinds)]
    if draw.has("copies") and kinds.count(kinds[0]) > 1:
        row = kinds.index(kinds[0], 1)
        lots[row] = lots[0] | {"lot": lots[row]["lot"]}
    document = {
        "format": 3,
        "objective": draw.objective(),
        "families": families,
        "machines": machines,
        "lots": lots,
    }
    if draw.has("pairs"):
        pairs = [(a, b) for a in names for b in names if a != b and rng.random() < 0.7]
        document["setups"] = [{"from": a, "to": b, "setup": draw.time(0, rng.choice([2, 30]))} for a, b in pairs]
    if draw.has("reaches"):
        document["threshold_rule"] = "reaches"
    return document


def crowded_document(seed, lots=6):
    """Few families with tight limits and small times, where labels meet often and being early can do harm."""
    rng = random.Random(f"crowded {seed}")
    kinds = [rng.choice("ABC"[: rng.randint(2, 3)]) for _ in range(lots)]
    waits, clocks, counts = (rng.random() < 0.65 for _ in range(3))
    families = [
        {
            "family": name,
            "jobs": kinds.count(name),
            "processing": rng.randint(1, 4),
            "setup": rng.randint(0, 2),
            "qual_run": rng.randint(1, 12),
            "threshold": rng.choice([0, 1, 1, 2, 3]) if counts else None,
            "valid_for": rng.choice([None, *range(1, 12)]) if clocks else None,
        }
        for name in "ABC"
    ]
    machines = [
        {"machine": f"T{row + 1}", "free_at": rng.choice([0, 0, 2])} for row in range(rng.choice([1, 1, 1, 2]))
    ]
    for machine in machines:
        if waits and rng.random() < 0.5:
            machine["down"] = [[since := rng.randint(4, 25), since + rng.randint(1, 8)]]
    records = [
        {
            "lot": f"L{row}",
            "family": kind,
            "release": rng.choice([0, 0, rng.randint(0, 25)]) * waits,
            "due": rng.randint(0, 30),
            "start_by": rng.choice([None, rng.randint(0, 20)]),
            "weight": rng.choice([0, 1, 1, 3]),
            "processing": rng.choice([None, rng.randint(1, 6)]),
        }
        for row, kind in enumerate(kinds)
    ]
    objective = {measure: rng.randint(1, 3) for measure in rng.sample(MEASURES, rng.randint(1, 2))}
    return {"format": 3, "objective": objective, "families": families, "machines": machines, "lots": records}


def plain_document(seed, lots=6):
    """No setups and no qual-runs, as in the textbook problems, where lots of different lengths may be swapped."""
    document = crowded_document(seed, lots)
    for family in document["families"]:
        family |= {"setup": 0, "qual_run": 0}
    document["objective"] = {"tardiness": 1} | (document["objective"] if seed % 3 == 0 else {})
    if seed % 4:
        document["machines"] = [{"machine": "T1"}]
        for lot in document["lots"]:
            lot |= {"release": 0, "due": lot["due"] // 2}
    return document


def stretched_document(seed, factor):
    """A crowded instance whose times are so many times as long, give or take a little."""
    document, rng = crowded_document(seed, 5), random.Random(seed)
    for record in (*document["families"], *document["machines"], *document["lots"]):
        for key in ("processing", "setup", "qual_run", "valid_for", "free_at", "release", "due", "start_by"):
            if record.get(key):
                record[key] = record[key] * factor + rng.randint(-1, 1)
        if "down" in record:
            record["down"] = [[since * factor, until * factor] for since, until in record["down"]]
    return document


class _Draw:
    """The random parts of one instance."""

    def __init__(self, seed):
        self.rng = random.Random(f"lots {seed}")
        self.unit = 4 if self.rng.random() < 1 / 8 else 1
        self.weights = [0, 0.5, 1, 2.25] if self.rng.random() < 1 / 8 else [0, 1, 1, 2, 5]
        self.shrink = self.rng.choice([1, 1, 4])  # small times tie often, and meet limits exactly
        self.density = self.rng.choice([0.2, 0.5, 0.5, 0.9])
        self.features = {}

    def has(self, feature, chance=1.0):
        """Whether the instance has the feature and, by `chance`, this part of it too."""
        if feature not in self.features:
            rare = feature in ("zeros", "reaches", "twins", "copies")
            self.features[feature] = self.rng.random() < (0.25 if rare else self.density)
        return self.features[feature] and self.rng.random() < chance

    def time(self, low, high):
        """A time, which is 0 now and then, and otherwise positive if `low` is."""
        if self.has("zeros", 0.25):
            return 0
        ticks = self.rng.randint(-(-low // self.shrink), -(-high // self.shrink) * self.unit)
        return ticks if self.unit == 1 else ticks / self.unit

    def family(self, name, jobs):
        times = {"processing": self.time(2, 20), "setup": self.time(0, 9), "qual_run": self.time(3, 40)}
        threshold = self.rng.randint(int(self.has("reaches")), 3) if self.has("counts", 0.8) else None
        family = {"family": name, "jobs": jobs, **times, "threshold": threshold}
        if self.has("counts", 0.3):
            family["since"] = self.rng.randint(0, 3)
        if self.has("clocks", 0.8):
            family |= {"valid_for": self.time(0, 50), "age": self.time(0, self.rng.choice([0, 30]))}
        return family

    def machine(self, name, families):
        rng = self.rng
        machine = {"machine": name, "cannot_run": [family for family in families if self.has("barred", 0.3)]}
        if self.has("late", 0.6):
            machine["free_at"] = self.time(0, rng.choice([20, 20, 400]))
        if rng.random() < 0.5:
            machine["set_up_for"] = rng.choice(families)
        machine["since"] = {family: rng.randint(0, 4) for family in families if self.has("counts", 0.4)}
        machine["age"] = {family: self.time(0, 60) for family in families if self.has("clocks", 0.4)}
        if self.has("speeds", 0.7):
            machine["processing"] = {family: self.time(2, 25) for family in families if rng.random() < 0.6}
        if self.has("down", 0.7):
            starts = [self.time(0, 70) for _ in range(rng.randint(1, 3))]
            machine["down"] = [[start, start + 1 + self.time(0, 25)] for start in starts]
        return machine

    def lot(self, name, family, machines):
        rng, lot = self.rng, {"lot": name, "family": family}
        able = [machine["machine"] for machine in machines if family not in machine["cannot_run"]]
        if self.has("arrivals", 0.7):
            lot["release"] = self.time(-20, rng.choice([30, 90]))
        if rng.random() < 0.8:
            lot["due"] = self.time(-15, 70)
        if rng.random() < 0.6:
            lot["start_by"] = self.time(-10, 60)
        if self.has("weights"):
            lot["weight"] = rng.choice(self.weights)
        if self.has("dedication", 0.5):
            able = lot["machines"] = sorted(rng.sample(able, rng.randint(1, len(able))))
        if self.has("own times", 0.6):
            some = rng.sample(able, rng.randint(1, len(able)))
            lot["processing"] = rng.choice([self.time(1, 25), {machine: self.time(1, 25) for machine in some}])
        return lot

    def objective(self):
        if self.rng.random() < 0.6:
            return self.rng.choice(MEASURES)
        weights = [weight for weight in (*self.weights, 100) if weight]
        return {measure: self.rng.choice(weights) for measure in self.rng.sample(MEASURES, self.rng.randint(2, 5))}
