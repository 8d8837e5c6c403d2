"""The default solver: a table that picks a method, and one rule for giving way to the next.

The table has a row of methods for each kind of problem, with the iterations that each may take for
one digit of the gap. A method that falls one such allowance behind gives way to the next in its
row. Pivots open every row, since they are exact and a small support needs few. They close it too,
since no conditioning slows them. A method that cannot take the penalty is passed over.
docs/evidence.md has the race that the table was taken from.
"""

import math
from collections.abc import Iterator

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
from sqrtbench.core.types import EPS, Array, Indices

# The key says whether the penalty is separable, and whether the residual has been seen to be small.
TABLE: dict[tuple[bool, bool], list[tuple[type[Method], float]]] = {
    (True, False): [(Pivots, 250), (Descent, 25), (Admm, 80), (Pivots, math.inf)],
    (True, True): [(Pivots, 250), (PrimalDual, 120), (Admm, 50), (Pivots, math.inf)],
    (False, False): [(Pivots, 400), (Fista, 50), (Admm, 150), (Pivots, math.inf)],
    (False, True): [(Pivots, 400), (PrimalDual, 80), (Admm, 400), (Pivots, math.inf)],
}
# With the exact finish, these go on where rounding ends the pivots short of the tolerance.
LAST_DIGITS = (Polish, Newton)
# The table is for up to this many columns. Beyond, what comes next is dearer to set up, so an
# iterative method may take longer in proportion.
_TABLE_COLUMNS = 700
# The second method needs no factor, so on very sparse columns its iterations are cheaper than the
# third's. For each entry, row or column, it pays as for this many entries of a factor.
_ENTRY_COST = 8


class Auto(Method):
    """The row of the table, and how far along it one path has come.

    Attributes
    ----------
    has_small_residual, place, method
        Which row, where in it, and the method at work there.
    delay
        The iterations by which that method is behind what it is allowed.
    columns
        The working set on which the opening pivots were last judged.
    """

    name = "auto"

    def __init__(self, penalty: Penalty, finish: bool) -> None:
        super().__init__(penalty, finish)
        self.penalty, self.has_small_residual, self.delay = penalty, False, 0.0
        self.place = 0 if Pivots.takes(penalty) else 1
        self.method = TABLE[penalty.is_separable, False][self.place][0](penalty, finish)
        self.columns: Indices | None = None

    def steps(self, start: Step) -> Iterator[Step]:
        """Yield the steps of whichever method is at work, until an exact one has ended."""
        if self.place == 0 and start.sub.space.columns is not self.columns:
            # Pivots on many new columns are dear to set up, so they are judged before they start.
            self.columns = start.sub.space.columns
            self.delay = max(self.delay, expected_iterations(start))
            self._gives_way(start, n_digits=0.0)
        latest, best, has_given_way = start, start, True
        while has_given_way:
            least_gap, has_given_way = latest.gap, False
            for latest in self.method.steps(latest):  # noqa: B020
                self.delay += latest.count
                has_given_way = self._gives_way(latest, _digits_between(least_gap, latest.gap))
                least_gap = min(least_gap, latest.gap)
                best = latest if latest.gap <= best.gap else best
                yield _labelled(latest)
                if has_given_way:
                    break
        if self.finish and _can_factor(best):
            yield from self._last_digits(best)

    def follow(self, last: Step, scale: float) -> Array | None:
        """Ask the method at work."""
        return self.method.follow(last, scale)

    def _gives_way(self, step: Step, n_digits: float) -> bool:
        """Credit the digits that a step gained, and return whether another method takes over."""
        if not self.has_small_residual and has_small_residual(step):
            self.has_small_residual = True
            self.delay = self.delay if self.place == 0 else 0.0
        row = TABLE[self.penalty.is_separable, self.has_small_residual]
        kind, allowed = row[self.place]
        if kind is not Pivots:
            allowed *= max(len(step.coef) / _TABLE_COLUMNS, 1)
        if self.place == 1:
            allowed *= max(_factor_over_columns(step), 1)
        if n_digits > 0:
            self.delay = max(self.delay - n_digits * allowed, 0.0)
        if not _can_factor(step):
            self.place = 1
        elif self.delay > allowed and row[self.place + 1][0].takes(self.penalty):
            self.place += 1
        kind, _ = row[self.place]
        if type(self.method) is kind:
            return False
        self.method, self.delay = kind(self.penalty, self.finish), 0.0
        return True

    def _last_digits(self, best: Step) -> Iterator[Step]:
        for kind in LAST_DIGITS:
            method = kind(self.penalty, finish=True)
            method.accepts = Accepts()  # It is a Gram matrix that lost those digits.
            for step in method.steps(best):
                best = step if step.gap <= best.gap else best
                yield _labelled(step)


def methods_for(penalty: Penalty) -> set[type[Method]]:
    """Return every method that `auto` may run for a penalty."""
    rows = (TABLE[penalty.is_separable, is_small] for is_small in (False, True))
    kinds = {kind for row in rows for kind, _ in row}
    kinds |= set(LAST_DIGITS) if penalty.is_piecewise_linear else set()
    return {kind for kind in kinds if kind.takes(penalty)}


def _factor_over_columns(step: Step) -> float:
    """Return how many iterations on the columns take as long as one with a factor."""
    size, n_rows = len(step.coef), len(step.sub.member.response)
    return min(size, n_rows) ** 2 / (_ENTRY_COST * (step.sub.space.n_entries + size + n_rows))


def _can_factor(step: Step) -> bool:
    """Return whether a factor fits in memory. The second method of each row needs none."""
    return min(len(step.coef), len(step.sub.member.response)) <= MOST_GRAM_COLUMNS


def _digits_between(gap: float, smaller: float) -> float:
    return math.log10((gap + EPS) / (smaller + EPS))


def _labelled(step: Step) -> Step:
    step.method = f"{step.method.partition(' ')[0]} ({step.sub.form})"
    return step
