"""The table of methods. A method's module is imported only when it is used."""

import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from types import ModuleType
from typing import Any, cast

from qualrun.engine.parameters import NoParameters, build_parameters
from qualrun.heuristics.paper.parameters import DeParameters, MacdeParameters
from qualrun.heuristics.search.parameters import SearchParameters
from qualrun.instances.problem.errors import InputError, unknown_name
from qualrun.instances.problem.instance import Instance, features_of
from qualrun.models.bnb.parameters import BnbParameters

DEFAULT_METHOD = "bnb"
DEFAULT_PROOF_SECONDS = 60.0


@dataclass(frozen=True)
class Method:
    """A way to solve. Its module has `solve(run, parameters)`.

    It may also have `warm_up()`, called once a process, and `before_run()`, called before each run.
    `warm_up_for(instance)` loads the kernels that only some instances need.
    `group_module` stands in for it on an instance with several machines or limits in time. A method without one
    refuses such an instance.
    """

    name: str
    module: str
    summary: str
    parameters: type[Any] = NoParameters
    exact: bool = False  # it gives a bound, and takes a start
    seeded: bool = True  # the seed can change its schedule
    iteration_parameter: str | None = None
    group_module: str | None = None

    def checked_parameters(self, given: Mapping[str, object]) -> Any:
        """The method's parameter dataclass, from values or their text."""
        return build_parameters(self.parameters, given, self.name)

    def takes(self, instance: Instance) -> bool:
        """Whether the method knows all that the instance has."""
        return self.group_module is not None or not features_of(instance)

    def module_for(self, instance: Instance | None) -> str:
        """The module that solves the instance, or an error that names what the method cannot take."""
        if instance is None or not features_of(instance):
            return self.module
        if self.group_module is None:
            able = ", ".join(name for name, method in METHODS.items() if method.takes(instance))
            raise InputError(f"{self.name} cannot take {' or '.join(features_of(instance))}; these can: {able}")
        return self.group_module

    def load(self, instance: Instance | None = None) -> Callable[[Any, Any], None]:
        """The method's `solve` for the instance, imported and compiled, so that neither is timed."""
        module = _load(self.module_for(instance))
        if instance is not None and hasattr(module, "warm_up_for"):
            module.warm_up_for(instance)
        if hasattr(module, "before_run"):
            module.before_run()
        return cast("Callable[[Any, Any], None]", module.solve)


METHODS = {
    method.name: method
    for method in (
        Method(
            "bnb",
            "qualrun.models.bnb.solver",
            "branch and bound",
            BnbParameters,
            exact=True,
            group_module="qualrun.models.groups.solver",
        ),
        Method(
            "highs",
            "qualrun.models.solvers.highs",
            "the paper's (1)-(7), solved by HiGHS",
            exact=True,
            group_module="qualrun.models.solvers.highs",
        ),
        Method("highs-flow", "qualrun.models.solvers.highs_flow", "the flow model, solved by HiGHS", exact=True),
        Method(
            "cpsat",
            "qualrun.models.solvers.cpsat",
            "a constraint model, solved by CP-SAT",
            exact=True,
            group_module="qualrun.models.solvers.cpsat",
        ),
        Method(
            "search",
            "qualrun.heuristics.search.solver",
            "our own heuristic",
            SearchParameters,
            iteration_parameter="iterations",
            group_module="qualrun.heuristics.groups.solver",
        ),
        Method(
            "macde",
            "qualrun.heuristics.paper.macde",
            "the paper's heuristic",
            MacdeParameters,
            iteration_parameter="generations",
        ),
        Method(
            "de",
            "qualrun.heuristics.paper.de",
            "plain differential evolution",
            DeParameters,
            iteration_parameter="generations",
        ),
        Method("csh", "qualrun.heuristics.paper.csh", "a reconstruction of Cai et al.'s heuristic", seeded=False),
        Method(
            "one-batch",
            "qualrun.heuristics.one_batch",
            "the best order with one batch a family",
            seeded=False,
            group_module="qualrun.heuristics.groups.one_batch",
        ),
        Method(
            "grouped",
            "qualrun.heuristics.grouped",
            "one batch a family, the dearest qual-run first",
            seeded=False,
            group_module="qualrun.heuristics.grouped",
        ),
    )
}


def method_named(name: str) -> Method:
    """Look a method up, or say which there are."""
    if not isinstance(name, str) or name not in METHODS:
        raise unknown_name("method", name, METHODS)
    return METHODS[name]


@cache
def _load(name: str) -> ModuleType:
    module = importlib.import_module(name)
    if hasattr(module, "warm_up"):
        module.warm_up()
    return module
