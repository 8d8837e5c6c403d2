"""Running a solver that was written for benchopt's benchmark_sqrt_lasso, unchanged.

It minimises ‖y − Xβ‖₂ + lmbd ‖β‖₁. That is √n times our objective when lmbd is √n times the weight.
"""

import inspect
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

_OURS = "X", "y", "weights", "fit_intercept"
_THEIRS = "X", "y", "lmbd"


def fit_to_our_objective(solver_class: Any) -> Any:
    """Return a class that takes our problem: this one, or a subclass with `Adapter` in front.

    Raises
    ------
    TypeError
        If its ``set_objective`` is written for neither benchmark.
    """
    # A decorator may take other arguments than the function that it wraps.
    signature = inspect.signature(solver_class.set_objective, follow_wrapped=False)
    if _takes_our_problem(signature):
        return solver_class
    names = list(signature.parameters)[1:]
    # Exactly these: with fit_intercept too, it is benchmark_lasso's, whose loss is squared.
    if set(names) != set(_THEIRS):
        raise TypeError(
            f"it has set_objective({', '.join(names)}), but sqrtbench calls "
            f"set_objective({', '.join(_OURS)}), or set_objective({', '.join(_THEIRS)}) for "
            "‖y − Xβ‖₂ + lmbd ‖β‖₁. The section 'Port a solver' of docs/plugins.md shows what to "
            "change, also if its loss is squared"
        )
    attributes = {"__doc__": solver_class.__doc__, "__module__": solver_class.__module__}
    if hasattr(solver_class, "stopping_strategy"):  # benchopt's earlier name for it.
        attributes["sampling_strategy"] = solver_class.stopping_strategy
    return type(solver_class)(solver_class.__name__, (Adapter, solver_class), attributes)


def _takes_our_problem(signature: inspect.Signature) -> bool:
    try:
        signature.bind("self", **dict.fromkeys(_OURS))
    except TypeError:
        return False
    return True


class Adapter:
    """Turns our calls into theirs. What it does to the data is timed, as the solver's own work."""

    # Earlier benchopt passed the iterate to the callback, and got the result only after the run.
    __iterate: Any = None

    @property
    def __theirs(self) -> Any:
        return super()

    def skip(self, X: Any, y: Any, weights: Any, fit_intercept: bool) -> tuple[bool, str | None]:
        """Skip what their benchmark cannot state, and then what the solver itself skips."""
        if weights[0] != weights[-1]:
            return True, "it takes a single lmbd, which cannot state Slope"
        if sparse.issparse(X):
            return True, "it is written for benchmark_sqrt_lasso, whose X is dense"
        return self.__theirs.skip(X=X, y=y, lmbd=_lmbd(y, weights))

    def set_objective(self, X: Any, y: Any, weights: Any, fit_intercept: bool) -> None:
        """Give it the problem in double precision, and centred in place of an intercept."""
        X = np.asarray(X, float)
        if fit_intercept:
            X, y = X - X.mean(axis=0), y - y.mean()
        self.__theirs.set_objective(X=X, y=y, lmbd=_lmbd(y, weights))

    def run(self, control: Any) -> None:
        """Run it, with a callback that may be passed the iterate."""
        # To compile, it may call its own run with a callback that takes the iterate already.
        if callable(control) and not inspect.signature(control).parameters:
            control = self.__taking_the_iterate(control)
        self.__theirs.run(control)

    def get_result(self) -> dict[str, Any]:
        """Return its ``beta``, which it may give bare or in a dict."""
        result = self.__theirs.get_result() if self.__iterate is None else self.__iterate
        if not isinstance(result, dict):
            return {"coef": result}
        return {"coef" if name == "beta" else name: value for name, value in result.items()}

    def __taking_the_iterate(self, callback: Callable[[], bool]) -> Callable[..., bool]:
        def call_back(iterate: Any = None) -> bool:
            self.__iterate = iterate
            try:
                return callback()
            finally:
                self.__iterate = None

        return call_back


def _lmbd(y: Any, weights: Any) -> float:
    return math.sqrt(len(y)) * float(weights[0])
