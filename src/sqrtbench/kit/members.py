"""Paths and many responses for the check, and telling what is wrong with an answer to one."""

from typing import Any

import numpy as np
from scipy import sparse

from sqrtbench.algorithms.solve import solve
from sqrtbench.core.problem import Problem, centre, with_scaled_weights
from sqrtbench.core.types import Array
from sqrtbench.harness.scoring.scorer import Scorer
from sqrtbench.kit.diagnosis import solves

# Noise levels, and coefficients, are the same if they are within this share.
_SAME = 0.01


def cases_for(method: str, problem: Problem) -> list[Scorer]:
    """Return cases on a problem's X, whose members differ enough for a mix-up to show."""
    if method == "set_path":
        return [Scorer(problem, np.array([2.0, 1.2, 0.6, 0.3]))]
    X, rng = problem.X, np.random.default_rng(1)
    n, p = X.shape
    # Each response leans most on a column of its own, and has a noise level of its own.
    columns = [p // 2, 0, 2]
    signals = 0.7 * rng.standard_normal((p, 3))
    signals[columns, range(3)] = 3
    Y = (X @ signals + rng.standard_normal((n, 3)) + 2) * [1.5, 1.0, 0.7]
    first = Problem(X, Y[:, 0], problem.weights / 2, problem.fit_intercept)
    return [Scorer(first, responses=Y, exclude=exclude) for exclude in (None, columns)]


def wrong_rows(scorer: Scorer, answer: dict[str, Any]) -> str | None:
    """Explain a wrong answer to a case with several members, if its fault is a known one."""
    member = "scale" if scorer.workload == "path" else "response"
    count, (n, p) = scorer.n_members, scorer.problem.X.shape
    arrays = {key: v.toarray() if sparse.issparse(v) else v for key, v in answer.items()}
    for key, shape in {"coef": (count, p), "dual": (count, n), "intercept": (count,)}.items():
        if key in arrays and arrays[key].squeeze().shape != shape:
            return (
                f"Its {key} has the wrong shape, {arrays[key].shape}. It must have one row for "
                f"each {member}, which is {shape} here."
            )
    rows = np.array(arrays["coef"]).reshape(count, p)
    if not np.isfinite(rows).all():
        return None
    if scorer.exclude is not None and (fault := _wrong_exclusion(scorer, rows)):
        return fault
    problems = [_problem(scorer, k) for k in range(count)]
    fits = np.array([[solves(problem, row) for problem in problems] for row in rows])
    if fits.diagonal().all():
        if "intercept" in arrays:
            return f"Its coef is right, but its intercept is not each {member}'s mean(y − X coef)."
        return None
    if fits.any(axis=0).all():
        return (
            f"Its rows are in the wrong order: they solve the {member}s "
            f"{fits.argmax(axis=1).tolist()}. Row k must be that of {member} k, as given."
        )
    if (rows == rows[0]).all():
        return f"It gives every {member} the same answer. Solve each for itself."
    if _share_a_noise_level(problems, rows):
        return (
            f"It uses one noise level for all {member}s. Each has its own, ‖y − X coef‖₂ / √n, "
            "and so its own penalty in an ordinary Lasso or Slope."
        )
    found = (
        f"Its rows for the {member}s {np.flatnonzero(~fits.diagonal()).tolist()} are not optimal."
    )
    if scorer.exclude is not None and not scorer.problem.penalty.is_separable:
        return f"{found} A response with an excluded column takes the first p − 1 weights."
    return found


def _problem(scorer: Scorer, k: int, excludes: bool = True) -> Problem:
    """Return a member. An excluded column is zeroed, so that it takes the last weight."""
    whole = scorer.problem
    if scorer.scales is not None:
        return with_scaled_weights(whole, float(scorer.scales[k]))
    X = whole.X.toarray() if sparse.issparse(whole.X) else np.array(whole.X)
    if excludes and scorer.exclude is not None:
        X[:, scorer.exclude[k]] = 0
    return Problem(X, scorer.responses[:, k], whole.weights, whole.fit_intercept)


def _wrong_exclusion(scorer: Scorer, rows: Array) -> str | None:
    places = np.arange(len(rows)), np.asarray(scorer.exclude)
    for k in np.flatnonzero(rows[places]):
        return (
            f"It ignores exclude: response {k} uses column {places[1][k]}, where its coef "
            "must be zero."
        )
    free = np.array([solve(_problem(scorer, k, excludes=False)).coef for k in range(len(rows))])
    size, free[places] = np.linalg.norm(free), 0
    if np.linalg.norm(rows - free) < _SAME * size:
        return (
            "It ignores exclude while it solves, and zeroes that coefficient afterwards. Leave "
            "the column out of the problem."
        )
    return None


def _share_a_noise_level(problems: list[Problem], rows: Array) -> bool:
    """At an optimum of a squared loss the correlations just meet n σ times the weights."""
    levels = []
    for problem, row in zip(problems, rows, strict=True):
        residual = problem.y - problem.X @ row
        residual = centre(residual) if problem.fit_intercept else residual
        if row.any():
            levels.append(problem.penalty.dual_norm(problem.X.T @ residual))
    return len(levels) > 1 and np.ptp(levels) < _SAME * np.mean(levels)
