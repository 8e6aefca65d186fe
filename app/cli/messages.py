"""The exit codes, and the one way to speak on standard error."""

import contextlib
import sys

FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130
BROKEN_PIPE = 141


def say(message: str) -> None:
    """Print on standard error. Control characters, which a file can bring in, are shown and not obeyed."""
    shown = "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in message)
    with contextlib.suppress(OSError):
        print(f"qualrun: {shown}", file=sys.stderr, flush=True)
