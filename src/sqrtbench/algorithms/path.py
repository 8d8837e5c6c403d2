"""`solve_path`: the same problem at many strengths, on one workspace."""

from bisect import bisect
from collections import Counter, defaultdict
from functools import partial
from itertools import takewhile
from typing import Any

import numpy as np

from sqrtbench.algorithms.driver import Log, check_arguments, run_until
from sqrtbench.algorithms.registry import iterates
from sqrtbench.algorithms.result import NonZeros, Result, Stage, as_result, warn_of_misses
from sqrtbench.algorithms.working_sets.gram_proofs import Proven, dual_along_residual
from sqrtbench.algorithms.working_sets.together import is_over
from sqrtbench.algorithms.workspace.workspace import Workspace
from sqrtbench.core.certificate import (
    MAY_BE_ZERO,
    Certificate,
    certify,
    certify_again,
    certify_zero,
    is_inside,
)
from sqrtbench.core.interrupts import interruptible
from sqrtbench.core.problem import Problem, with_scaled_weights
from sqrtbench.core.types import Array
from sqrtbench.core.validation import as_scales

# A strength is solved alone if the last dual point is this far from feasible for it, or once it
# has led that many runs in vain.
_FAR, _MOST_TRIES = 1.6, 3
# After an exact fit, the next penalty is at most this many times weaker, as rounding grows with it.
_JUMP = 30
# With more coefficients than this in all, each point's are made when they are first read.
_MOST_DENSE = 10_000_000


@interruptible
def solve_path(
    problem: Problem,
    scales: Any,
    solver: str = "auto",
    tol: float = 1e-8,
    max_time: float | None = None,
    *,
    finish: bool | None = None,
) -> list[Result]:
    """Solve a problem for several multiples of its weights, with warm starts.

    Parameters
    ----------
    problem : Problem
        The problem at scale 1.
    scales : array of positive numbers
        The multiples, in any order. They are solved from the largest down, until the residual
        vanishes; the rest then share one solution.
    solver, tol, finish
        As for `solve`.
    max_time : float, optional
        Seconds for the whole path. Scales not reached by then get the last point found,
        with its true gap.

    Returns
    -------
    list of Result
        One per scale, in the order given.

    Warns
    -----
    sklearn.exceptions.ConvergenceWarning
        If a gap is above ``tol``.
    """
    check_arguments(problem, solver, tol, max_time)
    log, scales = Log(solver, max_time), as_scales(scales)
    order = np.argsort(-scales, kind="stable")
    found = _Path(problem, scales[order], solver, tol, finish, log).solve() if len(scales) else {}
    results = [found[place] for place in np.argsort(order).tolist()]
    warn_of_misses(results, tol)
    return results


class _Path:
    """A problem with falling scales, the results so far by place, and the last of them."""

    def __init__(
        self,
        problem: Problem,
        scales: Array,
        solver: str,
        tol: float,
        finish: bool | None,
        log: Log,
    ) -> None:
        self.problem, self.scales, self.solver = problem, scales, solver
        self.tol, self.finish, self.log = tol, finish, log
        self.space, self.ahead = Workspace(with_scaled_weights(problem, scales[-1])), None
        self.results: dict[int, Result] = {}
        self.left = list(range(len(scales)))
        self.histories: dict[int, list[Stage]] = defaultdict(list)
        self.last: Certificate | Proven = certify_zero(with_scaled_weights(problem, scales[0]))
        self.last_scale = scales[0]
        if solver == "auto":
            from sqrtbench.algorithms.auto.run_ahead import RunAhead

            self.ahead = RunAhead(problem, self.space, len(scales), tol)

    def solve(self) -> dict[int, Result]:
        """Return the result for each place."""
        failed: dict[int, Certificate] = {}
        tries, ahead, left = Counter[int](), self.ahead, self.left
        while left:
            fits = ahead is not None and _has_no_residual(self.last)
            place = left[0]
            if fits:  # The solution has stopped moving, so a weaker penalty's proves those above.
                least = self.scales[place] / _JUMP
                place = left[bisect(left, False, key=lambda k: self.scales[k] < least) - 1]
                failed.clear()
            problem = with_scaled_weights(self.problem, self.scales[place])
            start, history = (
                failed.pop(place, None) or self._start(place, problem),
                self.histories[place],
            )
            if start.gap <= self.tol:
                history.append(self.log.stage(start.gap, "start"))
                self._accept(place, start)
            elif (
                ahead is None
                or fits
                or _has_no_residual(start)
                or (start.excess > _FAR and not ahead.is_whole)
                or tries[place] >= _MOST_TRIES
                or is_over(self.log.deadline)
            ):
                space = None if ahead and ahead.is_whole else self.space
                steps = iterates(self.solver, problem, start, self.finish, self.tol, space)
                self._accept(place, run_until(problem, steps, self.tol, self.log, history))
                failed.clear()  # They lacked the same columns, so this point is the better start.
            else:
                tries[place] += 1
                known = [start, *map(failed.pop, takewhile(failed.__contains__, left[1:]))]
                solved, methods = ahead.solve(self.scales[left], known, self.log.deadline)
                size = len(self.space.columns)
                for place, found, method in zip(left[:], solved, methods, strict=False):
                    self.histories[place].append(self.log.stage(found.gap, method, size))
                    failed.pop(place, None)
                    if found.gap <= self.tol:
                        self._accept(place, found)
                    elif isinstance(found, Certificate) and found.excess < _FAR:
                        failed[place] = found
        return self.results

    def _start(self, place: int, problem: Problem) -> Certificate:
        """Return the last point, scored under other weights."""
        if isinstance(last := self.last, Proven):
            return certify(problem, last.coef())
        if (ratio := self.scales[place] / self.last_scale) > 1:
            last = last._replace(dual=ratio * last.dual, correlations=ratio * last.correlations)
        return certify_again(problem, last)

    def _accept(self, place: int, found: Certificate | Proven) -> None:
        problem, coef, dual = self.problem, None, None
        if isinstance(found, Proven):
            data = problem.X, problem.y, found.coef, problem.fit_intercept, found.excess
            coef, dual = found.coef.__call__, partial(dual_along_residual, *data)
        elif len(self.scales) * len(found.coef) > _MOST_DENSE:
            coef = NonZeros.of(found.coef).__call__
        history, self.last, self.last_scale = self.histories[place], found, self.scales[place]
        self.left.remove(place)
        self.results[place] = as_result(found, self.solver, self.tol, history, coef, dual)


def _has_no_residual(found: Certificate | Proven) -> bool:
    is_small = found.sigma < MAY_BE_ZERO * found.value
    return is_small and isinstance(found, Certificate) and is_inside(found)
