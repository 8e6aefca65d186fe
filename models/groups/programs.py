"""Linear programs that leave the caller's own HiGHS alone. They only suggest prices; no proof rests on them."""

from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray

INFINITY = highspy.kHighsInf

_PRIMAL_SIMPLEX = 4  # new columns leave the basis feasible


class ColumnProgram:
    """A minimisation over columns of zero or more, with fixed rows, for column generation.

    HiGHS keeps one scheduler for each calling thread, and refuses a run that asks it for another number of threads.
    So each program is solved on a thread of its own, which ends with it.
    """

    def __init__(self, lowest: ArrayLike, highest: ArrayLike) -> None:
        self._highs, self._thread = highspy.Highs(), ThreadPoolExecutor(1)
        for option, value in (("output_flag", False), ("threads", 1), ("simplex_strategy", _PRIMAL_SIMPLEX)):
            self._highs.setOptionValue(option, value)
        for low, high in zip(np.asarray(lowest).tolist(), np.asarray(highest).tolist(), strict=True):
            self._highs.addRow(low, high, 0, np.empty(0, np.int32), np.empty(0))
        self.pivots = 0  # of the last solve

    def add_column(self, cost: float, rows: ArrayLike, values: ArrayLike) -> None:
        """Add a column with these values in these rows."""
        places = np.asarray(rows, np.int32)
        self._highs.addCol(cost, 0, INFINITY, len(places), places, np.asarray(values, np.float64))

    def allow(self, first: int, is_allowed: NDArray[np.bool_]) -> None:
        """Of the columns from `first` on, hold those that are not allowed at zero."""
        count = len(is_allowed)
        columns = np.arange(first, first + count, dtype=np.int32)
        self._highs.changeColsBounds(count, columns, np.zeros(count), np.where(is_allowed, INFINITY, 0.0))

    def solve(self) -> tuple[float, NDArray[np.float64]] | None:
        """The least cost and the size of each row's dual value; None if HiGHS did not find them."""
        self._thread.submit(self._highs.run).result()
        self.pivots = max(0, self._highs.getInfo().simplex_iteration_count)
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        return self._highs.getObjectiveValue(), np.abs(self._highs.getSolution().row_dual)
