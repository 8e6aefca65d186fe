"""Machine arithmetic for the kernels."""

from typing import Any, TypeAlias

import numpy as np
from numba import boolean
from numba.extending import intrinsic
from numpy.typing import NDArray

from qualrun.engine.compiled import inlined

Records: TypeAlias = NDArray[Any]  # a structured array; kernels read its fields as attributes
Record: TypeAlias = Any

NEVER = 2**63 - 1  # the cost of the impossible; nothing may be added to it


def record_type(*whole: str, real: tuple[str, ...] = ()) -> np.dtype[np.void]:
    """A record of int64 fields, and of float64 ones named in `real`."""
    return np.dtype([(name, np.int64) for name in whole] + [(name, np.float64) for name in real], align=True)


@intrinsic  # type: ignore[untyped-decorator]
def _trailing_zeros(_: object, number: Any) -> Any:
    def build(context: Any, builder: Any, _: object, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(boolean, False))

    return number(number), build


@inlined
def lowest_bit(mask: int) -> int:
    """The index of the lowest set bit."""
    return _trailing_zeros(mask)  # type: ignore[no-any-return]


@inlined
def ceil_div(jobs: int, size: int) -> int:
    """ceil(jobs / size) for two positive job counts, by the fast unsigned 32-bit division."""
    return np.int64(np.uint32(jobs - 1) // np.uint32(size)) + 1  # type: ignore[return-value]


@inlined
def stirred(digest: int, value: int) -> int:
    """A non-negative hash of a hash and one more number. It works unsigned, where overflow is defined."""
    mixed = np.uint64(digest ^ value) * np.uint64(0x2545F4914F6CDD1D)
    return np.int64((mixed ^ (mixed >> np.uint64(29))) & np.uint64(NEVER))  # type: ignore[return-value]
