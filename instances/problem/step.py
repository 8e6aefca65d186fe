"""The rule, stated once: what running a load does on a machine. Kernels compile these very functions."""

from typing import Any


def has_expired(done: Any, count_limit: Any, moment: Any, expiry: Any) -> Any:
    """Whether a family needs a qual-run on a machine that has run `done` jobs. It takes arrays too."""
    return (done > count_limit) | (moment > expiry)


def ready_time(clock: int, arrival: int, setup: int, setup_ahead: int) -> int:
    """When a machine that is free at `clock` can turn to a load whose last job comes at `arrival`."""
    return max(clock, arrival - setup * setup_ahead)


def renewed(done: int, end: int, threshold: int, valid_for: int) -> tuple[int, int]:
    """A family's count limit and expiry after a load of it, which was the machine's `done`th and ends at `end`."""
    return done + threshold, end + valid_for


def step(
    ready: int,
    setup: int,
    qual_run: int,
    processing: int,
    done: int,
    count_limit: int,
    expiry: int,
    down: Any,
    first_window: int,
    last_window: int,
) -> tuple[int, bool, int]:
    """When the machine turns to a load, whether it pays the qual-run, and when the load ends.

    `ready` is its `ready_time`, or its hold if that is later. `down[first_window:last_window]` are its windows.
    Waiting never shortens the work, so a lot that does not fit before a window can next start at its end.
    """
    start, window, beyond = ready, first_window, last_window
    while window < beyond:  # bisect for the first window that is not over
        middle = (window + beyond) >> 1
        if down[middle, 1] <= start:
            window = middle + 1
        else:
            beyond = middle
    while True:
        pays = has_expired(done, count_limit, start, expiry)
        end = start + setup + processing + (qual_run if pays else 0)
        if window == last_window or end <= down[window, 0]:
            return start, pays, end
        start = down[window, 1]
        window += 1
