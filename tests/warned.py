"""A test of a warning by its code, which stays when its words change."""

from contextlib import contextmanager

import pytest

from qualrun import QualrunWarning


@contextmanager
def warned(code):
    """The block must give warnings of this code, and of no other."""
    with pytest.warns(QualrunWarning) as said:
        yield
    assert {each.message.code for each in said if each.category is QualrunWarning} == {code}
