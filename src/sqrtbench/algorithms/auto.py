"""The default solver: a table that picks a method, and one rule for giving way to the next.

The table has a row of methods for each kind of problem, with the iterations that each may take for
one digit of the gap. A method that takes more gives way to the next in its row, for good. Pivots
open every row, since they are exact and a small support needs few. They close it too, since no
conditioning slows them. docs/architecture.md gives the evidence.
"""

import math
from collections.abc import Iterator
from operator import attrgetter

from sqrtbench.algorithms.methods.admm.splitting import Admm
from sqrtbench.algorithms.methods.cd.descent import Descent
from sqrtbench.algorithms.methods.fista import Fista
from sqrtbench.algorithms.methods.forms import Accepts, has_small_residual
from sqrtbench.algorithms.methods.homotopy.pivots import Pivots, expected_iterations
from sqrtbench.algorithms.methods.method import Method
from sqrtbench.algorithms.methods.newton.proximal import Newton
from sqrtbench.algorithms.methods.polish import Polish
from sqrtbench.algorithms.methods.primal_dual import PrimalDual
from sqrtbench.algorithms.workspace.gram import MOST_GRAM_COLUMNS
from sqrtbench.algorithms.workspace.subproblem import Step
from sqrtbench.core.penalties import Penalty
from sqrtbench.core.types import EPS, Indices

# The key says whether the penalty is separable, and whether the residual has been seen to be small.
TABLE: dict[tuple[bool, bool], list[tuple[type[Method], float]]] = {
    (True, False): [(Pivots, 250), (Descent, 25), (Admm, 80), (Pivots, math.inf)],
    (True, True): [(Pivots, 250), (PrimalDual, 120), (Pivots, math.inf)],
    (False, False): [(Pivots, 400), (Fista, 50), (Admm, 150), (Pivots, math.inf)],
    (False, True): [(Pivots, 400), (PrimalDual, 80), (Admm, 400), (Pivots, math.inf)],
}
# With the exact finish, these go on where rounding ends the pivots short of the tolerance.
LAST_DIGITS = (Polish, Newton)
# The table is for up to this many columns. Beyond, what comes next is dearer to set up, so an
# iterative method may take longer in proportion.
_TABLE_COLUMNS = 700
_gap = attrgetter("gap")


class Auto(Method):
    """A row of the table, the place reached in it, and the method at work."""

    name = "auto"

    def __init__(self, penalty: Penalty, finish: bool) -> None:
        super().__init__(penalty, finish)
        self.penalty, self.has_small_residual = penalty, False
        # The iterations by which the method is behind what it is allowed.
        self.place, self.delay = 0, 0.0
        self.method: Method | None = None
        self.columns: Indices | None = None

    def steps(self, start: Step) -> Iterator[Step]:
        """Yield the steps of whichever method is at work, until an exact one has ended."""
        if self.place == 0 and start.sub.space.columns is not self.columns:
            # Pivots on many new columns are dear to set up, so they are judged before they start.
            self.columns = start.sub.space.columns
            self.delay = max(self.delay, expected_iterations(start))
            self._choose(start, 0.0)
        step, best, method = start, start, None
        while method is not self.method:
            method, least_gap = self.method, step.gap
            assert method is not None
            for step in method.steps(step):  # noqa: B020
                self.delay += step.count
                self._choose(step, _digits_between(least_gap, step.gap))
                least_gap, best = min(least_gap, step.gap), min(step, best, key=_gap)
                yield _labelled(step)
                if self.method is not method:
                    break
        for kind in LAST_DIGITS if self.finish and _can_factor(step) else ():
            last = kind(self.penalty, finish=True)
            last.accepts = Accepts()  # It is a Gram matrix that lost those digits.
            for step in last.steps(best):
                best = min(step, best, key=_gap)
                yield _labelled(step)

    def _choose(self, step: Step, n_digits: float) -> None:
        """Change rows once the residual is small, and move on from a method that is behind."""
        if not self.has_small_residual and has_small_residual(step):
            self.has_small_residual, self.place = True, min(self.place, 1)
        row = TABLE[self.penalty.is_separable, self.has_small_residual]
        kind, allowed = row[self.place]
        if kind is not Pivots:
            allowed *= max(len(step.coef) / _TABLE_COLUMNS, 1)
        if n_digits > 0:
            self.delay = max(self.delay - n_digits * allowed, 0.0)
        if not _can_factor(step):
            self.place = 1
        elif self.delay > allowed:
            self.place += 1
        kind, _ = row[self.place]
        if type(self.method) is not kind:
            self.method, self.delay = kind(self.penalty, self.finish), 0.0


def methods_for(penalty: Penalty) -> set[type[Method]]:
    """Return every method that `auto` may run for a penalty."""
    rows = (TABLE[penalty.is_separable, is_small] for is_small in (False, True))
    return {kind for row in rows for kind, _ in row} | set(LAST_DIGITS)


def _can_factor(step: Step) -> bool:
    """Return whether a factor fits in memory. The second method of each row needs none."""
    return min(len(step.coef), len(step.sub.member.response)) <= MOST_GRAM_COLUMNS


def _digits_between(gap: float, smaller: float) -> float:
    return math.log10((gap + EPS) / (smaller + EPS))


def _labelled(step: Step) -> Step:
    step.method = f"{step.method.partition(' ')[0]} ({step.sub.form})"
    return step
