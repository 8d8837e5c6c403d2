"""`solve`: the one place that stops an algorithm."""

import math
import time
from collections.abc import Iterator
from numbers import Real
from typing import Any

from sqrtbench.algorithms.iterate import Iterate
from sqrtbench.algorithms.registry import SOLVERS, iterates
from sqrtbench.algorithms.result import Result, Stage, as_result, warn_of_misses
from sqrtbench.algorithms.working_sets.together import is_over
from sqrtbench.core.certificate import Certificate, certify
from sqrtbench.core.interpreter import count_solve
from sqrtbench.core.interrupts import interruptible
from sqrtbench.core.names import did_you_mean
from sqrtbench.core.problem import Problem
from sqrtbench.core.validation import as_vector

# With no time limit, a solver has stalled if its gap has not halved for this many
# steps, and for nine times as many as came before.
_PATIENCE = 5000


class Log:
    """The clock of one call, which records its stages."""

    def __init__(self, solver: str, max_time: float | None, verbose: bool = False) -> None:
        count_solve()
        self.began, self.solver, self.verbose = time.perf_counter(), solver, verbose
        self.deadline = None if max_time is None else self.began + max_time

    def stage(self, gap: float, method: str, n_columns: int = 0) -> Stage:
        """Return the record of a stage that ends now, and print it if asked."""
        stage = Stage(time.perf_counter() - self.began, gap, method or self.solver, n_columns)
        if self.verbose:
            print(stage, flush=True)
        return stage


@interruptible
def solve(
    problem: Problem,
    solver: str = "auto",
    tol: float = 1e-8,
    max_time: float | None = None,
    start: Any = None,
    *,
    finish: bool | None = None,
    verbose: bool = False,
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
    verbose : bool, default=False
        Whether to print each record of the result's ``history`` as it comes.

    Returns
    -------
    Result
        The best point found, with its true gap.

    Warns
    -----
    sklearn.exceptions.ConvergenceWarning
        If the gap is above ``tol``.
    """
    check_arguments(problem, solver, tol, max_time)
    log, history = Log(solver, max_time, verbose), list[Stage]()
    steps = iterates(solver, problem, certify_start(problem, start), finish, tol)
    result = as_result(run_until(problem, steps, tol, log, history), solver, tol, history)
    warn_of_misses([result], tol)
    return result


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
    problem: Problem, steps: Iterator[Iterate], tol: float, log: Log, history: list[Stage]
) -> Certificate:
    """Return the best certificate by the tolerance, the deadline, a stall or the end."""
    best = None
    gap_to_halve, last_progress = math.inf, 0
    for count, iterate in enumerate(steps):
        is_stalled = log.deadline is None and count > _PATIENCE + 10 * last_progress
        give_up = is_over(log.deadline) or is_stalled
        certificate = iterate.certificate
        if certificate is None:
            if not give_up:
                continue
            certificate = certify(problem, iterate.coef, iterate.dual)
        best = certificate if best is None else best.best_with(certificate)
        size = 0 if iterate.step is None else len(iterate.step.coef)
        history.append(log.stage(best.gap, iterate.method, size))
        if best.gap <= tol or give_up:
            break
        if best.gap < gap_to_halve / 2:
            gap_to_halve, last_progress = best.gap, count
    assert best is not None, "every algorithm certifies its first point"
    return best
