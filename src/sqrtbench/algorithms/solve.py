"""`solve`, `solve_path` and `solve_many`: their arguments become a batch for the one loop."""

from collections import deque
from collections.abc import Callable, Iterator
from numbers import Real
from typing import Any

import numpy as np

from sqrtbench.algorithms.check import most_at_once
from sqrtbench.algorithms.loop import iterate
from sqrtbench.algorithms.path import Path
from sqrtbench.algorithms.progress import Limits, Progress
from sqrtbench.algorithms.registry import SOLVERS, make_method, refusal
from sqrtbench.algorithms.result import NonZeros, Result, as_result, warn_of_misses
from sqrtbench.algorithms.workspace.shared_gram import shared_gram
from sqrtbench.algorithms.workspace.subproblem import Form, Step
from sqrtbench.algorithms.workspace.workspace import Workspace
from sqrtbench.core.certificate import Point, certify, certify_zero, zero_point
from sqrtbench.core.interpreter import count_solve
from sqrtbench.core.names import did_you_mean
from sqrtbench.core.problem import Member, Problem, correlate_responses, members_for
from sqrtbench.core.threads.pool import threads_for
from sqrtbench.core.types import Array
from sqrtbench.core.validation import (
    as_exclusions,
    as_matrix,
    as_responses,
    as_scales,
    as_vector,
)
from sqrtbench.core.watch import WATCH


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
        Seconds after which to stop, checked between steps. With or without it, a solver
        that cannot reach ``tol`` stops when its gap no longer shrinks.
    start : array of shape (p,) or Result, optional
        Where to start. A result also lends its dual point.
    finish : bool, optional
        Whether to try the closed-form optimum on the current signs and clusters. By
        default only ``auto``, ``homotopy`` and ``newton`` do. Groups have no such form.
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
    call = _Call(problem, solver, tol, max_time, finish, verbose)
    with threads_for(problem.design.size):
        first = _first_point(problem, start)
        call.solve([call.path([problem.member], [0], problem.response_correlations, first)])
    return call.results()[0]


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
    call = _Call(problem, solver, tol, max_time, finish, pack=_until_first_read)
    scales = as_scales(scales)
    if len(scales):
        places = np.argsort(-scales, kind="stable")
        members = [problem.member.at(scale) for scale in scales[places].tolist()]
        with threads_for(problem.design.size):
            call.shared = shared_gram(problem, 1, len(scales), members[-1].scale)
            call.solve([call.path(members, places.tolist(), problem.response_correlations)])
    return call.results()


def solve_many(
    X: Any,
    Y: Any,
    weights: Any,
    fit_intercept: bool = False,
    *,
    positive: bool = False,
    feature_groups: Any = None,
    exclude: Any = None,
    solver: str = "auto",
    tol: float = 1e-8,
    max_time: float | None = None,
    finish: bool | None = None,
) -> list[Result]:
    """Solve one problem for each column of Y, each with its own noise level.

    Parameters
    ----------
    X, weights, fit_intercept, positive, feature_groups
        As for `Problem`.
    Y : array or scipy.sparse matrix of shape (n, K)
        The responses.
    exclude : K column indices, optional
        Response k may not use column ``exclude[k]``. Its coefficient is zero, and the other
        columns take the first p − 1 weights. So ``solve_many(X, X, w, exclude=range(p))``
        regresses each column on all the others. A group keeps its √m when it loses a column.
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
    structure = {"positive": positive, "feature_groups": feature_groups}
    problem = Problem(X, np.ones(X.shape[0]), weights, fit_intercept, **structure)
    call = _Call(problem, solver, tol, max_time, finish, pack=NonZeros.of)
    size = most_at_once(problem)
    with threads_for(problem.design.size):
        call.shared = shared_gram(problem, Y.shape[1], 1, 1.0)
        for first in range(0, Y.shape[1], size):
            some = slice(first, first + size)
            responses = Y[:, some] if isinstance(Y, np.ndarray) else Y[:, some].toarray()
            members = members_for(problem, responses, None if exclude is None else exclude[some])
            products = correlate_responses(problem, members)
            call.solve(
                [call.path([one], [first + k], products[k]) for k, one in enumerate(members)]
            )
    return call.results()


def iterates(
    solver: str, problem: Problem, finish: bool | None = None
) -> Iterator[tuple[Array, Array | None]]:
    """Yield the coefficients from zero on, step by step, for the benchmark's curves.

    Each comes with a dual point, unless that is the residual or would take a read of X.
    """
    call = _Call(problem, solver, 0.0, None, finish)
    yield np.zeros(problem.X.shape[1]), None
    for step in iterate([call.path([problem.member], [0], problem.response_correlations)]):
        has_rows = step.sub.form in (Form.COLUMNS, Form.ROUNDED)
        yield step.sub.lift_coef(step.coef), step.sub.lift_dual(step.dual) if has_rows else None


class _Call:
    """The checked arguments of one call, and its results so far. ``pack`` stores coefficients."""

    def __init__(
        self,
        problem: Problem,
        solver: str,
        tol: float,
        max_time: float | None,
        finish: bool | None,
        verbose: bool = False,
        pack: Callable[[Array], Any] = np.asarray,
    ) -> None:
        _check_arguments(problem, solver, tol, max_time)
        count_solve()
        self.problem, self.solver, self.tol = problem, solver, tol
        self.finish, self.pack = finish, pack
        self.limits = Limits(tol, max_time, verbose)
        self.shared: Workspace | None = None
        self._results: dict[int, Result] = {}

    def path(
        self, members: list[Member], places: list[int], products: Array, start: Point | None = None
    ) -> Path:
        """Return the path of some members of one response, given their places and its Xᵀy."""
        waiting = [Progress(*pair, self.limits) for pair in zip(places, members, strict=True)]
        start = start or zero_point(members[0], products)
        method = make_method(self.solver, self.problem.penalty, self.finish)
        return Path(self.problem, products, waiting, start, method, self.shared, self._keep)

    def solve(self, paths: list[Path]) -> None:
        """Run the loop to its end."""
        deque[Step](iterate(paths), maxlen=0)

    def results(self) -> list[Result]:
        """Return them in the caller's order, with a warning if any misses the tolerance."""
        results = [self._results[place] for place in range(len(self._results))]
        warn_of_misses(results, self.tol)
        return results

    def _keep(self, progress: Progress) -> None:
        assert progress.best is not None
        if watch := WATCH.get():
            watch.n_solved += 1
        found, coef = progress.best, self.pack(progress.best.point.coef)
        self._results[progress.place] = as_result(
            self.problem, progress.member, found, coef, self.solver, self.tol, progress.history
        )


def _until_first_read(coef: Array) -> Callable[[], Array]:
    """Keep only the non-zeros. A result keeps what a plain function returns, once it is read."""
    return NonZeros.of(coef).__call__


def _first_point(problem: Problem, start: Any) -> Point | None:
    """Check a user's starting point; return it measured, unless zero is no worse."""
    if start is None:
        return None
    n_samples, n_features = problem.X.shape
    coef, dual = (start.coef, start.dual) if isinstance(start, Result) else (start, None)
    if dual is not None and len(dual) != n_samples:
        dual = None  # A fit on other rows still lends its coefficients.
    found = certify(problem, as_vector(coef, "start", n_features, "columns"), dual)
    at_zero = certify_zero(problem)
    return found.point if found.value < at_zero.value - problem.member.negligible else None


def _check_arguments(problem: Any, solver: Any, tol: Any, max_time: Any) -> None:
    """Raise an error that names a malformed argument of `solve`."""
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a Problem, not {type(problem).__name__}.")
    if not isinstance(solver, str) or solver not in SOLVERS:
        hint = did_you_mean(solver, SOLVERS)
        raise ValueError(f"Unknown solver {solver!r}.{hint} Choose from: {', '.join(SOLVERS)}.")
    if reason := refusal(solver, problem.penalty):
        raise ValueError(reason)
    for name, value in (("tol", tol), ("max_time", 0 if max_time is None else max_time)):
        if not (isinstance(value, (float, int, Real)) and float(value) >= 0):
            raise ValueError(f"{name} must be a number that is not negative, not {value!r}.")
