"""Base classes for solvers that need nothing of the library."""

import contextlib
import math
import os
import warnings
from collections.abc import Iterator
from importlib.util import find_spec
from typing import Any, Self

import numpy as np
from benchopt import BaseSolver
from scipy import sparse

from .task import Array, Fit, Matrix, Moments

# With more coefficients than this in all, the members' rows are returned as a sparse matrix.
MOST_DENSE = 1_000_000

_warmed_up: set[tuple] = set()


class ShortName:
    """A mixin that names a plugin by the parameters that are not at their only default."""

    name: str
    parameters: dict[str, list]

    def __repr__(self) -> str:
        shown = [
            f"{key}={getattr(self, key)}"
            for key, defaults in self.parameters.items()
            if self.is_shown(key, defaults)
        ]
        return f"{self.name}[{','.join(shown)}]" if shown else self.name

    def is_shown(self, key: str, defaults: list) -> bool:
        """Return whether a parameter appears in the name."""
        return [getattr(self, key)] != defaults


class Plugin(ShortName, BaseSolver):
    """A solver that keeps references to the problem, and may take a path."""

    points: list[dict[str, Any]]
    positive: bool = False
    feature_groups: Any = None

    def set_objective(self, X: Matrix, y: Array, weights: Array, fit_intercept: bool) -> None:
        """Keep references; `run` does all the work."""
        self.X, self.y, self.weights, self.fit_intercept = X, y, weights, fit_intercept
        self.scales: Array | None = None
        self.positive, self.feature_groups = False, None

    def set_penalty(self, positive: bool, feature_groups: Any) -> None:
        """Keep whether coefficients must be positive, and None or each column's group."""
        self.positive, self.feature_groups = positive, feature_groups

    @property
    def structure(self) -> dict[str, Any]:
        """Those two, as keywords."""
        return {"positive": self.positive, "feature_groups": self.feature_groups}

    def set_path(self, scales: Array) -> None:
        """Solve for each of these multiples of the weights, which come largest first."""
        self.scales = scales

    def _needs_warming_up(self) -> bool:
        """Return True the first time that this process asks for this solver and kind of problem."""
        layout = self.X.indices.dtype if sparse.issparse(self.X) else self.X.flags.f_contiguous
        kind = (
            type(self),
            str(self),
            type(self.X),
            self.X.dtype,
            layout,
            is_slope(self.weights),
            self.fit_intercept,
            self.positive,
            self.feature_groups is None,
        )
        is_new = kind not in _warmed_up
        _warmed_up.add(kind)
        return is_new

    def small_problem(
        self, reg: float, shape: tuple[int, int] = (12, 40)
    ) -> tuple[Matrix, Array, Array, bool]:
        """Return a small problem of the same types, layout, penalty and intercept."""
        X = np.random.default_rng(0).standard_normal(shape)
        if self.X.dtype.kind != "f":
            X = np.rint(3 * (np.abs(X) if self.X.dtype.kind == "u" else X))
        y = X[:, 0] - X[:, 1] + 0.5 * X[::-1, 2]
        level = np.abs(X.T @ y).max() / math.sqrt(len(y) * (y @ y))
        X = X.astype(self.X.dtype)
        if sparse.issparse(self.X):
            X = type(self.X)(X)
            X.indices = X.indices.astype(self.X.indices.dtype)
            X.indptr = X.indptr.astype(self.X.indptr.dtype)
        else:
            X = X.copy(order="F" if self.X.flags.f_contiguous else "C")
        weights = np.linspace(1, 0.5 if is_slope(self.weights) else 1, shape[1])
        weights = weights if self.feature_groups is None else weights[::2] / 2
        return X, y, reg * level * weights, self.fit_intercept

    def _with_groups_for(self, X: Matrix) -> Self:
        """Return a copy whose groups, if it has any, are those of a `small_problem`."""
        other = object.__new__(type(self))  # benchopt's own copy would forget the problem.
        other.__dict__ = vars(self).copy()
        if self.feature_groups is not None:
            other.feature_groups = np.arange(X.shape[1]) // 2
        return other


class PeerSolver(Plugin):
    """Benchmarks another library, from scratch at each setting of its tolerance.

    Attributes
    ----------
    package, how_to_install : str
        The module that must be installed, and what a user is told if it is not.
    solves_slope, takes_sparse, takes_long_indices, takes_positive, takes_groups : bool
        What it can do; other cases are skipped.
    feature_groups : array or None
        In `fit`, each column's group. The columns have been sorted by it, if need be on the clock.
    scales_y : bool
        Whether `fit` gets y with a spread of 1, so that no tolerance depends on its units.
    float32_down_to : float
        The tightest tolerance at which `fit` gets a float32 X as it is, with y in float32 too.
        By default there is none. Any other X is converted to float64, on the clock. So is
        this one if `fit` raises FloatingPointError, and the solve then starts again.
    """

    sampling_strategy = "tolerance"
    package: str
    how_to_install = "it comes with the 'peers' extra"
    solves_slope = False
    takes_sparse = True
    takes_long_indices = False
    takes_positive = False
    takes_groups = False
    scales_y = False
    float32_down_to = math.inf
    # The responses, which only a `ManyPeerSolver` is given.
    Y: Array | None = None

    @property
    def threads(self) -> int:
        """The threads allowed, for a library that does not read ``OMP_NUM_THREADS`` itself."""
        limit = os.environ.get("OMP_NUM_THREADS", "").split(",")[0]
        return int(limit) if limit.isdigit() and int(limit) else os.cpu_count() or 1

    def fit(self, task: Fit, setting: Any) -> Iterator[dict[str, Any]]:
        """Solve at a tolerance or iteration count, and yield the result for each scale.

        A result that has only ``coef`` may hold the rows of several scales.
        """
        raise NotImplementedError

    def moments(self, task: Fit) -> Moments | None:
        """Return a centred task's XᵀX and Xᵀy if X is dense and tall, and else None."""
        return Moments.of(task)

    def skip(
        self, X: Matrix, y: Array, weights: Array, fit_intercept: bool
    ) -> tuple[bool, str | None]:
        """Return whether to skip this case, and why."""
        if find_spec(self.package) is None:
            return True, f"{self.package} is not installed; {self.how_to_install}"
        if is_slope(weights) and not self.solves_slope:
            return True, "it solves the Lasso only"
        if sparse.issparse(X) and not self.takes_sparse:
            return True, "it takes dense X only"
        is_long = sparse.issparse(X) and max(*X.shape, X.nnz) >= 2**31
        if is_long and not self.takes_long_indices:
            return True, "X needs 64-bit indices, and it takes 32-bit ones only"
        return False, None

    def set_penalty(self, positive: bool, feature_groups: Any) -> None:
        """Keep them for `fit`, or decline what it cannot do."""
        if positive and not self.takes_positive:
            raise NotImplementedError("it cannot keep coefficients positive")
        if feature_groups is not None and not self.takes_groups:
            raise NotImplementedError("it takes no groups")
        super().set_penalty(positive, feature_groups)

    def warm_up(self) -> None:
        """Import and compile."""
        if not self._needs_warming_up():
            return
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            setting = 1e-4 if self.sampling_strategy == "tolerance" else 5
            X, y, weights, fit_intercept = self.small_problem(0.8)
            solver = self if self.feature_groups is None else self._with_groups_for(X)
            keeps_float32 = X.dtype == np.float32 and self.float32_down_to < math.inf
            for dtype in (np.float64, np.float32) if keeps_float32 else (np.float64,):
                task = Fit(X.astype(dtype), y.astype(dtype), weights, fit_intercept, np.ones(1))
                with contextlib.suppress(FloatingPointError):
                    list(solver.fit(task, setting))

    def run(self, setting: float) -> None:
        """Solve from scratch."""
        # benchopt opens a tolerance curve at 3e38, which most libraries refuse.
        setting = min(setting, 1.0) if self.sampling_strategy == "tolerance" else setting
        if self.X.dtype == np.float32 and setting >= self.float32_down_to:
            with contextlib.suppress(FloatingPointError):
                self._solve(setting, np.float32)
                return
        self._solve(setting, np.float64)

    def _solve(self, setting: Any, dtype: type) -> None:
        members = 1 if self.scales is None else len(self.scales)
        members = members if self.Y is None else self.Y.shape[1]
        points = self._with_adjacent_groups(self.X.astype(dtype, copy=False), setting)
        if self.positive:  # Rounding can leave one just under zero.
            points = (p | {"coef": np.maximum(p["coef"], 0)} for p in points)
        if members > 1 and members * self.X.shape[1] > MOST_DENSE:
            points = (p | {"coef": sparse.csr_array(np.atleast_2d(p["coef"]))} for p in points)
        self.points = list(points)

    def get_result(self) -> dict[str, Any]:
        """Return the point, or one row for each scale or response."""
        first = self.points[0]
        if self.scales is None and self.Y is None:
            return first | {"coef": np.ravel(first["coef"])}
        result = {key: [point[key] for point in self.points] for key in first}
        coef = result.pop("coef")
        rows = sparse.vstack(coef, "csr") if sparse.issparse(coef[0]) else np.vstack(coef)
        return {"coef": rows} | {key: np.array(values) for key, values in result.items()}

    def _with_adjacent_groups(self, X: Matrix, setting: Any) -> Iterator[dict[str, Any]]:
        """Yield the points, found with the columns in the order that most libraries want."""
        labels = self.feature_groups
        if labels is None or (np.diff(labels) >= 0).all():
            yield from self._points(X, setting)
            return
        order = np.argsort(labels, kind="stable")
        self.feature_groups, places = labels[order], np.argsort(order)
        try:
            for point in self._points(X[:, order], setting):
                yield point | {"coef": point["coef"][..., places]}
        finally:
            self.feature_groups = labels

    def _points(self, X: Matrix, setting: Any) -> Iterator[dict[str, Any]]:
        scales = np.ones(1) if self.scales is None else self.scales
        task = Fit(X, self.y, self.weights, self.fit_intercept, scales)
        unit = self._unit(task)
        return self._in_units(task._replace(y=task.y / unit), setting, unit)

    def _in_units(self, task: Fit, setting: Any, unit: float) -> Iterator[dict[str, Any]]:
        if task.X.dtype != task.y.dtype:
            # Rounding y before its mean is gone would cost the digits that matter.
            y = task.y - task.y.mean() if task.fit_intercept else task.y
            task = task._replace(y=y.astype(task.X.dtype))
        for point in self.fit(task, setting):
            yield {key: value if key == "dual" else unit * value for key, value in point.items()}

    def _unit(self, task: Fit) -> Any:
        """Return what y, or each of its columns, is divided by."""
        if not self.scales_y:
            return np.ones(task.y.shape[1:])
        y = task.y - task.y.mean(axis=0) if task.fit_intercept else task.y
        spread = np.sqrt(np.einsum("i...,i...", y, y) / len(y))
        return spread + (spread == 0)


def is_slope(weights: Array) -> bool:
    """Return whether non-increasing weights differ."""
    return bool(weights[0] != weights[-1])
