"""The one stopping rule: a member is done at the tolerance, at a stall or at the deadline."""

import math
import time
from dataclasses import dataclass, field

from sqrtbench.algorithms.result import Stage
from sqrtbench.core.certificate import Certificate, best_of
from sqrtbench.core.problem import Member
from sqrtbench.core.watch import WATCH

# A relative gap this small is rounding: no further step can be told from the last.
_ROUNDING_GAP = 2e-15
# A member has stalled if its gap has not halved for this many steps, and for that many times as
# many as came before. No clock is read, so a second run ends where the first did.
_PATIENCE, _PATIENCE_GROWTH = 5000, 9


class Limits:
    """The tolerance and the clock of one call."""

    def __init__(self, tol: float, max_time: float | None, verbose: bool = False) -> None:
        self.tol, self.verbose = max(tol, _ROUNDING_GAP), verbose
        self.began = time.perf_counter()
        self.deadline = math.inf if max_time is None else self.began + max_time

    def is_over(self) -> bool:
        """Return whether the time is up."""
        return time.perf_counter() >= self.deadline


@dataclass(slots=True, eq=False)
class Progress:
    """How far one member of a batch has come.

    Attributes
    ----------
    place, member, limits
        Where its result goes, what it is, and when to stop.
    best, history
        Its best certificate, and a record of each one.
    n_steps, halved_at, gap_to_halve
        The steps taken for it, how many those were when its gap last halved, and that gap.
    is_stuck
        Whether its method has ended, with no column missing.
    """

    place: int
    member: Member
    limits: Limits
    best: Certificate | None = None
    history: list[Stage] = field(default_factory=list)
    n_steps: int = 0
    halved_at: int = 0
    gap_to_halve: float = math.inf
    is_stuck: bool = False

    def record(self, found: Certificate, method: str = "start", n_columns: int = 0) -> bool:
        """Take note of a certificate; return whether the gap has halved."""
        self.best = found if self.best is None else best_of(self.member, self.best, found)
        if has_halved := self.best.gap < self.gap_to_halve / 2:
            self.gap_to_halve, self.halved_at = self.best.gap, self.n_steps
        seconds = time.perf_counter() - self.limits.began
        self.history.append(Stage(seconds, self.best.gap, method, n_columns))
        if watch := WATCH.get():
            watch.gap, watch.n_columns = self.best.gap, n_columns
        if self.limits.verbose:
            print(self.history[-1], flush=True)
        return has_halved

    def is_done(self) -> bool:
        """Return whether to stop, once it has a certificate."""
        if self.best is None:
            return False
        has_stalled = self.n_steps - self.halved_at > _PATIENCE + _PATIENCE_GROWTH * self.halved_at
        is_solved = self.best.gap <= self.limits.tol
        return is_solved or self.is_stuck or has_stalled or self.limits.is_over()
