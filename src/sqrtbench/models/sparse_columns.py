"""Solving with an unpenalised part beside many sparse columns, which projecting would fill.

The unpenalised part is held fixed while the plain, sparse problem is solved, and is then moved to
its least squares. Those few numbers are extrapolated (Anderson, 1965), so a handful of warm solves
settle them. Each round is judged by the certificate of the projected problem itself.
"""

import math
import time
from dataclasses import replace
from typing import Any

import numpy as np

from sqrtbench.algorithms.driver import certify_start, check_arguments, solve
from sqrtbench.algorithms.path import solve_path
from sqrtbench.algorithms.result import Result, Stage
from sqrtbench.core.adjusted import fills_in
from sqrtbench.core.certificate import certify
from sqrtbench.core.design import predict
from sqrtbench.core.problem import Problem, with_scaled_weights
from sqrtbench.core.types import Array
from sqrtbench.core.validation import as_scales

# One solve on dense columns is quicker while they hold no more entries than X, or than this, 8 MB.
_FEW_ENTRIES = 1_000_000
# A path works from the Gram matrix, with no dense column, if it has a strength for this many.
_COLUMNS_PER_STRENGTH = 5
# A round is solved to this share of the last gap, and the last to that share of the tolerance.
_GAP_SHARE, _TOL_SHARE, _LEAST_TOL = 1e-4, 0.02, 1e-13
# The rounds have stalled if so many fail to halve the gap, or if the residual that steers them is
# under that share of y.
_PATIENCE, _NO_RESIDUAL = 15, 1e-5
# They extrapolate from this many more rounds than there are numbers to settle, and at most that.
_SPARE_ROUNDS, _MOST_ROUNDS = 1, 20


def would_fill(problem: Problem) -> bool:
    """Return whether the columns that may enter are sparse, and too many to be made dense."""
    if not fills_in(problem.X):
        return False
    limit = problem.weights[-1] * math.sqrt(len(problem.y)) * problem.response_norm
    # As the residual shrinks, columns enter that start some way under their weight.
    n_columns = np.count_nonzero(np.abs(problem.response_correlations) > 0.8 * limit)
    return bool(n_columns * len(problem.y) > max(problem.X.size, _FEW_ENTRIES))


def solve_sparsely(
    problem: Problem, solver: str, tol: float, max_time: float | None, start: Any, verbose: bool
) -> Result:
    """Do what `solve` does, and keep the columns sparse where that matters."""
    if not would_fill(problem):
        return solve(problem, solver, tol, max_time, start, verbose=verbose)
    check_arguments(problem, solver, tol, max_time)
    began, history = time.perf_counter(), list[Stage]()
    X, basis = replace(problem.X, basis=None), problem.X.basis
    is_centred = bool(np.ptp(basis[:, 0]) <= 1e-12 * abs(basis[0, 0]))
    basis = basis[:, int(is_centred) :]  # The solvers take out a constant themselves.
    found = certify_start(problem, start) or certify(problem, np.zeros(X.shape[1]))
    offsets, gap = -predict(X, found.coef) @ basis, found.gap
    tried, moves = list[Array](), list[Array]()
    least_value, gap_to_halve, n_idle = found.value, gap, 0
    while gap > tol and n_idle < _PATIENCE and _time_left(began, max_time) != 0:
        plain = Problem(X, problem.y - basis @ offsets, problem.weights, is_centred)
        goal = max(_GAP_SHARE * gap, _TOL_SHARE * tol, _LEAST_TOL)
        # The last dual point would vouch for coefficients that have not followed the offsets.
        start = solve(plain, solver, goal, _time_left(began, max_time), found.coef)
        found = certify(problem, start.coef, start.dual)
        if found.value > least_value * (1 + goal):  # An extrapolation went too far.
            del tried[:-1], moves[:-1]
        gap, least_value = found.gap, min(least_value, found.value)
        gap_to_halve, n_idle = (gap, 0) if gap < gap_to_halve / 2 else (gap_to_halve, n_idle + 1)
        history.append(start.history[-1]._replace(seconds=time.perf_counter() - began, gap=gap))
        if verbose:
            print(history[-1], flush=True)
        if start.sigma * math.sqrt(len(plain.y)) < _NO_RESIDUAL * problem.response_norm:
            break
        # This is the residual's part along the basis, which the dual point gives more exactly.
        moves.append(len(plain.y) * start.sigma * start.dual @ basis)
        tried.append(offsets + moves[-1])
        depth = min(len(offsets) + _SPARE_ROUNDS, _MOST_ROUNDS)
        offsets = _extrapolated(np.array(tried[-depth:]), np.array(moves[-depth:]))
    # As a rule this only certifies. If the rounds stalled, it goes on with dense columns.
    result = solve(problem, solver, tol, _time_left(began, max_time), start, verbose=verbose)
    return replace(result, history=(*history, *result.history))


def solve_path_sparsely(
    problem: Problem, scales: Any, solver: str, tol: float, max_time: float | None
) -> list[Result]:
    """Do the same for `solve_path`."""
    began, scales = time.perf_counter(), as_scales(scales)
    if not fills_in(problem.X) or len(problem.weights) <= _COLUMNS_PER_STRENGTH * len(scales):
        return solve_path(problem, scales, solver, tol, max_time)
    order = np.argsort(-scales, kind="stable")
    count = sum(not would_fill(with_scaled_weights(problem, scale)) for scale in scales)
    results = solve_path(problem, scales[order[:count]], solver, tol, max_time)
    for scale in scales[order[count:]]:
        member, start = with_scaled_weights(problem, scale), results[-1] if results else None
        results.append(
            solve_sparsely(member, solver, tol, _time_left(began, max_time), start, False)
        )
    return [results[place] for place in np.argsort(order)]


def _extrapolated(points: Array, moves: Array) -> Array:
    """Return the mixture of some points whose moves, mixed alike, come nearest to none."""
    mix = np.linalg.lstsq((moves[:-1] - moves[-1]).T, -moves[-1])[0]
    return points[-1] + mix @ (points[:-1] - points[-1])


def _time_left(began: float, max_time: float | None) -> float | None:
    return None if max_time is None else max(began + max_time - time.perf_counter(), 0.0)
