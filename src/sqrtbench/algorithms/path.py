"""`solve_path`: the same problem at many strengths, on one workspace."""

from collections import Counter, defaultdict
from functools import partial
from itertools import takewhile
from typing import Any

import numpy as np

from sqrtbench.algorithms.driver import Log, check_arguments, run_until
from sqrtbench.algorithms.registry import iterates
from sqrtbench.algorithms.result import NonZeros, Result, Stage, as_result, warn_of_misses
from sqrtbench.algorithms.working_sets.together import dual_along_residual, is_over
from sqrtbench.algorithms.workspace.workspace import Workspace
from sqrtbench.core.certificate import Certificate, certify, certify_again, certify_zero
from sqrtbench.core.interrupts import interruptible
from sqrtbench.core.problem import Problem, with_scaled_weights
from sqrtbench.core.types import Array
from sqrtbench.core.validation import as_scales

# A strength is solved alone if the last dual point is this far from feasible for it, or once it
# has led that many runs in vain.
_FAR, _MOST_TRIES = 1.6, 3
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
        The multiples, in any order. They are solved from the largest down.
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
    """A problem with falling scales, and the results so far by place."""

    def __init__(
        self,
        problem: Problem,
        scales: Array,
        solver: str,
        tol: float,
        finish: bool | None,
        log: Log,
    ) -> None:
        self.problem, self.scales, self.solver = problem, scales.tolist(), solver
        self.tol, self.finish, self.log = tol, finish, log
        self.space, self.ahead = Workspace(with_scaled_weights(problem, scales[-1])), None
        self.results: dict[int, Result] = {}
        self.histories: dict[int, list[Stage]] = defaultdict(list)
        if solver == "auto":
            from sqrtbench.algorithms.auto.run_ahead import RunAhead

            self.ahead = RunAhead(problem, self.space, len(scales), tol)

    def solve(self) -> dict[int, Result]:
        """Return the result for each place."""
        last = certify_zero(with_scaled_weights(self.problem, self.scales[0]))
        failed: dict[int, Certificate] = {}
        tries = Counter[int]()
        while left := [k for k in range(len(self.scales)) if k not in self.results]:
            first, ahead, history = left[0], self.ahead, self.histories[left[0]]
            problem = with_scaled_weights(self.problem, self.scales[first])
            # Once the residual is zero the solution stops moving, and this alone proves it.
            start = failed.pop(first, None) or certify_again(problem, _with_dual(problem, last))
            if start.gap <= self.tol:
                history.append(self.log.stage(start.gap, "start"))
                last = self._accept(first, start)
            elif (
                ahead is None
                or (start.excess > _FAR and ahead.whole is None)
                or tries[first] >= _MOST_TRIES
                or is_over(self.log.deadline)
            ):
                space = None if ahead and ahead.whole else self.space
                start = _with_dual(problem, start)
                steps = iterates(self.solver, problem, start, self.finish, self.tol, space)
                last = self._accept(first, run_until(problem, steps, self.tol, self.log, history))
                failed.clear()  # They lacked the same columns, so this point is the better start.
            else:
                tries[first] += 1
                known = [start, *map(failed.pop, takewhile(failed.__contains__, left[1:]))]
                solved = ahead.solve([self.scales[k] for k in left], known, self.log.deadline)
                for place, (found, method) in zip(left, solved, strict=False):
                    stage = self.log.stage(found.gap, method, len(self.space.columns))
                    self.histories[place].append(stage)
                    failed.pop(place, None)
                    if found.gap <= self.tol:
                        last = self._accept(place, found)
                    elif found.excess < _FAR:
                        failed[place] = found
        return self.results

    def _accept(self, place: int, found: Certificate) -> Certificate:
        problem, deferred = self.problem, dict[str, Any]()
        if len(self.scales) * len(found.coef) > _MOST_DENSE:
            deferred["coef"] = NonZeros.of(found.coef).__call__
        if not len(found.dual):
            data = problem.X, problem.y, NonZeros.of(found.coef), problem.fit_intercept
            deferred["dual"] = partial(dual_along_residual, *data, found.excess)
        history = self.histories[place]
        self.results[place] = as_result(found, self.solver, self.tol, history, **deferred)
        return found


def _with_dual(problem: Problem, found: Certificate) -> Certificate:
    return found if len(found.dual) else certify(problem, found.coef)
