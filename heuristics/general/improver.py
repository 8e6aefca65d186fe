"""What the search's driver asks of each way to improve a schedule, and the temperature of those that anneal."""

from typing import NamedTuple, Protocol

from qualrun.engine.arithmetic import Record, Records
from qualrun.engine.compiled import inlined
from qualrun.instances.problem.arrays import Ints
from qualrun.instances.problem.job_table import JobTable
from qualrun.instances.problem.schedule import Schedule
from qualrun.instances.problem.timing import Orders

STEERING = ("temperature", "hottest", "rate")  # the fields of a record that `steer` works on

_GAIN = 0.01  # the share of the temperature that an uphill move takes away
_COLDEST = 0.01
_QUENCH = 0.03  # the last share of a cycle, in which no move goes uphill


class Problem(NamedTuple):
    """What is searched. A job costs `move_price` off the machine in row `home[job]`, unless that row is -1."""

    table: JobTable
    home: Ints
    move_price: int
    is_shop: bool  # whether it has routes, loads or setups ahead

    def limit_temperature(self, chains: Records, job: float) -> None:
        """Give a chain its highest temperature, and a first one, from the prices and the mean time of a job."""
        table = self.table
        price = (
            1 + float((table.tardiness_price + table.flow_price).mean()) + table.lost_price + table.makespan_price
        )
        chains["hottest"] = 100 * job * (price + table.excess_price) + self.move_price
        chains["temperature"] = chains["temperature"] or 0.03 * job * price


class Improver(Protocol):
    """It works in *cycles*, each from a given schedule. Work is counted in units of about 10 ns."""

    first_cycle: int  # the work of a cycle that shows what it can do
    longest_cycle: int  # beyond this, more cycles do better than longer ones

    @staticmethod
    def suits(problem: Problem) -> bool:
        """Whether it prices every schedule of the instance rightly, and is worth trying on it."""

    def __init__(self, problem: Problem, seed: int) -> None: ...

    def begin(self, schedule: Schedule, work: float) -> None:
        """Start a cycle of about so much work from the schedule."""

    def improve(self, work: int, progress: float) -> None:
        """Do so much work, at this share of the cycle."""

    @property
    def value(self) -> int:
        """The least value met, with the price of moved jobs."""

    def orders(self) -> Orders:
        """The orders that have that value."""


@inlined
def steer(chain: Record, went_uphill: bool) -> None:
    """Adjust the temperature after a move, so that the share of moves that are kept uphill stays near the `rate`.

    The right temperature differs a thousandfold between instances, and that share hardly does.
    """
    factor = 1 + _GAIN * (chain.rate - went_uphill)
    chain.temperature = min(max(chain.temperature * factor, _COLDEST), chain.hottest)


def cooled(hot: float, cold: float, progress: float) -> float:
    """The rate of uphill moves at this share of a cycle."""
    return float(hot * (cold / hot) ** progress * (progress < 1 - _QUENCH))
