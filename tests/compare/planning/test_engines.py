"""What an engine does not name, it does not get."""

from dataclasses import replace

import pytest

from qualrun import Family, InputError, Instance, Lot, Machine, Operation, solve
from qualrun.compare.planning.methods import METHODS
from qualrun.instances.problem import features
from qualrun.instances.problem.instance import features_of

A, B = Family("A", 1, 6, 2, 30, 1), Family("B", 1, 7, 3, 40, 1)


def with_lot(objective="makespan", machines=None, **own):
    return Instance([A, B], lots=[Lot("a", "A", **own), Lot("b", "B")], objective=objective, machines=machines)


WITH_FEATURE = {
    features.SEVERAL_MACHINES: Instance([A, B], machines=2),
    features.LIMITS_IN_TIME: Instance([replace(A, valid_for=5), B]),
    features.ARRIVALS: with_lot(release=1),
    features.OWN_TIMES: with_lot(processing=5),
    features.DEDICATION: Instance([A, B], machines=2, lots=[Lot("a", "A", machines=["T2"]), Lot("b", "B")]),
    features.DOWN_WINDOWS: with_lot(machines=[Machine("T", down=[(3, 4)])]),
    features.PAIR_SETUPS: Instance([A, B], setups={("A", "B"): 1}),
    features.OBJECTIVES["tardiness"]: with_lot("makespan,tardiness", due=9),
    features.OBJECTIVES["flow_time"]: with_lot("makespan,flow_time"),
    features.OBJECTIVES["lost_time"]: with_lot("makespan,lost_time"),
    features.OBJECTIVES["queue_time_excess"]: with_lot("makespan,queue_time_excess", start_by=1),
    features.ROUTES: Instance([A, B], lots=[Lot("a", route=[Operation("A"), Operation("B")])]),
    features.BATCH_TOOLS: with_lot(machines=[Machine("T", capacity=2)]),
    features.SETUPS_AHEAD: with_lot(machines=[Machine("T", setup_ahead=True)], release=1),
}
UNNAMED = [
    pytest.param(method, engine, feature, id=f"{engine.module}.{engine.function}-{feature}")
    for method in METHODS.values()
    for engine in method.engines
    for feature in sorted(WITH_FEATURE.keys() - engine.features)
]


def test_each_feature_has_an_instance_with_no_other():
    assert WITH_FEATURE.keys() == features.GROUP_FEATURES | features.LOT_FEATURES | features.SHOP_FEATURES
    for feature, instance in WITH_FEATURE.items():
        needs = {features.DEDICATION: features.SEVERAL_MACHINES, features.SETUPS_AHEAD: features.ARRIVALS}
        assert set(features_of(instance)) == {feature, needs.get(feature, feature)}


@pytest.mark.parametrize(("method", "engine", "feature"), UNNAMED)
def test_an_engine_refuses_each_feature_that_it_does_not_name(method, engine, feature, monkeypatch):
    monkeypatch.setitem(METHODS, "alone", replace(method, name="alone", engines=(engine,)))
    with pytest.raises(InputError, match=f"alone cannot take [^;]*{feature}[^;]*; these can: "):
        solve(WITH_FEATURE[feature], "alone")


def test_the_engines_that_rest_on_the_removal_argument_name_no_feature_of_lots():
    general = {e.module for m in METHODS.values() for e in m.engines if e.features & features.LOT_FEATURES}
    assert general == {
        *("models.general.one_stage.bnb", "models.shop_bnb"),
        *("models.solvers.cpsat_lots", "models.solvers.highs_lots"),
        *("heuristics.general.search", "heuristics.general.rules", "heuristics.grouped"),
    }


@pytest.mark.parametrize(
    "instance",
    [
        with_lot(release=-5, due=3, start_by=0, weight=4, processing=6),
        with_lot("makespan=2,tardiness,queue_time_excess", due=1000, start_by=1000),
        with_lot("makespan,tardiness", due=0, weight=0),
        with_lot(machines=[Machine("T", processing={"A": 6}, down=[(-4, 0), (5, 5), (1000, 2000)])]),
        Instance([replace(A, valid_for=1000), B], setups={("A", "B"): 3}),
    ],
)
def test_what_cannot_change_the_value_keeps_no_engine_away(instance):
    assert (features_of(instance), solve(instance, "csh").makespan) == ((), 18)
