"""A planner's own list of lots, read as a schedule."""

import io

import pytest

from qualrun import Family, InputError, Instance, QualrunWarning, read_schedule

pytestmark = pytest.mark.filterwarnings("error")

FAB = Instance([Family("A", 2, 10, 5, 60, 1), Family("B", 1, 10, 5, 60, 1)], lots={"A": ["L1", "L2"], "B": ["L3"]})


@pytest.mark.parametrize("text", ["L2\nL3\nL1", "Lot\nL2\nL3\nL1", "Xa,Wafers\nL2,25\nL3,25\nL1,24"])
def test_lots_need_no_families_beside_them(text):
    schedule = read_schedule(io.StringIO(text), FAB)
    assert schedule.lots == ("L2", "L3", "L1")
    assert schedule == read_schedule(io.StringIO("A\nB\nA"), FAB)


@pytest.mark.parametrize(
    ("text", "message"), [("Lot\nL2\nL3", "it lacks 'L1'"), ("Lot\nL2\nL3\nL11", "'L11' is not among")]
)
def test_a_lot_that_is_missing_or_unknown_is_named(text, message):
    with pytest.raises(InputError, match=message):
        read_schedule(io.StringIO(text), FAB)


@pytest.mark.parametrize(("heading", "cell"), [("Seq", "{}"), ("Planned start", "2026-03-02 0{}:00")])
def test_a_column_that_gives_another_order_is_named(heading, cell):
    def lots(*places):
        rows = [f"L{lot},{cell.format(place)}" for lot, place in enumerate(places, 1)]
        return read_schedule(io.StringIO("\n".join([f"Lot,{heading}", *rows])), FAB).lots

    assert lots(1, 2, 3) == ("L1", "L2", "L3")
    with pytest.warns(QualrunWarning, match="gives another order"):
        assert lots(3, 1, 2) == ("L1", "L2", "L3")
