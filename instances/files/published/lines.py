"""A text of whole numbers, read a line at a time so that every error can name its line."""

import re

from qualrun.instances.files.faults import shown
from qualrun.instances.problem.errors import InputError

_WHOLE = re.compile(r"-?[0-9]{1,18}")


class Line:
    """The words of one line, which are taken from the left."""

    def __init__(self, place: str, words: list[str]) -> None:
        self.place, self.words, self._taken = place, words, 0

    @property
    def left(self) -> int:
        """How many words are not yet taken."""
        return len(self.words) - self._taken

    def fault(self, message: str) -> InputError:
        """An error at this line."""
        return InputError(f"{self.place}: {message}")

    def number(self, what: str, least: int = 0, most: int | None = None) -> int:
        """Take a whole number."""
        if not self.left:
            raise self.fault(f"the line ends where {what} should follow")
        word = self.words[self._taken]
        self._taken += 1
        if not _WHOLE.fullmatch(word):
            raise self.fault(f"{what} must be a whole number of up to 18 digits, not {shown(word)}")
        if int(word) < least or (most is not None and int(word) > most):
            allowed = f"{least} or more" if most is None else f"from {least} to {most:,}"
            raise self.fault(f"{what} must be {allowed}, not {word}")
        return int(word)

    def end(self) -> None:
        """Refuse what is left."""
        if self.left:
            raise self.fault(f"the line should end after word {self._taken}, but has {len(self.words)} words")


class Lines:
    """The lines of a file, less blank ones and comments, which begin with #."""

    def __init__(self, name: str, texts: list[str]) -> None:
        numbered = ((number, text.split()) for number, text in enumerate(texts, 1))
        kept = [Line(f"{name}, line {number}", words) for number, words in numbered if words and words[0][0] != "#"]
        self._rest = kept[::-1]
        self.last = kept[-1] if kept else Line(name, [])

    def peek(self) -> str:
        """The text of the next line, with single spaces; empty at the end."""
        return " ".join(self._rest[-1].words) if self._rest else ""

    def next(self, what: str) -> Line:
        """Take a line."""
        if not self._rest:
            raise self.last.fault(f"the file ends where {what} should follow")
        return self._rest.pop()

    def row(self, count: int, what: str, least: int = 0, most: int | None = None) -> list[int]:
        """Take a line of just so many numbers."""
        line = self.next(what)
        numbers = [line.number(what, least, most) for _ in range(count)]
        line.end()
        return numbers

    def expect(self, text: str) -> None:
        """Take a line that must say this."""
        found, line = self.peek(), self.next(repr(text))
        if found != text:
            raise line.fault(f"expected {text!r}, not {shown(found)}")

    def end(self) -> None:
        """Refuse what is left."""
        if self._rest:
            raise self._rest[-1].fault("by the counts at its top, the file should have ended before this line")
