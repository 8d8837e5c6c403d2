"""Base classes that keep the plugins in solvers/ and datasets/ a few lines long."""

from collections.abc import Callable
from typing import Any

import numpy as np
from benchopt import BaseDataset
from scipy import sparse

from sqrtbench.algorithms.registry import refusal
from sqrtbench.algorithms.result import NonZeros, Result, has_dual
from sqrtbench.algorithms.solve import iterates, solve, solve_many, solve_path
from sqrtbench.algorithms.warm_up import warm_up
from sqrtbench.core.jit import always_compile
from sqrtbench.core.penalties import make_penalty
from sqrtbench.core.problem import Problem
from sqrtbench.core.threads.pool import threads_for
from sqrtbench.core.types import Array, Indices, Matrix
from sqrtbench.data.errors import DataUnavailableError
from sqrtbench.harness.benchopt_api import Resamplable, accept_bare_values
from sqrtbench.plugins.peers.bases import MOST_DENSE, Plugin, ShortName

# A residual under this share of the objective may be none, and is then no dual point.
_MAY_BE_ZERO = 0.01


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


accept_bare_values(DataSource)


class LibrarySolver(Resamplable, Plugin):
    """Benchmarks the algorithm that `sqrtbench.solve` runs under the same name.

    A single solve is followed step by step. If the plugin is sampled by tolerance, `solve` itself
    is called.
    """

    sampling_strategy = "callback"
    parameters = {"finish": [False]}
    finish: bool

    def set_objective(self, X: Matrix, y: Array, weights: Array, fit_intercept: bool) -> None:
        """Keep references; `run` does all the work."""
        always_compile()
        super().set_objective(X, y, weights, fit_intercept)
        self.Y: Array | None = None
        self.results: list[Result] = []
        self.sample_by(None)

    def set_penalty(self, positive: bool, feature_groups: Indices | None) -> None:
        """Keep them, or decline a penalty that this algorithm cannot take."""
        if reason := refusal(self.name, make_penalty(self.weights, positive, feature_groups)):
            raise NotImplementedError(reason.partition(".")[0].replace(self.name, "it", 1))
        super().set_penalty(positive, feature_groups)

    def set_path(self, scales: Array) -> None:
        """Take a path case. A path is no one run of iterates, so it is sampled by tolerance."""
        super().set_path(scales)
        self.sample_by("tolerance")

    def set_responses(self, Y: Array, exclude: Indices | None) -> None:
        """Take a case of many responses, which is sampled by tolerance too."""
        self.Y, self.exclude = Y, exclude
        self.sample_by("tolerance")

    def warm_up(self) -> None:
        """Compile the kernels, on a small problem, for every method that may take part."""
        if not self._needs_warming_up():
            return
        small = self.small_problem(0.05)
        problem = Problem(*small, **self._with_groups_for(small[0]).structure)
        warm_up(self.name, problem, self.finish)

    def run(self, control: Any) -> None:
        """Solve to a tolerance, or follow a callback. Building the problem is on the clock."""
        if self.Y is not None:
            data = self.X, self.Y, self.weights, self.fit_intercept
            options: Any = self.structure | {"exclude": self.exclude, "finish": self.finish}
            self.results = solve_many(*data, solver=self.name, tol=control, **options)
            return
        problem = Problem(self.X, self.y, self.weights, self.fit_intercept, **self.structure)
        if self.scales is not None:
            self.results = solve_path(problem, self.scales, self.name, control, finish=self.finish)
        elif callable(control):
            self._follow(problem, control)
        else:
            result = solve(problem, self.name, control, finish=self.finish)
            self.points = [{"coef": result.coef, "dual": result.dual}]

    def _follow(self, problem: Problem, callback: Callable[[], bool]) -> None:
        with threads_for(problem.design.size):
            for coef, dual in iterates(self.name, problem, self.finish):
                self.points = [{"coef": coef, "dual": dual}]
                if not callback():
                    break

    def get_result(self) -> dict[str, Any]:
        """Return the last point, or one row for each scale or response."""
        if self.scales is None and self.Y is None:
            return self.points[0]
        shape, point = (len(self.results), self.X.shape[1]), dict[str, Any]()
        if shape[0] * shape[1] <= MOST_DENSE:
            point["coef"] = np.array([result.coef for result in self.results])
        else:
            _, supports, values = zip(*(NonZeros.of(r.coef) for r in self.results), strict=True)
            starts = np.cumsum([0, *map(len, supports)])
            entries = np.concatenate(values), np.concatenate(supports), starts
            point["coef"] = sparse.csr_array(entries, shape)
        # A dual point that was put off is the residual, which the scorer takes for a row of zeros.
        formed = [k for k, result in enumerate(self.results) if has_dual(result)]
        fits = any(result.sigma < _MAY_BE_ZERO * result.objective for result in self.results)
        if len(formed) == shape[0] or (formed and fits):
            point["dual"] = np.zeros((shape[0], self.X.shape[0]))
            for k in formed:
                point["dual"][k] = self.results[k].dual
        return point
