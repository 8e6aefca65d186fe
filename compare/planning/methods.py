"""The table of methods. A method's module is imported only when it is used."""

import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from types import ModuleType
from typing import Any, NamedTuple, cast

from qualrun.engine.parameters import NoParameters, build_parameters
from qualrun.heuristics.paper.parameters import DeParameters, MacdeParameters
from qualrun.heuristics.parameters import PatientParameters, SearchParameters
from qualrun.instances.problem.errors import InputError, unknown_name
from qualrun.instances.problem.features import GROUP_FEATURES, LOT_FEATURES, SHOP_FEATURES
from qualrun.instances.problem.instance import Instance, features_of
from qualrun.models.parameters import BnbParameters

DEFAULT_METHOD = "bnb"
DEFAULT_PROOF_SECONDS = 60.0

_ONE_STAGE = GROUP_FEATURES | LOT_FEATURES
_SHOPS = _ONE_STAGE | SHOP_FEATURES


class Engine(NamedTuple):
    """A module of qualrun with `solve(run, parameters)`, and the features for which it is valid.

    The module may also have `warm_up()`, called once a process, and `before_run()`, called before each run.
    `warm_up_for(instance)` loads the kernels that only some instances need.
    """

    module: str
    features: frozenset[str] = frozenset()
    function: str = "solve"


@dataclass(frozen=True)
class Method:
    """A way to solve. An instance goes to the first of its engines that names all its features."""

    name: str
    summary: str
    engines: tuple[Engine, ...]
    parameters: type[Any] = NoParameters
    exact: bool = False  # it gives a bound, and takes a start
    iteration_parameter: str | None = None

    def checked_parameters(self, given: Mapping[str, object]) -> Any:
        """The method's parameter dataclass, from values or their text."""
        return build_parameters(self.parameters, given, self.name)

    def takes(self, instance: Instance) -> bool:
        """Whether the method knows all that the instance has."""
        return any(engine.features.issuperset(features_of(instance)) for engine in self.engines)

    def module_for(self, instance: Instance | None) -> str:
        """The module that solves the instance, or an error that names what the method cannot take."""
        return f"qualrun.{self._engine_for(instance).module}"

    def _engine_for(self, instance: Instance | None) -> Engine:
        features = () if instance is None else features_of(instance)
        for engine in self.engines:
            if engine.features.issuperset(features):
                return engine
        unknown = " or ".join(feature for feature in features if feature not in self.engines[-1].features)
        able = ", ".join(name for name, method in METHODS.items() if instance and method.takes(instance))
        raise InputError(f"{self.name} cannot take {unknown}; these can: {able}")

    def load(self, instance: Instance | None = None) -> Callable[[Any, Any], None]:
        """The method's `solve` for the instance, imported and compiled, so that neither is timed."""
        module = _load(self.module_for(instance))
        if instance is not None and hasattr(module, "warm_up_for"):
            module.warm_up_for(instance)
        if hasattr(module, "before_run"):
            module.before_run()
        return cast("Callable[[Any, Any], None]", getattr(module, self._engine_for(instance).function))


def _engines(
    paper: str, groups: str | None = None, lots: str | None = None, shops: str | None = None
) -> tuple[Engine, ...]:
    """The usual engines: for the paper's problem, for groups and limits in time too, for one stage, and for all.

    A module's name may be followed by a colon and that of its function.
    """
    listed = ((paper, frozenset[str]()), (groups, GROUP_FEATURES), (lots, _ONE_STAGE), (shops, _SHOPS))
    named = ((name.split(":"), features) for name, features in listed if name)
    return tuple(Engine(module, features, *function) for (module, *function), features in named)


METHODS = {
    method.name: method
    for method in (
        Method(
            "bnb",
            "branch and bound",
            _engines(
                "models.one_machine.bnb",
                "models.groups.bnb",
                "models.general.one_stage.bnb",
                "models.shop_bnb",
            ),
            BnbParameters,
            exact=True,
        ),
        Method(
            "highs",
            "the model (1)-(7) of Zhou and Gu (2018), solved by HiGHS",
            _engines("models.solvers.highs", "models.solvers.highs:for_a_group", shops="models.solvers.highs_lots"),
            exact=True,
        ),
        Method("highs-flow", "the flow model, solved by HiGHS", _engines("models.solvers.highs_flow"), exact=True),
        Method(
            "cpsat",
            "a constraint model, solved by CP-SAT",
            _engines("models.solvers.cpsat", "models.solvers.cpsat:for_a_group", shops="models.solvers.cpsat_lots"),
            exact=True,
        ),
        Method(
            "search",
            "qualrun's local search",
            _engines(
                "heuristics.one_machine.search", "heuristics.groups.search", shops="heuristics.general.search"
            ),
            SearchParameters,
            iteration_parameter="iterations",
        ),
        Method(
            "macde",
            "the heuristic of Zhou and Gu (2018)",
            _engines("heuristics.paper.macde"),
            MacdeParameters,
            iteration_parameter="generations",
        ),
        Method(
            "de",
            "plain differential evolution",
            _engines("heuristics.paper.de"),
            DeParameters,
            iteration_parameter="generations",
        ),
        Method("csh", "a reconstruction of Cai et al.'s heuristic", _engines("heuristics.paper.csh")),
        Method(
            "one-batch",
            "one batch a family, in the best order that qualrun finds",
            _engines("heuristics.one_machine.one_batch", "heuristics.groups.one_batch"),
        ),
        Method(
            "grouped",
            "one batch a family, the dearest qual-run first",
            (Engine("heuristics.grouped", _SHOPS),),
        ),
        *(
            Method(name, summary, (Engine("heuristics.general.rules", _SHOPS, name),))
            for name, summary in (
                ("fifo", "first in, first out"),
                ("edd", "the earliest due time first"),
                ("atcs", "apparent tardiness cost with setups, at its best setting"),
                ("rule", "a family about to expire, else the set-up one, else a qualified one"),
            )
        ),
        Method(
            "patient",
            "an operator who keeps setups, fills loads and holds lots, at the best settings",
            (Engine("heuristics.general.rules", _SHOPS, "patient"),),
            PatientParameters,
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
