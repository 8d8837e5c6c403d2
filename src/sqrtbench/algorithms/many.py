"""`solve_many`: many responses on one design."""

import time
from typing import Any

import numpy as np

from sqrtbench.algorithms.driver import Result, as_result, check_arguments, run_until
from sqrtbench.algorithms.registry import iterates
from sqrtbench.core.adjusted import Adjusted
from sqrtbench.core.problem import Problem
from sqrtbench.core.validation import as_exclusions, as_matrix, as_responses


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
    solver, tol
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
    began = time.perf_counter()
    X = as_matrix(X)
    Y = as_responses(Y, X.shape[0])
    exclude = as_exclusions(exclude, Y.shape[1], X.shape[1])
    check_arguments(Problem(X, np.ones(X.shape[0]), weights, fit_intercept), solver, tol, max_time)
    deadline = None if max_time is None else began + max_time
    results = []
    for k in range(Y.shape[1]):
        design = X if exclude is None else Adjusted(X, 1.0 * (np.arange(X.shape[1]) != exclude[k]))
        y = Y[:, k] if isinstance(Y, np.ndarray) else Y[:, [k]].toarray()
        problem = Problem(design, y, weights, fit_intercept)
        found = run_until(problem, iterates(solver, problem), tol, deadline)
        results.append(as_result(found, solver, tol))
    return results
