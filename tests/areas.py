"""A wet bench and a furnace, with a plan that has a shared load, a hold and a lot that comes back."""

from qualrun import Family, Instance, Load, Lot, Machine, Operation, Plan, Result, evaluate

SIX = "2026-03-02 06:00"
_ROUTE = [Operation("clean"), Operation("oxide", min_wait=5, max_wait=40)]
AREA = Instance(
    [Family("clean", None, 20, 0, 0, None), Family("oxide", None, 200, 10, 60, None, valid_for=120)],
    machines=[Machine("F1", runs=["oxide"], capacity=2, free_at=100), Machine("W1", runs=["clean"])],
    lots=[Lot("a", route=[*_ROUTE, Operation("clean")], due=300), Lot("b", route=_ROUTE)],
    objective={"queue_time_excess": 10, "flow_time": 1},
    time_unit="min",
)


def plan_of(instance, schedule, start_at=None):
    return Plan(Result("mine", evaluate(instance, schedule), None, 0), start_at=start_at)


def area_plan(hold=50, start_at=SIX):
    return plan_of(AREA, {"W1": [Load("W1", [("a", 1)], hold), "b", ("a", 3)], "F1": [["a", "b"]]}, start_at)
