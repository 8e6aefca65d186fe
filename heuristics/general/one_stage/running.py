"""What one lot does to a machine and adds to the value, for the kernels."""

from qualrun.engine.compiled import inlined
from qualrun.engine.stepping import step
from qualrun.instances.problem.job_table import JobTable


@inlined
def setup_of(table: JobTable, set_up: int, family: int) -> int:
    """The setup from one family to another."""
    return table.setups[table.setup_row[set_up], family] * (family != set_up)  # type: ignore[no-any-return]


@inlined
def turn(
    table: JobTable, machine: int, lot: int, clock: int, set_up: int, done: int, limits: tuple[int, int]
) -> tuple[int, int, int]:
    """The lot's start, that of its processing, and its end. `limits` are its family's count limit and expiry."""
    family = table.family[lot]
    processing = table.processing[table.timing[lot], machine]
    start, _, end = step(
        max(clock, table.release[lot]),
        setup_of(table, set_up, family),
        table.qual_run[family],
        processing,
        done,
        limits[0],
        limits[1],
        table.down,
        table.first_down[machine],
        table.first_down[machine + 1],
    )
    return start, end - processing, end


@inlined
def cost_of(table: JobTable, lot: int, start: int, begin: int, end: int) -> int:
    """The lot's part of the value: all but the makespan is a sum of these."""
    cost = table.tardiness_price[lot] * max(0, end - table.due[lot]) + table.lost_price * (begin - start)
    cost += table.flow_price[lot] * (end - table.release[lot])
    return cost + table.excess_price * max(0, begin - table.start_by[lot])  # type: ignore[no-any-return]


@inlined
def slope_of(table: JobTable, lot: int, begin: int, end: int) -> int:
    """What the lot's cost changes by if it runs one tick earlier."""
    slope = table.flow_price[lot] + table.tardiness_price[lot] * (end > table.due[lot])
    return slope + table.excess_price * (begin > table.start_by[lot])  # type: ignore[no-any-return]
