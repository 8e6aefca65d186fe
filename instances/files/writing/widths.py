"""How much room a text takes."""

import unicodedata


def width_of(text: str) -> int:
    """In letters of one width. An East Asian character takes two, and an accent none."""
    if text.isascii():
        return len(text)
    return sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in text if not unicodedata.combining(c))
