"""The default solver: cheap iterations while they pay, then pivots, then Newton.

Pivoting is exact and blind to conditioning, but its cost grows with the cube of the
support. First-order iterations are cheap, but how many they need cannot be foreseen. So
on each working set a method gets a share of what the next one would cost, and hands on
its point if that runs out:

    Lasso:  coordinate descent → homotopy → polish → Newton
    Slope:  FISTA → ADMM → pivots on clusters → polish → Newton

On small supports the shares come to nothing and the pivots start at once; a small Lasso
skips the working sets too. Slope's pivots hand back to ADMM if they overrun their own forecast.
The last two run if rounding stops the pivots short, or from a close start on more columns than
the pivots can hold.

Once a support shows that it will be large, the rounds of large_supports/ take over. As a rule
they finish; if they fall behind, the chain goes on from their point. The choice rests on sizes
and progress alone.
"""

import math
from collections.abc import Generator, Iterator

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
from sqrtbench.algorithms.methods.homotopy.pivots import new_columns, pivots, step_cost
from sqrtbench.algorithms.methods.homotopy.small_lasso import follow_whole_path, is_small
from sqrtbench.algorithms.methods.newton.proximal import Newton
from sqrtbench.algorithms.trial import Trial
from sqrtbench.algorithms.working_sets import costs
from sqrtbench.algorithms.working_sets.outer_loop import on_working_sets
from sqrtbench.algorithms.working_sets.subproblem import Step, Subproblem
from sqrtbench.core.certificate import Certificate
from sqrtbench.core.problem import Problem

# The share of the next method's cost that a method gets at first. From a warm start few
# pivots remain, while a first-order method still has all its digits to gain.
_SHARE, _WARM_SHARE = 0.4, 0.04
# The fewest steps for which coordinate descent, and FISTA or ADMM, are worth starting.
_FEWEST_SWEEPS, _FEWEST_STEPS = 6, 2
# To FISTA, ADMM costs its set-up and this many steps.
_ADMM_STEPS = 3
# Pivots that overrun their forecast are taken to cost this many times more from then on.
_OVERRUN = 4.0
# A Gram matrix on more columns than this would take over 200 MB.
_MOST_GRAM_COLUMNS = 5000


def iterates(problem: Problem, start: Certificate | None, finish: bool) -> Iterator[Iterate]:
    """Yield the iterates of whichever method is at work."""
    if is_small(problem, start):
        start = follow_whole_path(problem, start)
        yield Iterate.certified(start)
    share = _SHARE if start is None else _WARM_SHARE
    chain, fewest_new = Chain(problem, share, share, finish), new_columns(problem)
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
        chain = Chain(problem, _WARM_SHARE, _SHARE, finish)
        steps = on_working_sets(problem, found, False, chain, fewest_new)
    yield from steps


class Chain:
    """The methods in turn, each with the state that it keeps between working sets."""

    def __init__(self, problem: Problem, share: float, admm_share: float, finish: bool) -> None:
        is_sorted = problem.penalty.is_sorted
        minimiser, fewest = (Fista, _FEWEST_STEPS) if is_sorted else (Descent, _FEWEST_SWEEPS)
        self.descent = Trial(Smoothed(minimiser), share, fewest, is_steady=False)
        self.admm = Trial(Admm(), admm_share, _FEWEST_STEPS, is_steady=True)
        self.finish, self.overrun = finish, 1.0

    def __call__(self, sub: Subproblem, start: Step) -> Iterator[Step]:
        """Yield the steps of each method until one has solved the subproblem."""
        if is_worth_grouping(sub, start.coef):
            step, _ = yield from self._pivot(sub, start, math.inf)
        elif len(sub.columns) > _MOST_GRAM_COLUMNS and is_close(sub, start):
            step = start
        else:
            step = yield from self._iterate_and_pivot(sub, start)
        for step in polish(sub, step):  # noqa: B020
            yield step
        yield from Newton(self.finish)(sub, step)

    def _iterate_and_pivot(self, sub: Subproblem, step: Step) -> Generator[Step, None, Step]:
        def of_pivots(step: Step) -> float:
            is_held = len(sub.columns) <= _MOST_GRAM_COLUMNS
            return self.overrun * costs.of_pivots_from(sub, step) if is_held else math.inf

        has_admm = sub.penalty.is_sorted and min(len(sub.y), len(sub.columns)) <= _MOST_GRAM_COLUMNS
        setup, admm_step = costs.of_admm(sub.block) if has_admm else (math.inf, math.inf)
        of_admm, descent_step = setup + _ADMM_STEPS * admm_step, costs.of_a_descent_step(sub)
        forecast = of_pivots(step)
        if self.descent.is_worth(min(of_admm, forecast), descent_step):
            step = yield from self.descent.run(
                sub, step, descent_step, lambda point: min(of_admm, of_pivots(point))
            )
            forecast = of_pivots(step)
        while True:
            if has_admm and self.admm.is_worth(forecast - setup, admm_step):
                step = yield from self.admm.run(sub, step, admm_step, of_pivots)
                forecast = of_pivots(step)
            last, is_done = yield from self._pivot(sub, step, forecast if has_admm else math.inf)
            if is_done:
                return last
            self.overrun, self.admm.share = _OVERRUN * self.overrun, _SHARE
            forecast = of_pivots(step)

    def _pivot(
        self, sub: Subproblem, start: Step, budget: float
    ) -> Generator[Step, None, tuple[Step, bool]]:
        """Yield the pivots' steps; return the last, and whether they ended within the budget."""
        step = start
        for step in pivots(sub, start, self.finish):
            yield step
            budget -= 0.0 if step.wants_pass else step_cost(sub)
            if budget < 0:
                return step, False
        return step, True
