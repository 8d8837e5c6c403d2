"""The benchopt objective: builds the weights and scores a point."""

from typing import Any

import numpy as np
from benchopt import BaseObjective
from scipy import sparse

from sqrtbench import Problem
from sqrtbench.core.types import Array
from sqrtbench.data.layout import for_solvers
from sqrtbench.harness.benchopt_api import CacheKeyed, offer_paths
from sqrtbench.harness.fingerprint import digest, environment_digest
from sqrtbench.harness.race.stopping import CertifiedStop
from sqrtbench.harness.scoring.scorer import Scorer
from sqrtbench.models.ordinary import like_ordinary
from sqrtbench.models.tuning import fraction_of_zeroing, paper_rule, weight_shape
from sqrtbench.plugins.peers.bases import ShortName

offer_paths()


class Objective(ShortName, CacheKeyed, BaseObjective):
    """Square-root Lasso and Slope: ‖y − Xβ − b‖₂ / √n + Σ_j w_j |β|_(j)."""

    name = "sqrt"
    min_benchopt_version = "1.10"
    stopping_criterion = CertifiedStop()
    # docs/problem.md explains each of these.
    parameters: dict[str, list] = {
        "penalty": ["lasso", "slope"],
        "reg": [0.5],
        "path": [None],
        "gamma": [None],
        "ordinary": [None],
        "s": [1],
        "shape": ["paper"],
        "q": [0.1],
        "fit_intercept": [None],
        "order": ["F"],
    }

    def is_shown(self, key: str, defaults: list) -> bool:
        """Name a case by its strength, and by what else bears on its weights."""
        if key == "reg":
            return self.gamma is None and self.ordinary is None
        unused = ("shape", "q") if self.penalty == "lasso" else ("s",)
        return key not in unused and super().is_shown(key, defaults)

    def skip(self, unavailable: str | None = None, **data: Any) -> tuple[bool, str | None]:
        """Skip a dataset whose data are not to be had."""
        return unavailable is not None, unavailable

    def set_data(
        self,
        X: Any,
        y: Any,
        true_coef: Any = None,
        true_sigma: float | None = None,
        fit_intercept: bool = False,
    ) -> None:
        """Build the problem and certify its optimum."""
        if self.order not in ("F", "C"):
            raise ValueError(f"order must be 'F' or 'C', not {self.order!r}.")
        if self.fit_intercept is not None:
            fit_intercept = self.fit_intercept
        X = for_solvers(X, self.order)
        shape = weight_shape(self.penalty, X.shape[1], self.shape, self.q)
        self.path_scales = None if self.path is None else self._path_scales()
        if self.ordinary is not None:
            if self.gamma is not None or self.path is not None:
                raise ValueError("ordinary sets the strength, so it goes with no gamma or path.")
            weights = like_ordinary(X, y, self.ordinary, fit_intercept) * (shape / shape[0])
        elif self.gamma is None:
            weights = fraction_of_zeroing(X, y, shape, 1 if self.path else self.reg, fit_intercept)
        else:
            weights = paper_rule(self.penalty, shape, X.shape[0], self.gamma, self.s)
        self.scorer = Scorer(
            Problem(X, y, weights, fit_intercept), self.path_scales, true_coef, true_sigma
        )
        self.cache_key = digest(self.scorer.digest, environment_digest())

    def _path_scales(self) -> Array:
        if not (isinstance(self.path, int) and self.path >= 2 and self.gamma is None):
            raise ValueError(f"path must be a count from 2 up, with no gamma, not {self.path!r}.")
        if not 0 < self.reg < 1:
            raise ValueError(f"A path runs from 1 down to reg, so reg cannot be {self.reg!r}.")
        return np.geomspace(1, self.reg, self.path)

    def get_objective(self) -> dict[str, Any]:
        """Return copies, so that a solver that writes to them cannot change its scores."""
        problem = self.scorer.problem
        X = problem.X
        return {
            "X": sparse.csc_matrix(X, copy=True) if sparse.issparse(X) else X.copy(order="K"),
            "y": problem.y.copy(),
            "weights": problem.weights.copy(),
            "fit_intercept": problem.fit_intercept,
        }

    def evaluate_result(self, coef: Any, intercept: Any = None, dual: Any = None) -> dict:
        """Score a solver's point."""
        return self.scorer.score(coef, intercept, dual)

    def get_one_result(self) -> dict[str, Any]:
        """Return a valid result, for ``benchopt test``."""
        return {"coef": np.zeros((self.path or 1, len(self.scorer.problem.weights)))}
