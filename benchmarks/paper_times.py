"""How long the paper's heuristics take, for docs/measurements/paper.md. It takes 15 seconds, on a quiet machine.

python benchmarks/paper_times.py [--write]
"""

import time

from measuring import duration, options, publish
from paper import CSH, KINDEST

import qualrun


def times():
    """The mean processor time of a run."""
    settings = {"macde": ("macde", {}), KINDEST: ("macde", {"slack": "actual"}), "de": ("de", {}), CSH: ("csh", {})}
    for count in (200, 400):
        settings[f"{KINDEST} generations={count}"] = "macde", {"slack": "actual", "generations": count}
    settings["de generations=200"] = "de", {"generations": 200}
    cells = [(low, high, size) for low, high in ((3, 8), (2, 3)) for size in (15, 40)]
    rows = []
    for label, (method, parameters) in settings.items():
        qualrun.solve(qualrun.generate(), method, **parameters)
        rows.append([label])
        for low, high, size in cells:
            instances = [qualrun.generate("paper", size, seed, threshold=(low, high)) for seed in range(20)]
            started = time.process_time()
            for instance in instances:
                qualrun.solve(instance, method, **parameters)
            rows[-1].append(duration((time.process_time() - started) / len(instances)))
    return ("Method", *(f"{low}..{high}, {size} families" for low, high, size in cells)), rows


if __name__ == "__main__":
    publish(options(__doc__), "times", *times(), page="paper.md")
