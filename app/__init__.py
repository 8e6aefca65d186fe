"""Schedule job families on one machine so that setups and qual-runs cost least, and prove it.

The public names load on first use, which keeps `import qualrun` and `qualrun --help` quick.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from qualrun.compare.certification import Certificate, certify
    from qualrun.compare.solving import solve
    from qualrun.compare.studies import run_study, write_report
    from qualrun.instances.benchmark import benchmark, benchmark_names
    from qualrun.instances.errors import InputError, QualrunWarning
    from qualrun.instances.evaluator import evaluate
    from qualrun.instances.files.reading import read, read_schedule
    from qualrun.instances.files.writing import write
    from qualrun.instances.generator import generate
    from qualrun.instances.problem import Family, Instance
    from qualrun.instances.result import Progress, Result
    from qualrun.instances.schedule import Batch, Schedule
    from qualrun.models.export import pyomo_model

__version__ = "0.1.0"

__all__ = [
    "Batch",
    "Certificate",
    "Family",
    "InputError",
    "Instance",
    "Progress",
    "QualrunWarning",
    "Result",
    "Schedule",
    "benchmark",
    "benchmark_names",
    "certify",
    "evaluate",
    "generate",
    "pyomo_model",
    "read",
    "read_schedule",
    "run_study",
    "solve",
    "write",
    "write_report",
]

_HOMES = {
    "Batch": "instances.schedule",
    "Certificate": "compare.certification",
    "Family": "instances.problem",
    "InputError": "instances.errors",
    "Instance": "instances.problem",
    "Progress": "instances.result",
    "QualrunWarning": "instances.errors",
    "Result": "instances.result",
    "Schedule": "instances.schedule",
    "benchmark": "instances.benchmark",
    "benchmark_names": "instances.benchmark",
    "certify": "compare.certification",
    "evaluate": "instances.evaluator",
    "generate": "instances.generator",
    "pyomo_model": "models.export",
    "read": "instances.files.reading",
    "read_schedule": "instances.files.reading",
    "run_study": "compare.studies",
    "solve": "compare.solving",
    "write": "instances.files.writing",
    "write_report": "compare.studies",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'qualrun' has no attribute {name!r}")
    value = globals()[name] = getattr(importlib.import_module(f"qualrun.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
