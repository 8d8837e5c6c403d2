"""What a solve returns."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sqrtbench.core.certificate import Certificate, certify_many
from sqrtbench.core.problem import Member, Problem
from sqrtbench.core.types import Array, Indices


class Stage(NamedTuple):
    """A stage of a solve, which ends with a certificate.

    Attributes
    ----------
    seconds, gap : float
        The time since the call began, and the best duality gap by then.
    method : str
        What was at work. The first stage is ``start``.
    columns : int
        The size of the working set.
    """

    seconds: float
    gap: float
    method: str
    columns: int

    def __str__(self) -> str:
        where = f" on {self.columns} columns" if self.columns else ""
        return f"{self.seconds:9.4f} s  gap {self.gap:.1e}  {self.method}{where}"


class NonZeros(NamedTuple):
    """A vector that is kept as its non-zeros."""

    size: int
    support: Indices
    values: Array

    @classmethod
    def of(cls, vector: Array) -> "NonZeros":
        """Return those of a vector."""
        support = (vector != 0).nonzero()[0]
        return cls(len(vector), support, vector[support])

    def __call__(self) -> Array:
        """Return the vector."""
        vector = np.zeros(self.size)
        vector[self.support] = self.values
        return vector


class _Deferred:
    """A field that may be given as a function. A small one's result is kept once it is read."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, result: Any, owner: type) -> Array:
        if result is None:
            raise AttributeError(self.name)  # The field has no default.
        value = vars(result)[self.name]
        if isinstance(value, NonZeros):
            return value()
        if callable(value):
            value = vars(result)[self.name] = value()
        return value

    def __set__(self, result: Any, value: Array | Callable[[], Array]) -> None:
        vars(result)[self.name] = value


@dataclass(frozen=True)
class Result:
    """A solution with the proof of its accuracy.

    Attributes
    ----------
    coef : array of shape (p,)
        The coefficients. `solve_many` keeps their non-zeros, and makes the array at each read.
    intercept : float
        The intercept, or 0 if the problem has none.
    dual : array of shape (n,)
        A feasible dual point θ; ``y @ θ`` is a lower bound on the optimum. `solve_path` and
        `solve_many` may form it only when it is first read, from X and y as they are then.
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
    history : tuple of Stage
        The ``seconds``, ``gap``, ``method`` and ``columns`` of each stage.
    """

    coef: _Deferred = _Deferred()
    intercept: float  # type: ignore[misc]
    dual: _Deferred = _Deferred()
    sigma: float  # type: ignore[misc]
    objective: float  # type: ignore[misc]
    gap: float  # type: ignore[misc]
    converged: bool  # type: ignore[misc]
    solver: str  # type: ignore[misc]
    history: Sequence[Stage] = ()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"dual": self.dual}


def has_dual(result: Result) -> bool:
    """Return whether a result's dual point has been formed."""
    return not callable(vars(result)["dual"])


def as_result(
    problem: Problem,
    member: Member,
    found: Certificate,
    coef: Array | Callable[[], Array],
    solver: str,
    tol: float,
    history: list[Stage],
) -> Result:
    """Return the result for a member's certificate. Its coefficients may come as a function."""
    point = found.point
    dual: Any = partial(_dual_along_residual, problem, member, coef, found.scaling)
    result = object.__new__(Result)  # A frozen class's own start would slow a small path.
    vars(result).update(
        coef=coef,
        intercept=point.intercept,
        dual=dual if point.dual is None else point.dual / found.scaling,
        sigma=point.sigma,
        objective=found.value,
        gap=found.gap,
        converged=bool(found.gap <= tol),
        solver=solver,
        history=tuple(history),
    )
    return result


def _dual_along_residual(problem: Problem, member: Member, coef: Any, scaling: float) -> Array:
    """Return the dual point of a certificate that came from a Gram matrix."""
    (found,) = certify_many(problem, [member], coef()[None], [None], with_bounds=False)
    assert found.point.dual is not None
    return found.point.dual / scaling


def warn_of_misses(results: list[Result], tol: float) -> None:
    """Warn the caller of a public function if any result misses the tolerance."""
    if not (gaps := [result.gap for result in results if not result.converged]):
        return
    # Imported late: scikit-learn takes longer to load than most problems to solve.
    from sklearn.exceptions import ConvergenceWarning

    which = f", on {len(gaps)} of {len(results)} problems" if len(results) > 1 else ""
    warnings.warn(
        f"{results[0].solver} stopped at a duality gap of {max(gaps):.1e}, above "
        f"tol={tol:.1e}{which}. Allow it more max_time, raise tol, or try another solver.",
        ConvergenceWarning,
        stacklevel=4,
    )
