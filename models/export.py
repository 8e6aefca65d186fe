"""The Pyomo models as LP or MPS files."""

import os
import re
from functools import partial
from pathlib import Path
from typing import Any

from qualrun.instances.files.writing.atomic import replacing
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.instance import Instance
from qualrun.models.names import machine_names
from qualrun.models.pyomo_models import pyomo_model

_FORMATS = {".lp": "cpxlp", ".mps": "mps"}
_LONGEST_LABEL = 32


def export(instance: Instance, method: str, path: str | os.PathLike[str]) -> None:
    """Write a model, whole or not at all, in the format that the path's suffix names."""
    file_format = _FORMATS.get(Path(path).suffix.lower())
    if file_format is None:
        raise InputError(f"cannot write {path}: the name of a model's file ends in .lp or .mps")
    with replacing(path) as temporary:
        model = pyomo_model(instance, method)
        lots = instance.lots.names if instance.lots else ()
        names = dict.fromkeys([*(f.name for f in instance.families), *machine_names(instance), *lots])
        labels = {name: _plain_label(name, row) for row, name in enumerate(names, 1)}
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
    return f"{name}({_joined(labels, index)})"


def _joined(labels: dict[str, str], index: Any) -> str:
    """A job on a route is a pair within the index."""
    if isinstance(index, tuple):
        return "_".join(_joined(labels, part) for part in index)
    return labels.get(index, str(index))
