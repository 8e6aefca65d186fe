"""What qualrun raises and warns with."""

from collections.abc import Iterable
from difflib import get_close_matches

_MOST_LISTED = 20


class InputError(ValueError):
    """The input cannot be used. The message names the cause, one fault a line."""


class QualrunWarning(UserWarning):
    """The work goes on, but perhaps not as the user expects.

    Args:
        message: the cause and the remedy. Its words may change from release to release.
        code: the kind of warning, such as `unused-columns`. It does not change, so a program may test it.
    """

    def __init__(self, message: str = "", code: str = "other") -> None:
        super().__init__(message)
        self.code = code

    def as_dict(self) -> dict[str, str]:
        """The code and the message, for JSON."""
        return {"code": self.code, "message": str(self)}


def unknown_name(what: str, name: object, valid: Iterable[str]) -> InputError:
    """An error that answers a wrong name with the nearest valid one, and with all of them if they are few."""
    names = list(valid)
    message = f"unknown {what} {name!r}"
    if nearest := get_close_matches(str(name), names, n=1):
        message += f"; did you mean {nearest[0]!r}?"
    if 0 < len(names) <= _MOST_LISTED:
        message += f" (valid: {', '.join(names)})"
    return InputError(message)
