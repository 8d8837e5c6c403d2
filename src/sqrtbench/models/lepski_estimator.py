"""The square-root Lasso with its sparsity chosen by Lepski's procedure."""

import math
from typing import Any

from sqrtbench.algorithms.result import Result
from sqrtbench.core.problem import Problem, with_scaled_weights
from sqrtbench.core.types import Array
from sqrtbench.models.base import Fit, TunedRegressor
from sqrtbench.models.lepski_procedure import adapt
from sqrtbench.models.reduction import Reduction
from sqrtbench.models.sample import Sample
from sqrtbench.models.tuning import LEPSKI_C0, LEPSKI_GAMMA, lasso_factor


class LepskiSqrtLasso(TunedRegressor):
    """The square-root Lasso, told neither the noise level nor the sparsity.

    Parameters
    ----------
    max_sparsity : int, optional
        The largest sparsity s* to adapt to, from 2 to p/e. The default is n / log p, within
        those limits. With p under 6 there is no family, and the fit is that for s = 1.
    c0, distance
        As for `lepski`.
    gamma, level, penalty_factor, loadings, refit, fit_intercept, normalize, solver, tol, warm_start
        As for `SqrtLasso`. "pivotal" sets the level of the most cautious member that can be
        chosen, so noise selects somewhat more often.
    positive, feature_groups
        As for `SqrtLasso`, but groups are refused, since the procedure counts single columns.
    weighting : {"counts", "sampling"}, default="counts"
        As for `SqrtLasso`.
    verbose : bool, default=False
        Whether to print the stages of each member's solve.
    max_time : float, optional
        Seconds for each member of the family.

    Attributes
    ----------
    sparsity_ : int
        The sparsity that the chosen member is tuned for.
    family_ : dict
        Each member's penalised coefficients, by that sparsity.
    coef_, intercept_, sigma_, dual_gap_, loadings_, n_iter_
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
        level: float = 0.05,
        penalty_factor: Any = None,
        positive: bool = False,
        feature_groups: Any = None,
        weighting: str = "counts",
        loadings: str | None = None,
        refit: bool = False,
        fit_intercept: bool = True,
        normalize: bool = True,
        solver: str = "auto",
        tol: float = 1e-10,
        max_time: float | None = None,
        warm_start: bool = False,
        verbose: bool = False,
    ) -> None:
        self.max_sparsity, self.c0, self.distance, self.gamma = max_sparsity, c0, distance, gamma
        self.level, self.penalty_factor, self.refit = level, penalty_factor, refit
        self.positive, self.feature_groups, self.weighting = positive, feature_groups, weighting
        self.fit_intercept, self.normalize = fit_intercept, normalize
        self.solver, self.tol, self.max_time, self.warm_start = solver, tol, max_time, warm_start
        self.loadings, self.verbose = loadings, verbose

    def _weights(self, data: Reduction) -> Array:
        if data.ranks is not None:
            raise ValueError(
                "Lepski's procedure counts single columns, so it takes no feature_groups. "
                "SqrtSlope needs no sparsity either, and takes them."
            )
        return self._tuned_weights(data, "lasso")

    def _fit_all(
        self, responses: list[Reduction], weights: Array, starts: Array | None, sample: Sample
    ) -> list[Fit]:
        return [self._fit_one(responses[0], weights, None if starts is None else starts[0], sample)]

    def _fit_once(self, data: Reduction, weights: Array, start: Array | None) -> Result:
        n, p, most = data.n, data.p, self.max_sparsity
        if most is None and p >= 2 * math.e:
            most = max(int(min(n / math.log(p), p / math.e)), 2)
        # The sparsity that the first problem is tuned for.
        anchor = 2 if self.gamma == "pivotal" and most is not None and p > 1 else 1
        first = data.problem(weights)
        results: dict[int, Result] = {}

        def member(s: int) -> Problem:
            return with_scaled_weights(first, lasso_factor(p, s) / lasso_factor(p, anchor))

        def estimate(s: int) -> Array:
            previous: Any = results.get(s // 2, start)
            results[s] = self._solve(member(s), previous)
            return results[s].coef

        if most is None:
            self.sparsity_, family = 1, {1: estimate(1)}
        else:
            choice = adapt(
                estimate, data.X, data.y, (n, p), most, self.c0, self.distance, data.is_centred
            )
            self.sparsity_, family = choice.sparsity, choice.family
        self._warn_if_all_zero(data, member(max(family)).weights)
        self.family_ = {s: data.lift(coef)[0] for s, coef in family.items()}
        return results[self.sparsity_]
