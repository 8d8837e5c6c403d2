"""How far a fit has come, for whoever shows that. The solvers write it only if it is watched."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass
class Watch:
    """The state of the fits under way.

    Attributes
    ----------
    n_passes, share_read
        How many passes over a large X have begun, and how much of X the latest has read.
    n_solved, gap, n_columns
        How many members are done, and the latest certificate's gap and working set.
    """

    n_passes: int = 0
    share_read: float = 1.0
    n_solved: int = 0
    gap: float | None = None
    n_columns: int = 0


WATCH: ContextVar[Watch | None] = ContextVar("watch", default=None)


@contextmanager
def watching() -> Iterator[Watch]:
    """Give the state of the fits that a block makes."""
    token = WATCH.set(watch := Watch())
    try:
        yield watch
    finally:
        WATCH.reset(token)
