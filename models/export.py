"""The Pyomo models in the user's own unit of time, as objects and as LP or MPS files."""

import os
import re
from functools import partial
from pathlib import Path
from typing import Any

from qualrun.engine.prefix.candidates import prefix_problem
from qualrun.instances.files.writing.atomic import replacing
from qualrun.instances.problem.errors import InputError, unknown_name
from qualrun.instances.problem.instance import Instance, time_of
from qualrun.models.inputs.layout import check_flow_size, lay_out
from qualrun.models.inputs.paper_data import paper_families

_METHODS = ("highs", "highs-flow")
_FORMATS = {".lp": "lp", ".mps": "mps"}
_LONGEST_LABEL = 32


def pyomo_model(instance: Instance, method: str = "highs") -> Any:
    """A new Pyomo model of the instance, indexed by its family names.

    `highs` gives the paper's (1)-(7), which minimise the makespan. `highs-flow` gives the flow model, which
    minimises the overhead.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"a model is of an Instance, not {type(instance).__name__}; qualrun.read makes one")
    if method not in _METHODS:
        raise unknown_name("Pyomo model", method, _METHODS)
    in_users_unit = partial(time_of, instance)
    # Pyomo is slow to import, so the size is checked first.
    if method == "highs":
        families = paper_families(instance, in_users_unit)
        from qualrun.models import paper_model

        return paper_model.build(families)
    layout = lay_out(prefix_problem(instance), method, in_users_unit)
    check_flow_size(layout)
    from qualrun.models import flow_model

    return flow_model.build(layout)


def export(instance: Instance, method: str, path: str | os.PathLike[str]) -> None:
    """Write a model, whole or not at all, in the format that the path's suffix names."""
    file_format = _FORMATS.get(Path(path).suffix.lower())
    if file_format is None:
        raise InputError(f"cannot write {path}: the name of a model's file ends in .lp or .mps")
    labels = {family.name: _family_label(family.name, row) for row, family in enumerate(instance.families, 1)}
    with replacing(path) as temporary:
        options = {"labeler": partial(_label, labels)}
        pyomo_model(instance, method).write(str(temporary), format=file_format, io_options=options)


def _family_label(name: str, row: int) -> str:
    """A name of ASCII letters and digits stays. Any other is made plain, and its row keeps it unique."""
    plain = re.sub("[^A-Za-z0-9]", "_", name[:_LONGEST_LABEL])
    return name if plain == name and "_" not in name else f"{plain}_row{row}"


def _label(families: dict[str, str], component: Any) -> str:
    name, index = str(component.parent_component().local_name), component.index()
    if index is None:
        return name
    parts = index if isinstance(index, tuple) else (index,)
    return f"{name}({'_'.join(families.get(part, str(part)) for part in parts)})"
