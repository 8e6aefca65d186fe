"""A number as its format shows it, for the formats that spell an id or a unit: `000000`, `"L"0.00`, `0 "min"`."""

import operator
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

_TOKEN = re.compile(r'"[^"]*"|\\.|[_*].|\[[^\]]*\]|general|.', re.IGNORECASE | re.DOTALL)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)(-?\d+(?:\.\d+)?)\]")
_TESTS = {
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "=": operator.eq, "<>": operator.ne,
}  # fmt: skip
_DIGITS = ("0", "#", "?")
_DATE_CODES = re.compile(r"[ymdhs]|\[(h+|m+|s+)\]", re.IGNORECASE)
_LARGEST_EXACT = 1e15


class _Section(NamedTuple):
    """One of a format's parts between semicolons."""

    condition: tuple[str, float] | None
    before: str
    between: list[str]  # the texts between the places of the whole part, if there is any
    after: str
    zeros: int  # digits that the whole part is padded to
    decimals: int
    grouped: bool


class NumberFormat:
    """A format's code, parsed. Digits are never rounded away, so that two ids stay two."""

    def __init__(self, code: str) -> None:
        parts: list[list[str]] = [[]]
        for token in _TOKEN.findall(code):
            parts.append([]) if token == ";" else parts[-1].append(token)
        self.is_date = any(map(_DATE_CODES.fullmatch, parts[0]))
        self.has_year = any(token in ("y", "Y") for token in parts[0])
        self.has_clock = any(token in ("h", "H") for token in parts[0]) and any(t in ("d", "D") for t in parts[0])
        self._sections = [_section(tokens) for tokens in parts[:3]]
        self._padding = len(code) if set(code) == {"0"} else 0
        self.is_plain = (
            self.is_date
            or {"E", "e", "/", "@"}.intersection(parts[0]) != set()
            or all(
                not (s.before or s.between or s.after) and s.zeros <= 1 and not s.decimals and not s.grouped
                for s in self._sections[: None if self._sections[0].condition else 1]
            )
        )

    def all_shown(self, numbers: Sequence[float]) -> Sequence[str | None]:
        """The text of each number. The usual format of ids, which only pads them, is applied to all at once."""
        if self._padding and all(map(float.is_integer, numbers)) and min(numbers) >= 0:
            padded = min(10 ** (self._padding - 1), _LARGEST_EXACT)
            return [str(int(number)).zfill(self._padding) if number < padded else None for number in numbers]
        texts = {number: self.shown(number) for number in set(numbers)}
        return list(map(texts.__getitem__, numbers))

    def shown(self, number: float) -> str | None:
        """The text of the number, if that says more than its digits."""
        for section in self._sections if 0 <= number < _LARGEST_EXACT else ():
            if section.condition is None or _TESTS[section.condition[0]](number, section.condition[1]):
                text = _text(section, number)
                return (
                    None if text.isdecimal() and (text[0] != "0" or text == "0") and int(text) == number else text
                )
        return None


def _section(tokens: list[str]) -> _Section:
    condition, texts, zeros, decimals, grouped, in_fraction = None, [""], 0, 0, False, False
    for token in tokens:
        if match := _CONDITION.fullmatch(token):
            condition = (match[1], float(match[2]))
        elif token in _DIGITS and in_fraction:
            decimals += token == "0"
        elif token in _DIGITS or token.lower() == "general":
            zeros += token == "0"
            texts.append("")
        elif token == "." and not in_fraction and not texts[-1].strip():
            in_fraction = True
        elif token == ",":
            grouped = True
        elif token.startswith("[$"):  # a currency's place may hold a unit, as in [$h-407]
            texts[-1] += token[2:-1].partition("-")[0]
        elif len(token) == 1:
            texts[-1] += token
        elif token[0] in '"\\':
            texts[-1] += token[1:-1] if token[0] == '"' else token[1]
    before, *between, after = texts if len(texts) > 1 else [*texts, ""]
    between = between if any(between) else []
    return _Section(condition, before.lstrip(), between, after.rstrip(), zeros, decimals, grouped)


def _text(section: _Section, number: float) -> str:
    _, before, between, after, zeros, decimals, grouped = section
    number *= 100 if "%" in after else 1
    if number.is_integer():
        whole, fraction = str(int(number)), ""
    else:
        whole, fraction = format(Decimal(f"{number:.15g}"), "f").partition(".")[::2]
    whole = (f"{int(whole):,}" if grouped else whole).zfill(zeros)
    if between:  # as in 000-0000: the digits fill the places from the right
        digits = [whole[: -len(between)], *whole[-len(between) :].rjust(len(between), "0")]
        whole = "".join(digit + text for digit, text in zip(digits, [*between, ""], strict=True))
    if fraction or decimals:
        whole += "." + fraction.ljust(decimals, "0")
    return before + whole + after
