"""Schedule job families so that setups and qual-runs cost least, and prove it.

The public names load on first use, which keeps `import qualrun` and `qualrun --help` quick.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from qualrun.cli.daily import run_plan
    from qualrun.compare.planning.certification import Certificate, certify
    from qualrun.compare.planning.proofs import write_proof
    from qualrun.compare.planning.replanning import Replanned
    from qualrun.compare.planning.solving import solve
    from qualrun.compare.planning.what_if import what_if
    from qualrun.compare.replays import replay
    from qualrun.compare.studies import run_study, write_report
    from qualrun.engine.evaluator import Evaluator
    from qualrun.instances.files.meaning.checking import check
    from qualrun.instances.files.meaning.reading import read, read_schedule
    from qualrun.instances.problem.errors import InputError, QualrunWarning
    from qualrun.instances.problem.evaluator import evaluate
    from qualrun.instances.problem.family import Family
    from qualrun.instances.problem.instance import Instance
    from qualrun.instances.problem.load import Load
    from qualrun.instances.problem.lot import Lot
    from qualrun.instances.problem.machine import Machine
    from qualrun.instances.problem.operation import Operation
    from qualrun.instances.problem.result import Progress, Result
    from qualrun.instances.problem.schedule import Batch, Job, Schedule
    from qualrun.instances.sets.benchmark import benchmark, benchmark_names
    from qualrun.instances.sets.generator import generate
    from qualrun.models.cpsat_models import cpsat_model, cpsat_schedule
    from qualrun.models.pyomo_models import pyomo_model, pyomo_schedule
    from qualrun.plan.plan import Plan
    from qualrun.writing import write

__version__ = "0.1.0"

__all__ = [
    "Batch",
    "Certificate",
    "Evaluator",
    "Family",
    "InputError",
    "Instance",
    "Job",
    "Load",
    "Lot",
    "Machine",
    "Operation",
    "Plan",
    "Progress",
    "QualrunWarning",
    "Replanned",
    "Result",
    "Schedule",
    "benchmark",
    "benchmark_names",
    "certify",
    "check",
    "cpsat_model",
    "cpsat_schedule",
    "evaluate",
    "generate",
    "pyomo_model",
    "pyomo_schedule",
    "read",
    "read_schedule",
    "replay",
    "run_plan",
    "run_study",
    "solve",
    "what_if",
    "write",
    "write_proof",
    "write_report",
]

_HOMES = {
    "Batch": "instances.problem.schedule",
    "Certificate": "compare.planning.certification",
    "Evaluator": "engine.evaluator",
    "Family": "instances.problem.family",
    "InputError": "instances.problem.errors",
    "Instance": "instances.problem.instance",
    "Job": "instances.problem.schedule",
    "Load": "instances.problem.load",
    "Lot": "instances.problem.lot",
    "Machine": "instances.problem.machine",
    "Operation": "instances.problem.operation",
    "Plan": "plan.plan",
    "Progress": "instances.problem.result",
    "QualrunWarning": "instances.problem.errors",
    "Replanned": "compare.planning.replanning",
    "Result": "instances.problem.result",
    "Schedule": "instances.problem.schedule",
    "benchmark": "instances.sets.benchmark",
    "benchmark_names": "instances.sets.benchmark",
    "certify": "compare.planning.certification",
    "check": "instances.files.meaning.checking",
    "cpsat_model": "models.cpsat_models",
    "cpsat_schedule": "models.cpsat_models",
    "evaluate": "instances.problem.evaluator",
    "generate": "instances.sets.generator",
    "pyomo_model": "models.pyomo_models",
    "pyomo_schedule": "models.pyomo_models",
    "read": "instances.files.meaning.reading",
    "read_schedule": "instances.files.meaning.reading",
    "replay": "compare.replays",
    "run_plan": "cli.daily",
    "run_study": "compare.studies",
    "solve": "compare.planning.solving",
    "what_if": "compare.planning.what_if",
    "write": "writing",
    "write_proof": "compare.planning.proofs",
    "write_report": "compare.studies",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'qualrun' has no attribute {name!r}")
    value = globals()[name] = getattr(importlib.import_module(f"qualrun.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
