"""The square-root Lasso and square-root Slope as scikit-learn regressors."""

import math
from numbers import Real
from typing import Any

import numpy as np

from sqrtbench.algorithms.solve import solve_many
from sqrtbench.core.types import Array
from sqrtbench.models.base import Fit, TunedRegressor, stacked
from sqrtbench.models.reduction import Reduction
from sqrtbench.models.sample import Sample
from sqrtbench.models.tuning import LASSO_GAMMA, SLOPE_GAMMA, require_between, weight_shape


class _OnePenalty(TunedRegressor):
    def path(
        self, X: Any, y: Any, scales: Any, sample_weight: Any = None, groups: Any = None
    ) -> tuple[Array, Array, Array]:
        """Fit at several multiples of this model's weights, with warm starts.

        The model itself is left as it is. Any loadings are those of its own fit, at scale 1.

        Parameters
        ----------
        X, y, sample_weight, groups
            As for `fit`.
        scales : array of shape (k,)
            Positive multiples, in any order.

        Returns
        -------
        coefs : array of shape (k, p), or (K, k, p) for K responses
            The coefficients at each multiple.
        intercepts, sigmas : arrays of shape (k,), or (K, k) for K responses
            The intercepts and the noise estimates.
        """
        sample = Sample.checked(self, X, y, sample_weight, groups)
        first = self._reduce(sample)
        self._check_loadings(sample)
        weights, paths = self._weights(first), []
        for data in map(first.with_response, sample.responses):
            if self.loadings is not None:
                data = self._fit_one(data, weights, None, sample)[0]
            paths.append(list(self._along(data, weights, scales, self.tol)))
        coefs, intercepts, sigmas = (
            stacked([np.array([answer[part] for answer in path]) for path in paths])
            for part in range(3)
        )
        return coefs, intercepts, sigmas

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags

    def _fit_all(
        self, responses: list[Reduction], weights: Array, starts: Array | None, sample: Sample
    ) -> list[Fit]:
        first = responses[0]
        padded = first.padded(weights)
        self.weights_ = padded[: first.p]
        self._warn_if_all_zero(first, self.weights_)
        if len(responses) == 1 or starts is not None or self.loadings is not None:
            return [
                self._fit_one(data, weights, None if starts is None else starts[k], sample)
                for k, data in enumerate(responses)
            ]
        Y = np.array([data.y for data in responses]).T
        limits: Any = {"solver": self.solver, "tol": self.tol, "max_time": self.max_time}
        results = solve_many(first.X, Y, padded, first.is_centred, **first.structure, **limits)
        for k, result in enumerate(results if self.verbose else ()):
            print(f"Response {k}", *result.history, sep="\n", flush=True)
        return list(zip(responses, results, strict=True))


class SqrtLasso(_OnePenalty):
    """The square-root Lasso, which minimises ``‖y − Xβ − b‖₂ / √n + alpha ‖β‖₁``.

    Parameters
    ----------
    alpha : float, optional
        The weight, on the normalised columns. The default is γ√(log(2p/s)/n).
    gamma : float, "auto", "pivotal" or "theory", default="auto"
        The constant γ: "auto" was calibrated once, "pivotal" is simulated on this X, and
        "theory" is 16 + 4√2.
    level : float, default=0.05
        For "pivotal", the probability that pure Gaussian noise selects anything.
    sparsity : int, default=1
        The number s of variables expected. 1 is the cautious end. "pivotal" needs none.
    penalty_factor : array of shape (p,), dict or Series, optional
        The penalty applies to ``penalty_factor * coef``. A zero leaves that column free, and
        p and the weights then count the other columns only. A dict or a Series is matched to
        the columns of a data frame by name, and the columns that it leaves out get 1.
    positive : bool, default=False
        Whether no penalised coefficient may be negative. The intercept and free columns may be.
    feature_groups : array of shape (p,), dict, Series or list of lists, optional
        A label for each column; those with the same label enter or stay out together. Or name
        columns, as in ``{"a": "ab", "b": "ab"}``, ``{"ab": ["a", "b"]}`` or ``[["a", "b"]]``, and
        each of the others is a group of its own. p, s and the weights then count groups.
    weighting : {"counts", "sampling"}, default="counts"
        What ``sample_weight`` means: how often each row was seen, or how many of a population
        it stands for, as in a survey. n is then (Σw)² / Σw², and the weights' scale is ignored.
    loadings : {None, "robust", "cluster"}, default=None
        How to allow for noise that is not alike in all rows. "robust" lets its spread vary.
        "cluster" also lets it be correlated within the ``groups`` that `fit` is given.
    refit : bool, default=False
        Whether ``coef_`` and ``intercept_`` are least squares on the chosen and free columns.
    fit_intercept : bool, default=True
        Whether to fit an intercept. It is never penalised.
    normalize : bool, default=True
        Whether the penalty is on columns scaled to a mean square of 1.
    solver : str, default="auto"
        The method, as for `solve`.
    max_time : float, optional
        The seconds after which a solve stops, with a warning if it has not reached ``tol``.
    verbose : bool, default=False
        Whether to print the time, the gap and the method of each stage of a solve.
    tol : float, default=1e-10
        The relative duality gap to reach.
    warm_start : bool, default=False
        Whether to start from the last fit.

    Attributes
    ----------
    coef_ : array of shape (p,), or (K, p) for K responses
        The coefficients, for the columns as they were given.
    intercept_ : float or array of shape (K,)
        The intercept.
    sigma_ : float or array of shape (K,)
        The noise estimate ‖residual‖₂ / √n, where n is less the rank of the free columns, or
        with ``refit`` that of the whole fit.
    dual_gap_ : float or array of shape (K,)
        The relative duality gap of the penalised fit.
    alpha_ : float
        The weight that was used.
    weights_ : array
        The weights that were used, one for each penalised column or group.
    loadings_ : array with the shape of ``coef_``
        With ``loadings``, what took the place of each column's standard deviation.
    n_iter_ : int or list of K ints
        The stages of the last solve, each of which ends with a check of the gap.

    References
    ----------
    Derumigny, "Improved bounds for Square-Root Lasso and Square-Root Slope" (2018).
    """

    _calibrated_gamma = LASSO_GAMMA

    def __init__(
        self,
        alpha: float | None = None,
        *,
        gamma: float | str = "auto",
        sparsity: int = 1,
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
        self.alpha, self.gamma, self.sparsity = alpha, gamma, sparsity
        self.level, self.penalty_factor, self.refit = level, penalty_factor, refit
        self.positive, self.feature_groups, self.weighting = positive, feature_groups, weighting
        self.fit_intercept, self.normalize = fit_intercept, normalize
        self.solver, self.tol, self.max_time, self.warm_start = solver, tol, max_time, warm_start
        self.loadings, self.verbose = loadings, verbose

    @property
    def alpha_(self) -> float:
        """The weight that was used."""
        return float(self.weights_[0])

    def _weights(self, data: Reduction) -> Any:
        if self.alpha is None:
            return self._tuned_weights(data, "lasso", self.sparsity)
        if not (isinstance(self.alpha, Real) and 0 < self.alpha < np.inf):
            raise ValueError(f"alpha must be a positive number, not {self.alpha!r}.")
        return self.alpha


class SqrtSlope(_OnePenalty):
    """Square-root Slope, which minimises ``‖y − Xβ − b‖₂ / √n + Σ_j weights[j] |β|_(j)``.

    It needs neither the noise level nor the sparsity.

    Parameters
    ----------
    weights : array of shape (p,), optional
        Non-increasing weights, on the normalised columns. The default is γ√(log(2p/j)/n).
    fdr : float, optional
        Take the weights Φ⁻¹(1 − fdr·j/2p)/√n, which aim at this share of false variables among
        those chosen. That holds for nearly uncorrelated columns, of which few matter.
    gamma, level, penalty_factor, positive, feature_groups, weighting, loadings, refit
        As for `SqrtLasso`.
    fit_intercept, normalize, solver, tol, max_time, warm_start, verbose
        As for `SqrtLasso`.

    Attributes
    ----------
    coef_, intercept_, sigma_, dual_gap_, weights_, loadings_, n_iter_
        As for `SqrtLasso`.

    References
    ----------
    Derumigny, "Improved bounds for Square-Root Lasso and Square-Root Slope" (2018).
    """

    _calibrated_gamma = SLOPE_GAMMA
    fdr: float | None = None  # For a pickle that predates it.

    def __init__(
        self,
        weights: Any = None,
        *,
        fdr: float | None = None,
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
        self.weights, self.fdr, self.gamma = weights, fdr, gamma
        self.level, self.penalty_factor, self.refit = level, penalty_factor, refit
        self.positive, self.feature_groups, self.weighting = positive, feature_groups, weighting
        self.fit_intercept, self.normalize = fit_intercept, normalize
        self.solver, self.tol, self.max_time, self.warm_start = solver, tol, max_time, warm_start
        self.loadings, self.verbose = loadings, verbose

    def _weights(self, data: Reduction) -> Any:
        if self.fdr is None:
            return self._tuned_weights(data, "slope") if self.weights is None else self.weights
        require_between("fdr", self.fdr, 0, 1)
        if self.weights is not None or self.gamma != "auto":
            raise ValueError("fdr sets the weights, so it goes with neither weights nor gamma.")
        if data.ranks is not None:
            raise ValueError(
                "fdr does not go with feature_groups, as its weights are quantiles for single "
                "columns. gamma='pivotal' limits false groups."
            )
        return weight_shape("slope", data.p, "bh", self.fdr) / math.sqrt(data.n)
