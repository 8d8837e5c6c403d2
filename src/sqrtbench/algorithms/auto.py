"""The default solver: cheap iterations while they pay, then pivots, then Newton.

Pivoting is exact and blind to conditioning, but its cost grows with the cube of the
support. First-order iterations are cheap, but how many they need cannot be foreseen. So
on each working set a method gets a share of what the next one would cost, and hands on
its point if that runs out:

    Lasso:  coordinate descent → homotopy → polish → Newton
    Slope:  FISTA → ADMM → pivots on clusters → polish → Newton

On small supports the shares come to nothing and the pivots start at once; a small Lasso
skips the working sets too. The last two run only if rounding stops the pivots short.

Once a support shows that it will be large, the rounds of large_supports/ take over. As a rule
they finish; if they fall behind, the chain goes on from their point. The choice rests on sizes
and progress alone.
"""

import math
from collections.abc import Generator, Iterator
from itertools import islice

import numpy as np

from sqrtbench.algorithms.acceleration.smoothing import Smoothed
from sqrtbench.algorithms.exact.polish import is_close, polish
from sqrtbench.algorithms.iterate import Iterate
from sqrtbench.algorithms.large_supports.rounds import descend
from sqrtbench.algorithms.large_supports.signs import is_large, may_be_large
from sqrtbench.algorithms.methods.admm import Admm
from sqrtbench.algorithms.methods.cd.descent import Descent
from sqrtbench.algorithms.methods.fista import Fista
from sqrtbench.algorithms.methods.homotopy.groups import is_worth_grouping
from sqrtbench.algorithms.methods.homotopy.pivots import new_columns, pivots
from sqrtbench.algorithms.methods.homotopy.small_lasso import follow_whole_path, is_small
from sqrtbench.algorithms.methods.newton.proximal import Newton
from sqrtbench.algorithms.working_sets.costs import count_atoms, estimate
from sqrtbench.algorithms.working_sets.outer_loop import Method, on_working_sets
from sqrtbench.algorithms.working_sets.subproblem import Step, Subproblem
from sqrtbench.core.certificate import Certificate
from sqrtbench.core.problem import Problem

# The share of the next method's cost that a method gets at first. From a warm start few
# pivots remain, while a first-order method still has all its digits to gain.
_SHARE, _WARM_SHARE = 0.4, 0.04
# The share is divided by this each time it runs out, since conditioning seldom improves.
_DISTRUST = 4.0
# Descent and ADMM are not worth starting for fewer steps than these.
_FEWEST_DESCENT, _FEWEST_ADMM = 6, 10
# A Gram matrix on more columns than this would take over 128 MB.
_MOST_GRAM_COLUMNS = 4000
# From this many atoms on, pivots would lose the residual of a close start to rounding.
_MANY_ATOMS = 250


def iterates(problem: Problem, start: Certificate | None, finish: bool) -> Iterator[Iterate]:
    """Yield the iterates of whichever method is at work."""
    if is_small(problem, start):
        start = follow_whole_path(problem, start)
        yield Iterate.certified(start)
    share = _SHARE if start is None else _WARM_SHARE
    chain, fewest_new = Chain(problem.penalty.is_sorted, share, finish), new_columns(problem)
    steps = on_working_sets(problem, start, False, chain, fewest_new)
    if may_be_large(problem.X):
        n_before = 0
        for iterate in steps:
            yield iterate
            if (found := iterate.certificate) is not None:
                if is_large(problem, found, n_before, fewest_new):
                    break
                n_before = int(np.count_nonzero(found.coef))
        else:
            return
        found = yield from descend(problem, found, share)
        chain = Chain(problem.penalty.is_sorted, _WARM_SHARE, finish)
        steps = on_working_sets(problem, found, False, chain, fewest_new)
    yield from steps


class Trial:
    """A first-order method on probation."""

    def __init__(self, method: Method, fewest_steps: int, share: float) -> None:
        self.method, self.fewest_steps, self.share = method, fewest_steps, share

    def allowed(self, budget: float, step_cost: float) -> int | None:
        """Return its number of steps, which may be 0, or None for no limit."""
        if budget == math.inf:
            return None
        count = int(self.share * budget / step_cost)
        return count if count >= self.fewest_steps else 0

    def run(self, sub: Subproblem, start: Step, count: int | None) -> Generator[Step, None, Step]:
        """Yield so many steps, and return the one with the smallest value."""
        best = start
        if count != 0:
            for step in islice(self.method(sub, start), count):
                yield step
                best = step if step.value <= best.value else best
            self.share /= _DISTRUST
        return best


class Chain:
    """The methods in turn, each with the state that it keeps between working sets."""

    def __init__(self, is_sorted: bool, share: float, finish: bool) -> None:
        self.descent = Trial(Smoothed(Fista if is_sorted else Descent), _FEWEST_DESCENT, share)
        self.admm = Trial(Admm(), _FEWEST_ADMM, share)
        self.finish = finish

    def __call__(self, sub: Subproblem, start: Step) -> Iterator[Step]:
        """Yield the steps of each method until one has solved the subproblem."""
        step = start
        if not (is_close(sub, start) and count_atoms(sub.penalty, start.coef) > _MANY_ATOMS):
            if not is_worth_grouping(sub, start.coef):
                step = yield from self._first_order(sub, start)
            for step in pivots(sub, step, self.finish):  # noqa: B020
                yield step
        for step in polish(sub, step):  # noqa: B020
            yield step
        yield from Newton(self.finish)(sub, step)

    def _first_order(self, sub: Subproblem, start: Step) -> Generator[Step, None, Step]:
        costs = estimate(sub, start)
        budget = costs.pivots if len(sub.columns) <= _MOST_GRAM_COLUMNS else math.inf
        admm_steps: int | None = 0
        if sub.penalty.is_sorted and min(len(sub.y), len(sub.columns)) <= _MOST_GRAM_COLUMNS:
            admm_steps = self.admm.allowed(budget - costs.admm_setup, costs.admm_step)
        if admm_steps != 0:
            budget = 2 * costs.admm_setup + _FEWEST_ADMM * costs.admm_step

        step = yield from self.descent.run(
            sub, start, self.descent.allowed(budget, costs.descent_step)
        )
        return (yield from self.admm.run(sub, step, admm_steps))
