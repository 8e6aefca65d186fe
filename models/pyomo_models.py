"""The Pyomo models in the user's own names and unit of time, and the way from a schedule to a model and back.

Pyomo is slow to import, so a model's size is checked first.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np

from qualrun.heuristics.one_machine.prefix.candidates import prefix_problem
from qualrun.instances.problem.errors import InputError, unknown_name
from qualrun.instances.problem.evaluator import ScheduleLike, evaluate, price
from qualrun.instances.problem.features import BATCH_TOOLS
from qualrun.instances.problem.instance import (
    Instance,
    columns_of,
    features_of,
    group_of,
    has_lot_features,
    index_of,
    job_name,
    scale_of,
    time_of,
)
from qualrun.instances.problem.schedule import Schedule, ledger_of, timeline_of
from qualrun.instances.problem.scoring import value_scale_of
from qualrun.models.general.data import LotData, check_start, lot_data, rows_of, schedule_at
from qualrun.models.general.sizes import check_lots, check_pyomo_size
from qualrun.models.groups.layout import lay_out_group, starting_batches
from qualrun.models.groups.sizes import check_highs_size
from qualrun.models.names import job_names, machine_names, warn_of_other_time
from qualrun.models.one_machine.layout import check_flow_size, lay_out
from qualrun.models.paper.data import paper_families
from qualrun.models.solvers.start import prefix_of, schedule_of

_METHODS = ("highs", "highs-flow", "general")
_TOLERANCE = 1e-4  # of a solver's whole numbers
_TIME_TOLERANCE = 1e-5  # as a part of the horizon, by which those numbers are multiplied


@dataclass(frozen=True)
class _Source:
    """What a model keeps, so that its solution can be read. `read` gets the instance and the model."""

    instance: Instance
    read: Callable[[Instance, Any], Schedule]

    def __deepcopy__(self, _: object) -> "_Source":
        return self  # a clone of the model is still of this very instance


def pyomo_model(instance: Instance, method: str = "highs", *, start: ScheduleLike | None = None) -> Any:
    """A new Pyomo model of the instance, indexed by its names. `pyomo_schedule` reads its solution.

    Warning: add constraints or another objective only to the model `general`. The others leave out schedules that
    the plain problem does not need, by the paper's (7), by the prefix or by dominance, and with a constraint of
    yours they can report a false optimum.

    Args:
        instance: what is to be scheduled.
        method: `general` takes any instance, allows every schedule and minimises the value. `highs` gives what that
            method solves: the paper's (1)-(7) or their extension to a group, which minimise the makespan, and
            `general` for all that they cannot take. `highs-flow` gives the flow model of one machine, which
            minimises the overhead.
        start: a schedule that the variables are set to, for a solver's warm start. A model that leaves it out gets
            one that is at least as good.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"a model is of an Instance, not {type(instance).__name__}; qualrun.read makes one")
    if method not in _METHODS:
        raise unknown_name("Pyomo model", method, _METHODS)
    features, schedule = features_of(instance), None if start is None else evaluate(instance, start)
    if method == "highs-flow" and features:
        raise InputError(f"{method} cannot take {' or '.join(features)}; the models highs and general can")
    if method == "general" or has_lot_features(instance):
        build, read = _general_model, _general_schedule
    elif features:
        build, read = _group_model, _group_schedule
    else:
        build, read = (_paper_model, _paper_schedule) if method == "highs" else (_flow_model, _flow_schedule)
    model = build(instance, schedule)
    model.qualrun_source = _Source(instance, read)
    return model


def pyomo_schedule(model: Any) -> Schedule:
    """The schedule that a solved model holds, checked and priced by the evaluator.

    Only the orders and the holds are read. A warning says if the model `general` has other times than they give.

    Args:
        model: a model from `pyomo_model`, or a clone of one, with a solver's solution loaded into its variables.
    """
    source = getattr(model, "qualrun_source", None)
    if not isinstance(source, _Source):
        raise InputError(f"a model that qualrun.pyomo_model made is needed, not this {type(model).__name__}")
    try:
        schedule = source.read(source.instance, model)
    except InputError as error:
        raise InputError(f"the model holds no schedule: {error}") from None
    if source.read is _general_schedule:
        _warn_of_other_times(model, schedule)
    return schedule


def _warn_of_other_times(model: Any, schedule: Schedule) -> None:
    timeline, names, done = timeline_of(schedule), machine_names(schedule.instance), Counter[int]()
    for entry in np.unique(timeline.load, return_index=True)[1]:
        done[row := timeline.machine[entry]] += 1
        at, moments = (names[row], done[row]), (timeline.start, timeline.begin, timeline.end)
        for component, ticks in zip((model.start, model.begin, model.C), moments, strict=True):
            own, true = component[at](exception=False), time_of(schedule.instance, ticks[entry])
            if own is not None and abs(own - true) > _TIME_TOLERANCE * (model.C[at].ub or true):
                warn_of_other_time(component[at].name, own, true)
                return


def _family_names(instance: Instance) -> list[str]:
    return [family.name for family in instance.families]


def _general_terms(instance: Instance) -> tuple[LotData, Any]:
    check_lots(instance, "highs")
    data = lot_data(instance, by_family=instance.lots is None)
    check_pyomo_size(data)
    from qualrun.models.general.pyomo_model import Terms

    families, scale = _family_names(instance), value_scale_of(instance)
    is_by_family = instance.lots is None and BATCH_TOOLS not in features_of(instance)
    return data, Terms(
        machine_names(instance),
        families,
        [families[kind.family] for kind in data.kinds] if is_by_family else job_names(instance),
        Fraction(data.step, scale_of(instance)),
        Fraction(data.value_step, scale),
        Fraction(data.base, scale),
    )


def _general_model(instance: Instance, start: Schedule | None) -> Any:
    data, terms = _general_terms(instance)
    from qualrun.models.general import pyomo_model as general_model
    from qualrun.models.general import pyomo_start as general_start

    model = general_model.build(data, terms)
    if start is not None:
        general_start.set_start(model, data, terms, rows_of(check_start(start, data), data))
    return model


def _group_model(instance: Instance, start: Schedule | None) -> Any:
    group = group_of(instance)
    layout = lay_out_group(group, group.horizon)
    check_highs_size(layout)
    from qualrun.models.groups import paper_model as group_paper_model

    names, in_users_unit = (machine_names(instance), _family_names(instance)), partial(time_of, instance)
    model = group_paper_model.build(layout, *names, in_users_unit)
    if start is not None:
        batches = starting_batches(layout, ledger_of(start)).tolist()
        group_paper_model.set_start(_zeroed(model), layout, batches, names, in_users_unit)
    return model


def _paper_model(instance: Instance, start: Schedule | None) -> Any:
    families = paper_families(instance, partial(time_of, instance))
    from qualrun.models.paper import model as paper_model

    model = paper_model.build(families)
    if start is not None:
        problem = prefix_problem(instance)
        ledger = ledger_of(schedule_of(problem, prefix_of(problem, start)))
        places = np.searchsorted(np.flatnonzero(columns_of(instance).jobs), ledger.family)
        paper_model.set_start(_zeroed(model), families, np.repeat(places, ledger.jobs).tolist())
    return model


def _flow_model(instance: Instance, start: Schedule | None) -> Any:
    problem = prefix_problem(instance)
    layout = lay_out(problem, "highs-flow", partial(time_of, instance))
    check_flow_size(layout)
    from qualrun.models.one_machine import flow_model

    model = flow_model.build(layout)
    if start is not None:
        flow_model.set_start(_zeroed(model), layout, prefix_of(problem, start).tolist())
    return model


def _zeroed(model: Any) -> Any:
    from pyomo.environ import Var

    for variable in model.component_data_objects(Var):
        variable.value = 0
    return model


def _general_schedule(instance: Instance, model: Any) -> Schedule:
    from qualrun.models.general.pyomo_start import solution_rows

    _chosen(model.P)
    data, terms = _general_terms(instance)
    rows = solution_rows(model, data, terms, lambda variable: variable.value or 0)
    times = Counter(row.kind for row in rows)
    for j, kind in enumerate(data.kinds):
        if times[j] != len(kind.rows):
            what = f"family {terms.kinds[j]!r}" if kind.rows[1:] else job_name(instance, kind.rows[0])
            raise InputError(f"it runs {what} {times[j]} times")
    return schedule_at(instance, data, rows)


def _group_schedule(instance: Instance, model: Any) -> Schedule:
    rows = {name: row for row, name in enumerate(machine_names(instance))}
    placed = sorted(_chosen(model.P), key=itemgetter(2))
    families = [index_of(instance)[name] for _, name, _ in placed]
    return price(instance, families, [1] * len(placed), [rows[k] for k, _, _ in placed])


def _paper_schedule(instance: Instance, model: Any) -> Schedule:
    return evaluate(instance, [name for name, _ in sorted(_chosen(model.P), key=itemgetter(1))])


def _flow_schedule(instance: Instance, model: Any) -> Schedule:
    problem, placed = prefix_problem(instance), sorted(_chosen(model.first, model.arc), key=itemgetter(-1))
    candidates = {instance.families[row].name: f for f, row in enumerate(problem.rows.tolist())}
    return schedule_of(problem, np.array([candidates[index[0]] for index in placed], dtype=np.int64))


def _chosen(*components: Any) -> list[Any]:
    """The indices of the binary variables that are 1. A solver may leave one without a value."""
    variables = [variable for component in components for variable in component.values()]
    if variables and all(variable.value is None for variable in variables):
        raise InputError("its variables have no values; solve it, and load the solution")
    for variable in variables:
        if min(abs(variable.value or 0), abs((variable.value or 0) - 1)) > _TOLERANCE:
            raise InputError(f"{variable.name} is {variable.value:g}, and must be 0 or 1")
    return [variable.index() for variable in variables if round(variable.value or 0)]
