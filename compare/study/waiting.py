"""A connection to SQLite that waits for other programs, and says so."""

import sqlite3
import warnings
from collections.abc import Callable
from typing import Any

from qualrun.instances.problem.errors import QualrunWarning

_QUIET_SECONDS = 1.0  # a reader that is done sooner goes unmentioned
_PRIMARY_CODE = 0xFF


class PatientConnection(sqlite3.Connection):
    """Another program's open query keeps the file from being written. No run is lost for that."""

    def __init__(self, file: Any) -> None:
        super().__init__(file, _QUIET_SECONDS)
        self._file = file

    def execute(self, *arguments: Any) -> Any:
        """Run a statement."""
        return self._patiently(super().execute, *arguments)

    def executemany(self, *arguments: Any) -> Any:
        """Run a statement for each row of a list."""
        return self._patiently(super().executemany, *arguments)

    def commit(self) -> None:
        """Write the transaction."""
        self._patiently(super().commit)

    def _patiently(self, action: Callable[..., Any], *arguments: Any) -> Any:
        said = False
        while True:
            try:
                return action(*arguments)
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode & _PRIMARY_CODE != sqlite3.SQLITE_BUSY:
                    raise
            if not said:
                message = (
                    f"waiting for another program that holds {self._file} open in a query; close the file there, "
                    "and the study goes on. To look at a study while it runs, open a copy"
                )
                warnings.warn(message, QualrunWarning, stacklevel=2)
                said = True
