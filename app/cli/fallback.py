"""A method that cannot take what a column adds gets the instance without it, and a warning names the column."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from qualrun.instances.files.faults import warn
from qualrun.instances.problem.errors import QualrunWarning
from qualrun.instances.problem.features import ARRIVALS, BATCH_TOOLS, DEDICATION, DOWN_WINDOWS, OWN_TIMES
from qualrun.instances.problem.instance import Instance, changed, features_of, note_origin, origin_of

# What takes each feature away from a lot, and from a machine.
_WITHOUT: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    ARRIVALS: ({"release": 0}, {}),
    OWN_TIMES: ({"processing": None}, {"processing": None}),
    DEDICATION: ({"machines": None}, {}),
    DOWN_WINDOWS: ({}, {"down": ()}),
    BATCH_TOOLS: ({"size": 1}, {"capacity": None}),
}


def fitted(instance: Instance, takes: Callable[[Instance], bool], method: str) -> Instance:
    """The instance itself, unless the `method` takes it only without some of its columns."""
    origin = origin_of(instance)
    if origin is None or not origin.extras or takes(instance):
        return instance
    features = [feature for feature in features_of(instance) if feature in origin.extras]
    of_lots, of_machines = (
        {k: v for feature in features for k, v in _WITHOUT[feature][side].items()} for side in (0, 1)
    )
    lots: Any = instance.lots
    if lots is not None and lots.detailed:
        lots = [replace(lot, **of_lots) for lot in lots.listed]
    plain = changed(instance, lots=lots, machines=[replace(m, **of_machines) for m in instance.machines] or None)
    if not takes(plain):
        return instance
    said = [
        QualrunWarning(
            f"{origin.extras[feature]}: the method {method} cannot take {feature}, so the plan does not heed this "
            "column; the default method does",
            "method-drops-column",
        )
        for feature in features
    ]
    for warning in said:
        warn(str(warning), warning.code)
    note_origin(plain, replace(origin, warnings=(*origin.warnings, *said), extras={}))
    return plain
