"""`solve_path`: the same problem at many strengths, each started from the last."""

import time
from typing import Any

import numpy as np

from sqrtbench.algorithms.driver import Result, as_result, check_arguments, run_until
from sqrtbench.algorithms.registry import iterates
from sqrtbench.core.certificate import Certificate, certify_again
from sqrtbench.core.problem import Problem, with_scaled_weights
from sqrtbench.core.validation import as_scales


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
        For each scale whose gap is above ``tol``.
    """
    began = time.perf_counter()
    check_arguments(problem, solver, tol, max_time)
    scales = as_scales(scales)
    deadline = None if max_time is None else began + max_time
    results: dict[int, Result] = {}
    last: Certificate | None = None
    for place in np.argsort(-scales, kind="stable").tolist():
        scaled = with_scaled_weights(problem, scales[place])
        # Once the residual is zero the solution stops moving, and this alone proves it.
        start = None if last is None else certify_again(scaled, last)
        last = run_until(scaled, iterates(solver, scaled, start, finish), tol, deadline)
        results[place] = as_result(last, solver, tol)
    return [results[place] for place in range(len(scales))]
