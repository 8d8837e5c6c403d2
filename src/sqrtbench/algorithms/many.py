"""`solve_many`: many responses on one design."""

import copy
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from sqrtbench.algorithms.driver import Log, check_arguments, run_until
from sqrtbench.algorithms.registry import iterates
from sqrtbench.algorithms.result import NonZeros, Result, Stage, as_result, warn_of_misses
from sqrtbench.algorithms.working_sets.gram_proofs import dual_along_residual
from sqrtbench.algorithms.working_sets.together import batch_of
from sqrtbench.core.adjusted import Adjusted
from sqrtbench.core.certificate import Certificate, certify, certify_zero
from sqrtbench.core.interrupts import interruptible
from sqrtbench.core.problem import Problem, with_responses
from sqrtbench.core.threads import allowed_threads, map_on_threads
from sqrtbench.core.types import Indices, Matrix
from sqrtbench.core.validation import as_exclusions, as_matrix, as_responses

# The responses that are solved together, and those of the first batch, which shows what they cost.
_BATCH, _FIRST_BATCH = 128, 8
# So few are one batch.
_FEW = 32


@interruptible
def solve_many(
    X: Any,
    Y: Any,
    weights: Any,
    fit_intercept: bool = False,
    *,
    exclude: Any = None,
    solver: str = "auto",
    tol: float = 1e-8,
    max_time: float | None = None,
    finish: bool | None = None,
) -> list[Result]:
    """Solve one problem for each column of Y, each with its own noise level.

    Parameters
    ----------
    X, weights, fit_intercept
        As for `Problem`.
    Y : array or scipy.sparse matrix of shape (n, K)
        The responses.
    exclude : K column indices, optional
        Response k may not use column ``exclude[k]``. Its coefficient is zero, and the other
        columns take the first p − 1 weights. So ``solve_many(X, X, w, exclude=range(p))``
        regresses each column on all the others.
    solver, tol, finish
        As for `solve`.
    max_time : float, optional
        Seconds for all the responses. Those not solved by then carry their true gap.

    Returns
    -------
    list of Result
        One per column of Y.

    Warns
    -----
    sklearn.exceptions.ConvergenceWarning
        If a gap is above ``tol``.
    """
    X = as_matrix(X)
    Y = as_responses(Y, X.shape[0])
    exclude = as_exclusions(exclude, Y.shape[1], X.shape[1])
    base = Problem(X, np.ones(X.shape[0]), weights, fit_intercept)
    check_arguments(base, solver, tol, max_time)
    barred = np.full(Y.shape[1], -1) if exclude is None else exclude
    results = _Responses(base, Y, barred, solver, tol, finish, Log(solver, max_time)).solve()
    warn_of_misses(results, tol)
    return results


class _Responses:
    """The responses of one call. Each may not use its barred column, unless that is −1."""

    def __init__(
        self,
        base: Problem,
        Y: Matrix,
        barred: Indices,
        solver: str,
        tol: float,
        finish: bool | None,
        log: Log,
    ) -> None:
        self.base, self.Y, self.barred, self.finish = base, Y, barred, finish
        self.solver, self.tol, self.log, self.abreast = solver, tol, log, None
        if solver == "auto" and len(barred) > 1:
            from sqrtbench.algorithms.auto.abreast import Abreast

            self.abreast = Abreast(base, len(barred), tol, log)

    def solve(self) -> list[Result]:
        """Return a result for each response."""
        size, count = min(batch_of(self.base.X), _BATCH), len(self.barred)
        first = count if count <= _FEW else _FIRST_BATCH
        results = self._solve_batch(range(min(size, first))) if count else []
        n_threads = allowed_threads() if self.abreast and self.abreast.is_heavy else 1
        size = (
            max(min(size, (count - len(results)) // (2 * n_threads)), 8) if n_threads > 1 else size
        )
        batches = [range(k, min(k + size, count)) for k in range(len(results), count, size)]
        stop = partial(setattr, self.log, "deadline", 0.0)
        return [*results, *chain(*map_on_threads(self._solve_batch, batches, n_threads, stop))]

    def _solve_batch(self, places: range) -> list[Result]:
        some, barred = self.Y[:, places.start : places.stop], self.barred[places].tolist()
        Y = some if isinstance(some, np.ndarray) else some.toarray()
        problems = with_responses(self.base, Y, barred)
        histories: list[list[Stage]] = [[] for _ in places]
        if self.abreast is None:
            found = [certify_zero(problem) for problem in problems]
        else:
            found = self.abreast.solve(problems, barred, histories)
        return list(map(self._finish, places, problems, found, histories))

    def _finish(self, k: int, problem: Problem, found: Certificate, history: list[Stage]) -> Result:
        """Return the result of a response, which is solved alone if it still has a gap."""
        if found.gap > self.tol:
            if self.barred[k] >= 0:
                problem = copy.copy(problem)
                is_allowed = np.arange(len(problem.weights)) != self.barred[k]
                problem.X = Adjusted(problem.X, is_allowed.astype(float))
            start = found if len(found.dual) else certify(problem, found.coef)
            steps = iterates(self.solver, problem, start, self.finish, self.tol)
            found = run_until(problem, steps, self.tol, self.log, history)
        elif not history:
            history.append(self.log.stage(found.gap, "start"))
        coef, dual = NonZeros.of(found.coef), found.dual
        if not len(dual):
            data = self.base.X, problem.y, coef, problem.fit_intercept, found.excess
            dual = partial(dual_along_residual, *data)  # type: ignore[assignment]
        return as_result(found, self.solver, self.tol, history, coef, dual)
