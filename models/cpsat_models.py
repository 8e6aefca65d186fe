"""The general CP-SAT model in the user's own names and unit of time, and the way from a solution to a schedule."""

from fractions import Fraction

from ortools.sat.python import cp_model

from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.evaluator import ScheduleLike, evaluate
from qualrun.instances.problem.instance import Instance, scale_of, time_of
from qualrun.instances.problem.quantities import checked_moment
from qualrun.instances.problem.schedule import Schedule, timeline_of
from qualrun.instances.problem.scoring import value_scale_of
from qualrun.models.general.cpsat_model import GeneralModel
from qualrun.models.general.data import check_start, lot_data, rows_of, schedule_at
from qualrun.models.general.sizes import check_cpsat_size, check_lots
from qualrun.models.limits import check_size
from qualrun.models.names import job_names, machine_names, warn_of_other_time
from qualrun.models.rounding import CPSAT


class ScheduleModel(cp_model.CpModel):
    """A CpModel with the variables of one instance. docs/models.md lists them."""

    def __init__(self, instance: Instance, may_wait: bool) -> None:
        super().__init__()
        check_lots(instance, "cpsat")
        data = lot_data(instance, in_ticks=True)
        check_cpsat_size(data, may_wait)
        prices = sum(c.price for c in data.charges) + data.makespan_price + data.lost_price * instance.jobs
        check_size("cpsat_model", data.horizon, CPSAT.time, "steps of time")
        check_size("cpsat_model", data.horizon * prices, CPSAT.value, "steps of value")
        self.instance, self.general = instance, GeneralModel(data, self, may_wait)
        jobs, machines = dict(zip(job_names(instance), self.general.jobs, strict=True)), machine_names(instance)
        self.start = {name: job.start for name, job in jobs.items()}
        self.begin = {name: job.begin for name, job in jobs.items()}
        self.end = {name: job.end for name, job in jobs.items()}
        self.pays_qual_run = {name: job.pays for name, job in jobs.items()}
        self.on = {(name, machines[k]): flag for name, job in jobs.items() for k, flag in job.on.items()}
        names = {job: name for name, job in jobs.items()}
        self.joins = {(name, names[to]): flag for job, name in names.items() for to, flag in job.joins.items()}
        self.makespan, self.lost_time = self.general.makespan, self.general.lost_time
        self.proto.objective.offset += data.base / data.value_step
        self.proto.objective.scaling_factor = data.value_step / value_scale_of(instance)

    def time(self, amount: float) -> int:
        """A time in the instance's unit as the whole number that the model's variables hold."""
        ticks = Fraction(str(checked_moment(amount, "a time"))) * scale_of(self.instance)
        if ticks.denominator > 1:
            raise InputError(f"the model's times are multiples of {time_of(self.instance, 1)}, and {amount} is not")
        return int(ticks)


def cpsat_model(instance: Instance, *, start: ScheduleLike | None = None, may_wait: bool = False) -> ScheduleModel:
    """A new CP-SAT model of the instance, whose solutions are its schedules. `cpsat_schedule` reads one.

    Args:
        instance: what is to be scheduled.
        start: a schedule that the solver gets as a hint.
        may_wait: let a solution start a load later than a schedule would, wherever that cannot lower the value.
            That is far quicker to solve, but it can meet a constraint of yours by a wait that no schedule has.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"a model is of an Instance, not {type(instance).__name__}; qualrun.read makes one")
    model = ScheduleModel(instance, may_wait)
    if start is not None:
        data = model.general.data
        model.general.hint(rows_of(check_start(evaluate(instance, start), data), data))
    return model


def cpsat_schedule(model: ScheduleModel, solver: cp_model.CpSolver) -> Schedule:
    """The schedule that a solver has found, checked and priced by the evaluator.

    Only the orders and the holds are read. A warning says if the solution has other times than they give.

    Args:
        model: a model from `cpsat_model`.
        solver: the CpSolver that has last solved it.
    """
    if not isinstance(model, ScheduleModel) or not isinstance(solver, cp_model.CpSolver):
        raise InputError("a model that qualrun.cpsat_model made is needed, and the CpSolver that has solved it")
    try:
        response = solver.response_proto
    except RuntimeError:
        raise InputError("the solver holds no schedule: it has not solved the model") from None
    if len(response.solution) != len(model.proto.variables):
        cause = "it has solved another model" if len(response.solution) else f"it ended {response.status.name}"
        raise InputError(f"the solver holds no schedule: {cause}")
    schedule = schedule_at(model.instance, model.general.data, model.general.rows(solver.value))
    _warn_of_other_times(model, solver, schedule)
    return schedule


def _warn_of_other_times(model: ScheduleModel, solver: cp_model.CpSolver, schedule: Schedule) -> None:
    timeline, names = timeline_of(schedule), list(model.end)
    for job, true in zip(timeline.job.tolist(), timeline.end.tolist(), strict=True):
        if (own := solver.value(model.end[names[job]])) != true:
            warn_of_other_time(f"end[{names[job]!r}]", *(time_of(model.instance, each) for each in (own, true)))
            return
