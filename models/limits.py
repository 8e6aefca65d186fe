"""How large a model is built. Each limit is checked by counting, before any building."""

from qualrun.instances.problem.errors import InputError

MOST_PAPER_COEFFICIENTS = 3_000_000
MOST_FLOW_ARCS = 600_000
MOST_PREFIX_FAMILIES = 2_000
MOST_PREFIX_JOBS = 20_000
MOST_GROUP_BATCHES = 30_000
MOST_ORDERED_PAIRS = 100_000
MOST_LOTS = {"cpsat": 2000, "highs": 300}
MOST_JOB_PAIRS = 40_000  # CP-SAT has an arc for each pair that it must order, and needs over 1 GB at 90,000
MOST_LOT_PLACES = 100_000
MOST_TRIES = 20_000  # of lots against down windows


def check_size(method: str, size: float, limit: int, what: str) -> None:
    """Refuse a model that is too large, and name a method that can do it."""
    if size > limit:
        raise InputError(
            f"this instance is too large for {method}: its model would have {size:,.0f} {what}, and the "
            f"limit is {limit:,}; the method bnb solves or bounds an instance of any size"
        )
