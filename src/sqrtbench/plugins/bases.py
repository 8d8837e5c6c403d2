"""Base classes that keep the plugins in solvers/ and datasets/ a few lines long."""

from typing import Any

from benchopt import BaseDataset

from sqrtbench.algorithms.path import solve_path
from sqrtbench.algorithms.registry import iterates
from sqrtbench.algorithms.warm_up import warm_up
from sqrtbench.core.problem import Problem
from sqrtbench.core.types import Array, Matrix
from sqrtbench.data.errors import DataUnavailableError
from sqrtbench.harness.benchopt_api import Resamplable, accept_bare_values
from sqrtbench.plugins.peers.bases import Plugin, ShortName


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
        warm_up(self.name, problem, self.finish, self.X)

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
