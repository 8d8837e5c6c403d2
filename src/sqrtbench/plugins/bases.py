"""Base classes that keep the plugins in solvers/ and datasets/ a few lines long."""

import warnings
from collections.abc import Iterator
from functools import cache
from importlib.util import find_spec
from itertools import islice
from typing import Any

import numpy as np
from benchopt import BaseDataset, BaseSolver
from scipy import sparse

from sqrtbench.algorithms.path import solve_path
from sqrtbench.algorithms.registry import PARTS, iterates
from sqrtbench.core.design import compile_for
from sqrtbench.core.problem import Problem
from sqrtbench.core.types import Array, Matrix
from sqrtbench.data.errors import DataUnavailableError
from sqrtbench.data.layout import needs_long_indices
from sqrtbench.data.simulation import simulate
from sqrtbench.harness.benchopt_api import Resamplable
from sqrtbench.models.tuning import fraction_of_zeroing, weight_shape
from sqrtbench.plugins.peers import Fit

# Enough steps on the warm-up problem to reach every kernel, the exact finish included.
_WARM_UP_STEPS = 12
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


class DataSource(ShortName, BaseDataset):
    """A dataset that is skipped, with its reason, when its data are not to be had."""

    def load(self) -> dict[str, Any]:
        """Return the data, or raise `DataUnavailableError`."""
        raise NotImplementedError

    def get_data(self) -> dict[str, Any]:
        """Return the data. An exception here would end a whole ``benchopt run``."""
        try:
            return self.load()
        except DataUnavailableError as error:
            return {"unavailable": str(error)}


class _Plugin(ShortName, BaseSolver):
    points: list[dict[str, Any]]

    def set_objective(self, X: Matrix, y: Array, weights: Array, fit_intercept: bool) -> None:
        """Keep references; `run` does all the work."""
        self.X, self.y, self.weights, self.fit_intercept = X, y, weights, fit_intercept
        self.scales: Array | None = None

    def set_path(self, scales: Array) -> None:
        """Solve for each of these multiples of the weights, which come largest first."""
        self.scales = scales

    def get_result(self) -> dict[str, Any]:
        """Return the last point, or on a path one row per scale."""
        if self.scales is None:
            return self.points[0]
        return {key: np.array([point[key] for point in self.points]) for key in self.points[0]}

    def _needs_warming_up(self) -> bool:
        """Return True the first time that this process asks for this solver and kind of problem."""
        layout = self.X.indices.dtype if sparse.issparse(self.X) else self.X.flags.f_contiguous
        kind = (
            type(self),
            str(self),
            type(self.X),
            layout,
            is_slope(self.weights),
            self.fit_intercept,
        )
        is_new = kind not in _warmed_up
        _warmed_up.add(kind)
        return is_new

    def small_problem(self, reg: float) -> tuple[Matrix, Array, Array, bool]:
        """Return a small problem of the same types, layout, penalty and intercept."""
        X, y = _small_data()
        if sparse.issparse(self.X):
            X = type(self.X)(X)
            X.indices = X.indices.astype(self.X.indices.dtype)
            X.indptr = X.indptr.astype(self.X.indptr.dtype)
        else:
            X = X.copy(order="F" if self.X.flags.f_contiguous else "C")
        shape = weight_shape("slope" if is_slope(self.weights) else "lasso", X.shape[1])
        return X, y.copy(), fraction_of_zeroing(X, y, shape, reg), self.fit_intercept


class LibrarySolver(Resamplable, _Plugin):
    """Benchmarks the algorithm that `sqrtbench.solve` runs under the same name."""

    sampling_strategy = "callback"
    parameters = {"finish": [False]}
    finish: bool

    def set_objective(self, X: Matrix, y: Array, weights: Array, fit_intercept: bool) -> None:
        """Keep references; `run` does all the work."""
        super().set_objective(X, y, weights, fit_intercept)
        self.sample_by(None)

    def set_path(self, scales: Array) -> None:
        """Take a path case. A path is no one run of iterates, so it is sampled by tolerance."""
        super().set_path(scales)
        self.sample_by("tolerance")

    def warm_up(self) -> None:
        """Compile the kernels, on a small problem, for every method that may take part."""
        if not self._needs_warming_up():
            return
        problem = Problem(*self.small_problem(0.05))
        for name in (*PARTS.get(self.name, ()), self.name):
            for _ in islice(iterates(name, problem, finish=self.finish), _WARM_UP_STEPS):
                pass
        compile_for(self.X)

    def run(self, control: Any) -> None:
        """Iterate until the callback says stop. Building the problem is on the clock."""
        problem = Problem(self.X, self.y, self.weights, self.fit_intercept)
        if self.scales is not None:
            path = solve_path(problem, self.scales, self.name, control, finish=self.finish)
            self.points = [{"coef": point.coef, "dual": point.dual} for point in path]
            return
        for iterate in iterates(self.name, problem, finish=self.finish):
            self.points = [{"coef": iterate.coef, "dual": iterate.dual}]
            if not control():
                break


class PeerSolver(_Plugin):
    """Benchmarks another library, from scratch at each setting of its tolerance.

    Attributes
    ----------
    package : str
        The module that must be installed.
    solves_slope, takes_sparse, takes_long_indices : bool
        What it can do; other cases are skipped.
    """

    sampling_strategy = "tolerance"
    package: str
    solves_slope = False
    takes_sparse = True
    takes_long_indices = False

    def fit(self, task: Fit, setting: Any) -> Iterator[dict[str, Any]]:
        """Solve at a tolerance or iteration count, and yield the result for each scale."""
        raise NotImplementedError

    def skip(
        self, X: Matrix, y: Array, weights: Array, fit_intercept: bool
    ) -> tuple[bool, str | None]:
        """Return whether to skip this case, and why."""
        if find_spec(self.package) is None:
            return True, f"{self.package} is not installed; it comes with the 'peers' extra"
        if is_slope(weights) and not self.solves_slope:
            return True, "it solves the Lasso only"
        if sparse.issparse(X) and not self.takes_sparse:
            return True, "it takes dense X only"
        if sparse.issparse(X) and needs_long_indices(X) and not self.takes_long_indices:
            return True, "X needs 64-bit indices, and it takes 32-bit ones only"
        return False, None

    def warm_up(self) -> None:
        """Import and compile."""
        if not self._needs_warming_up():
            return
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            setting = 1e-4 if self.sampling_strategy == "tolerance" else 5
            list(self.fit(Fit(*self.small_problem(0.5), np.ones(1)), setting))

    def run(self, setting: float) -> None:
        """Solve from scratch."""
        # benchopt opens a tolerance curve at 3e38, which most libraries refuse.
        setting = min(setting, 1.0) if self.sampling_strategy == "tolerance" else setting
        scales = np.ones(1) if self.scales is None else self.scales
        task = Fit(self.X, self.y, self.weights, self.fit_intercept, scales)
        self.points = list(self.fit(task, setting))


def is_slope(weights: Array) -> bool:
    """Return whether non-increasing weights differ."""
    return bool(weights[0] != weights[-1])


@cache
def _small_data() -> tuple[Array, Array]:
    data = simulate(n_samples=12, n_features=40, n_nonzero=2)
    return np.asarray(data.X), data.y
