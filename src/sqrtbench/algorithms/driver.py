"""`solve`: the one place that stops an algorithm."""

import math
import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Real
from typing import Any

from sqrtbench.algorithms.iterate import Iterate
from sqrtbench.algorithms.registry import SOLVERS, iterates
from sqrtbench.core.certificate import Certificate, certify
from sqrtbench.core.names import did_you_mean
from sqrtbench.core.problem import Problem
from sqrtbench.core.types import Array
from sqrtbench.core.validation import as_vector

# With no time limit, a solver has stalled if its gap has not halved for this many
# steps, and for nine times as many as came before.
_PATIENCE = 5000


@dataclass(frozen=True)
class Result:
    """A solution with the proof of its accuracy.

    Attributes
    ----------
    coef : array of shape (p,)
        The coefficients.
    intercept : float
        The intercept, or 0 if the problem has none.
    dual : array of shape (n,)
        A feasible dual point θ; ``y @ θ`` is a lower bound on the optimum.
    sigma : float
        The noise estimate ‖residual‖₂ / √n.
    objective : float
        The objective's value.
    gap : float
        The relative duality gap, (objective − lower bound) / objective.
    converged : bool
        Whether ``gap <= tol``.
    solver : str
        The name of the solver that was asked for.
    """

    coef: Array
    intercept: float
    dual: Array
    sigma: float
    objective: float
    gap: float
    converged: bool
    solver: str


def solve(
    problem: Problem,
    solver: str = "auto",
    tol: float = 1e-8,
    max_time: float | None = None,
    start: Any = None,
    *,
    finish: bool | None = None,
) -> Result:
    """Solve a problem to a certified relative duality gap.

    Parameters
    ----------
    problem : Problem
        The problem.
    solver : str, default="auto"
        One of ``auto``, ``homotopy``, ``newton``, ``cd``, ``fista``, ``admm``,
        ``interior-point``, ``scaled`` and ``primal-dual``.
    tol : float, default=1e-8
        The relative duality gap to reach.
    max_time : float, optional
        Seconds after which to stop, checked between steps. Without it, a solver that
        cannot reach ``tol`` stops when its gap no longer shrinks.
    start : array of shape (p,) or Result, optional
        Where to start. A result also lends its dual point.
    finish : bool, optional
        Whether to try the closed-form optimum on the current signs and clusters. By
        default only ``auto``, ``homotopy`` and ``newton`` do.

    Returns
    -------
    Result
        The best point found, with its true gap.

    Warns
    -----
    sklearn.exceptions.ConvergenceWarning
        If the gap is above ``tol``.
    """
    began = time.perf_counter()
    check_arguments(problem, solver, tol, max_time)
    steps = iterates(solver, problem, certify_start(problem, start), finish)
    deadline = None if max_time is None else began + max_time
    return as_result(run_until(problem, steps, tol, deadline), solver, tol)


def check_arguments(problem: Any, solver: Any, tol: Any, max_time: Any) -> None:
    """Raise an error that names a malformed argument of `solve`."""
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a Problem, not {type(problem).__name__}.")
    if not isinstance(solver, str) or solver not in SOLVERS:
        hint = did_you_mean(solver, SOLVERS)
        raise ValueError(f"Unknown solver {solver!r}.{hint} Choose from: {', '.join(SOLVERS)}.")
    for name, value in (("tol", tol), ("max_time", 0 if max_time is None else max_time)):
        if not (isinstance(value, (float, int, Real)) and float(value) >= 0):
            raise ValueError(f"{name} must be a number that is not negative, not {value!r}.")


def certify_start(problem: Problem, start: Any) -> Certificate | None:
    """Check a user's starting point and score it."""
    if start is None:
        return None
    n_samples, n_features = problem.X.shape
    coef, dual = (start.coef, start.dual) if isinstance(start, Result) else (start, None)
    if dual is not None and len(dual) != n_samples:
        dual = None  # A fit on other rows still lends its coefficients.
    return certify(problem, as_vector(coef, "start", n_features, "columns"), dual)


def run_until(
    problem: Problem, steps: Iterator[Iterate], tol: float, deadline: float | None
) -> Certificate:
    """Return the best certificate by the tolerance, the deadline, a stall or the end."""
    best = None
    gap_to_halve, last_progress = math.inf, 0
    for count, iterate in enumerate(steps):
        if deadline is None:
            give_up = count > _PATIENCE + 10 * last_progress
        else:
            give_up = time.perf_counter() >= deadline
        certificate = iterate.certificate
        if certificate is None:
            if not give_up:
                continue
            certificate = certify(problem, iterate.coef, iterate.dual)
        best = certificate if best is None else best.best_with(certificate)
        if best.gap <= tol or give_up:
            break
        if best.gap < gap_to_halve / 2:
            gap_to_halve, last_progress = best.gap, count
    assert best is not None, "every algorithm certifies its first point"
    return best


def as_result(certificate: Certificate, solver: str, tol: float) -> Result:
    """Return the result for a certificate, with a warning if it misses the tolerance."""
    converged = bool(certificate.gap <= tol)
    if not converged:
        # Imported late: scikit-learn takes longer to load than most problems to solve.
        from sklearn.exceptions import ConvergenceWarning

        warnings.warn(
            f"{solver} stopped at a duality gap of {certificate.gap:.1e}, above "
            f"tol={tol:.1e}. Allow it more max_time, raise tol, or try another solver.",
            ConvergenceWarning,
            stacklevel=3,
        )
    return Result(
        coef=certificate.coef,
        intercept=certificate.intercept,
        dual=certificate.dual,
        sigma=certificate.sigma,
        objective=certificate.value,
        gap=certificate.gap,
        converged=converged,
        solver=solver,
    )
