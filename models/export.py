"""The Pyomo models in the user's own unit of time, as objects and as LP or MPS files."""

import os
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from qualrun.engine.prefix.candidates import prefix_problem
from qualrun.instances.files.writing.atomic import replacing
from qualrun.instances.problem.errors import InputError, unknown_name
from qualrun.instances.problem.instance import Instance, features_of, group_of, time_of
from qualrun.models.inputs.group_layout import lay_out_group
from qualrun.models.inputs.group_sizes import check_highs_size
from qualrun.models.inputs.layout import check_flow_size, lay_out
from qualrun.models.inputs.paper_data import paper_families

_METHODS = ("highs", "highs-flow")
_FORMATS = {".lp": "cpxlp", ".mps": "mps"}
_LONGEST_LABEL = 32


def pyomo_model(instance: Instance, method: str = "highs") -> Any:
    """A new Pyomo model of the instance, indexed by its family names.

    `highs` gives the paper's (1)-(7), which minimise the makespan; with several machines or limits in time it gives
    their extension, indexed by machine names too. `highs-flow` gives the flow model, which minimises the overhead.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"a model is of an Instance, not {type(instance).__name__}; qualrun.read makes one")
    if method not in _METHODS:
        raise unknown_name("Pyomo model", method, _METHODS)
    in_users_unit = partial(time_of, instance)
    # Pyomo is slow to import, so the size is checked first.
    if features := features_of(instance):
        if method != "highs":
            raise InputError(f"{method} cannot take {' or '.join(features)}; the model highs can")
        return _group_model(instance, in_users_unit)
    if method == "highs":
        families = paper_families(instance, in_users_unit)
        from qualrun.models import paper_model

        return paper_model.build(families)
    layout = lay_out(prefix_problem(instance), method, in_users_unit)
    check_flow_size(layout)
    from qualrun.models import flow_model

    return flow_model.build(layout)


def _group_model(instance: Instance, price: Callable[[int], float]) -> Any:
    group = group_of(instance)
    layout = lay_out_group(group, group.horizon)
    check_highs_size(layout)
    from qualrun.models import group_paper_model

    return group_paper_model.build(layout, _machine_names(instance), [f.name for f in instance.families], price)


def _machine_names(instance: Instance) -> list[str]:
    return [machine.name for machine in instance.machines] or ["T1"]


def export(instance: Instance, method: str, path: str | os.PathLike[str]) -> None:
    """Write a model, whole or not at all, in the format that the path's suffix names."""
    file_format = _FORMATS.get(Path(path).suffix.lower())
    if file_format is None:
        raise InputError(f"cannot write {path}: the name of a model's file ends in .lp or .mps")
    names = dict.fromkeys([*(family.name for family in instance.families), *_machine_names(instance)])
    labels = {name: _plain_label(name, row) for row, name in enumerate(names, 1)}
    with replacing(path) as temporary:
        model = pyomo_model(instance, method)
        from pyomo.opt import ProblemFormat

        model.write(str(temporary), ProblemFormat[file_format], io_options={"labeler": partial(_label, labels)})


def _plain_label(name: str, row: int) -> str:
    """A name of ASCII letters and digits stays. Any other is made plain, and its row keeps it unique."""
    plain = re.sub("[^A-Za-z0-9]", "_", name[:_LONGEST_LABEL])
    return name if plain == name and "_" not in name else f"{plain}_row{row}"


def _label(labels: dict[str, str], component: Any) -> str:
    name, index = str(component.parent_component().local_name), component.index()
    if index is None:
        return name
    parts = index if isinstance(index, tuple) else (index,)
    return f"{name}({'_'.join(labels.get(part, str(part)) for part in parts)})"
