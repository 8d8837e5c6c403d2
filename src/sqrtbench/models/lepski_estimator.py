"""The square-root Lasso with its sparsity chosen by Lepski's procedure."""

import math
from typing import Any

from sqrtbench.algorithms.driver import Result
from sqrtbench.core.problem import Problem, with_scaled_weights
from sqrtbench.core.types import Array
from sqrtbench.models.base import SqrtRegressor
from sqrtbench.models.lepski_procedure import lepski
from sqrtbench.models.normalisation import Normalised
from sqrtbench.models.tuning import LEPSKI_C0, LEPSKI_GAMMA, paper_rule, weight_shape


class LepskiSqrtLasso(SqrtRegressor):
    """The square-root Lasso, told neither the noise level nor the sparsity.

    Parameters
    ----------
    max_sparsity : int, optional
        The largest sparsity s* to adapt to, from 2 to p/e. The default is n / log p, within
        those limits. With p under 6 there is no family, and the fit is that for s = 1.
    c0, distance
        As for `lepski`.
    gamma, fit_intercept, normalize, solver, tol, warm_start
        As for `SqrtLasso`.
    max_time : float, optional
        Seconds for each member of the family.

    Attributes
    ----------
    sparsity_ : int
        The sparsity that the chosen member is tuned for.
    family_ : dict
        Each member's coefficients, by that sparsity.
    coef_, intercept_, sigma_, dual_gap_
        Those of the chosen member, as for `SqrtLasso`.

    References
    ----------
    Derumigny, "Improved bounds for Square-Root Lasso and Square-Root Slope" (2018).
    """

    _calibrated_gamma = LEPSKI_GAMMA

    def __init__(
        self,
        max_sparsity: int | None = None,
        *,
        c0: float = LEPSKI_C0,
        distance: str | float = "prediction",
        gamma: float | str = "auto",
        fit_intercept: bool = True,
        normalize: bool = True,
        solver: str = "auto",
        tol: float = 1e-10,
        max_time: float | None = None,
        warm_start: bool = False,
    ) -> None:
        self.max_sparsity, self.c0, self.distance, self.gamma = max_sparsity, c0, distance, gamma
        self.fit_intercept, self.normalize = fit_intercept, normalize
        self.solver, self.tol, self.max_time, self.warm_start = solver, tol, max_time, warm_start

    def _fit(self, design: Normalised, y: Array, start: Array | None) -> Result:
        n, p = design.X.shape
        shape, gamma = weight_shape("lasso", p), self._gamma_value()
        first = Problem(design.X, y, paper_rule("lasso", shape, n, gamma), self.fit_intercept)
        results: dict[int, Result] = {}

        def member(s: int) -> Problem:
            return with_scaled_weights(
                first, paper_rule("lasso", shape, n, gamma, s)[0] / first.weights[0]
            )

        def estimate(s: int) -> Array:
            previous: Any = results.get(s // 2, start)
            results[s] = self._solve(member(s), previous)
            return results[s].coef

        most = self.max_sparsity
        if most is None and p >= 2 * math.e:
            most = max(int(min(n / math.log(p), p / math.e)), 2)
        if most is None:
            self.sparsity_, family = 1, {1: estimate(1)}
        else:
            choice = lepski(estimate, design.X, y, most, self.c0, self.distance, self.fit_intercept)
            self.sparsity_, family = choice.sparsity, choice.family
        self._warn_if_all_zero(member(max(family)))
        self.family_ = {s: coef * design.factors for s, coef in family.items()}
        return results[self.sparsity_]
