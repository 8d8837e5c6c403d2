"""What the scikit-learn estimators share."""

import math
from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from sqrtbench.algorithms.result import Result
from sqrtbench.algorithms.solve import solve, solve_path
from sqrtbench.core.designs import as_design
from sqrtbench.core.designs.distributed import is_dask_array
from sqrtbench.core.problem import Problem
from sqrtbench.core.threads.pool import threads_for
from sqrtbench.core.types import Array
from sqrtbench.core.validation import as_matrix, require_finite_matrix, require_unmasked
from sqrtbench.models.cautions import warn
from sqrtbench.models.frames import require_numeric_columns
from sqrtbench.models.labels import warn_if_reordered
from sqrtbench.models.loadings import fit_with_loadings
from sqrtbench.models.pivotal import pivotal_weights
from sqrtbench.models.reduction import Reduction
from sqrtbench.models.sample import X_CHECKS, Sample
from sqrtbench.models.tuning import THEORY_GAMMA, group_rule, paper_rule, shape_of_weights
from sqrtbench.models.weighting import warn_unless_counts

# A response's data as they were solved, and the solution.
Fit = tuple[Reduction, Result]
# The coefficients, the intercept and the noise estimate that the user gets.
Answer = tuple[Array, float, float]

# A residual under this share of y's spread is the solver's tolerance, not noise.
_INTERPOLATES = 1e-7


class SqrtRegressor(RegressorMixin, BaseEstimator):
    """A linear model fitted by `solve` on normalised columns."""

    fit_intercept: bool
    normalize: bool
    solver: str
    tol: float
    max_time: float | None
    coef_: Array
    # For an estimator without these parameters, or a pickle that predates them.
    penalty_factor: Any = None
    positive: bool = False
    feature_groups: Any = None
    weighting: str = "counts"
    refit: bool = False
    verbose: bool = False
    warm_start: bool = False
    # Without it, `SelectFromModel` drops every coefficient under the mean.
    penalty = "l1"

    def fit(self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> Self:
        """Fit the model.

        Parameters
        ----------
        X : array, sparse matrix, data frame or Dask array of shape (n, p)
            The design. It is read in place, as by `Problem`.
        y : array of shape (n,) or (n, K)
            The response. `SqrtLasso` and `SqrtSlope` take several, one in each column.
        sample_weight : array of shape (n,), optional
            By default a row with weight 3 counts as three rows, so n is their sum. With
            ``weighting="sampling"`` it is one row that stands for three, and only ratios matter.
        groups : array of shape (n,), optional
            The cluster of each row, for ``loadings="cluster"``. The cross-validated
            estimators pass it to their splitter.

        Returns
        -------
        self
            The fitted model. If the fit fails, the model is left as it was.
        """
        last = getattr(self, "coef_", None) if self.warm_start else None
        earlier = self._forget()
        try:
            validate_data(self, X, y, skip_check_array=True)
            sample = Sample.checked(self, X, y, sample_weight, groups)
            with threads_for(sample.X.size):
                self._keep(self._fit(sample, last), sample)
        except BaseException:
            self._forget()
            self.__dict__.update(earlier)
            raise
        return self

    def predict(self, X: Any) -> Array:
        """Return the predicted response.

        Parameters
        ----------
        X : array, sparse matrix or data frame of shape (m, p)
            New rows.

        Returns
        -------
        array of shape (m,), or (m, K) for K responses
        """
        check_is_fitted(self)
        require_unmasked(X=X)
        require_numeric_columns(X=X)
        X = validate_data(self, X, reset=False, skip_check_array=is_dask_array(X), **X_CHECKS)
        design = as_design(as_matrix(X))
        require_finite_matrix(design)
        fitted = design.predict(np.atleast_2d(self.coef_))
        return (fitted[0] if self.coef_.ndim == 1 else fitted.T) + self.intercept_

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return R² on some rows.

        Parameters
        ----------
        X, y, sample_weight
            As for `fit`.

        Returns
        -------
        float
        """
        require_unmasked(y=y, sample_weight=sample_weight)
        warn_if_reordered(X=X, y=y, sample_weight=sample_weight)
        return super().score(X, y, sample_weight)

    def get_metadata_routing(self) -> Any:
        """Return scikit-learn's routing, which by default asks for ``groups`` if they are used.

        Returns
        -------
        MetadataRequest
        """
        request = super().get_metadata_routing()
        if request.fit.requests.get("groups") is None:
            request.fit.add_request(param="groups", alias=self._uses_groups())
        return request

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _fit(self, sample: Sample, last: Array | None) -> list[Fit]:
        """Fit each response, given the last coefficients for a warm start."""
        raise NotImplementedError

    def _uses_groups(self) -> bool:
        raise NotImplementedError

    def _forget(self) -> dict[str, Any]:
        """Remove the attributes of a fit, and return them."""
        names = [name for name in vars(self) if name.endswith("_") and name[0] != "_"]
        return {name: self.__dict__.pop(name) for name in names}

    def _keep(self, fits: list[Fit], sample: Sample) -> None:
        """Set the attributes, in the shapes of scikit-learn's `Lasso`."""
        coefs, intercepts, sigmas = zip(*(self._answer(*fit) for fit in fits), strict=True)
        self.coef_, self.sigma_ = stacked(coefs), stacked(sigmas)
        is_one = sample.y.ndim == 1 or not self.fit_intercept
        self.intercept_ = intercepts[0] if is_one else np.array(intercepts)
        self.dual_gap_ = stacked([result.gap for _, result in fits])
        stages = [len(result.history) for _, result in fits]
        self.n_iter_ = stages[0] if len(fits) == 1 else stages
        exact = [
            str(k)
            for k, ((data, result), sigma) in enumerate(zip(fits, sigmas, strict=True))
            if math.isnan(sigma)
            or (result.sigma <= _INTERPOLATES * data.spread_of_y and result.coef.any())
        ]
        if exact:
            where = f" in column {', '.join(exact)} of y" if len(fits) > 1 else ""
            warn(
                f"The fit interpolates the data{where}, so sigma_ says nothing about the noise. "
                "Unless y has none, use larger weights."
            )

    def _reduce(self, sample: Sample) -> Reduction:
        """Return the data of the first response."""
        if not isinstance(self.refit, bool | np.bool_):
            raise ValueError(f"refit must be True or False, not {self.refit!r}.")
        options = sample.factors, self.fit_intercept, self.normalize, self.positive
        rows = sample.X, sample.responses[0], sample.counts
        return Reduction(*rows, *options, sample.feature_groups, sample.is_sampled)

    def _solve(self, problem: Problem, start: Any) -> Result:
        return solve(problem, self.solver, self.tol, self.max_time, start, verbose=self.verbose)

    def _along(self, data: Reduction, weights: Array, scales: Any, tol: float) -> Iterator[Answer]:
        """Yield the answer at each multiple of the weights."""
        problem = data.problem(weights)
        for result in solve_path(problem, scales, self.solver, tol, self.max_time):
            yield self._answer(data, result)

    def _answer(self, data: Reduction, result: Result) -> Answer:
        if not self.refit:
            return *data.lift(result.coef), data.noise_level(result.sigma)
        solution, sigma = data.refitted(result.coef)
        return *data.lift(solution), sigma


class TunedRegressor(SqrtRegressor):
    """One whose weights come from a rule, with loadings if the noise is uneven."""

    gamma: float | str
    _calibrated_gamma: float
    level: float = 0.05
    loadings: str | None = None

    def _fit(self, sample: Sample, last: Array | None) -> list[Fit]:
        first = self._reduce(sample)
        self._check_loadings(sample)
        if self.weighting == "counts":
            warn_unless_counts(sample.counts)
        responses = [first, *map(first.with_response, sample.responses[1:])]
        starts = None if last is None else np.atleast_2d(last)
        if starts is not None and starts.shape != (len(responses), sample.X.shape[1]):
            starts = None
        fits = self._fit_all(responses, self._weights(first), starts, sample)
        if self.loadings is not None:
            self.loadings_ = stacked([data.loadings for data, _ in fits])
        return fits

    def _uses_groups(self) -> bool:
        return self.loadings == "cluster"

    def _weights(self, data: Reduction) -> Array:
        raise NotImplementedError

    def _fit_all(
        self, responses: list[Reduction], weights: Array, starts: Array | None, sample: Sample
    ) -> list[Fit]:
        raise NotImplementedError

    def _fit_once(self, data: Reduction, weights: Array, start: Array | None) -> Result:
        return self._solve(data.problem(weights), start)

    def _fit_one(self, data: Reduction, weights: Array, start: Array | None, sample: Sample) -> Fit:
        """Fit one response, from a start on the user's scale."""
        if self.loadings is None:
            return data, self._fit_once(data, weights, None if start is None else data.lower(start))
        clusters = sample.groups if self.loadings == "cluster" else None
        return fit_with_loadings(data, weights, clusters, self._fit_once, start)

    def _check_loadings(self, sample: Sample) -> None:
        kind = self.loadings
        if not (kind is None or (isinstance(kind, str) and kind in ("robust", "cluster"))):
            raise ValueError(f"loadings must be None, 'robust' or 'cluster', not {kind!r}.")
        if kind is not None and not self.normalize:
            raise ValueError("loadings are a way to normalise, so they need normalize=True.")
        if kind is not None and sample.feature_groups is not None:
            raise ValueError(
                "loadings do not go with feature_groups. A loading belongs to one column, so a "
                "group's penalty would depend on which level is the reference."
            )
        if kind != "cluster":
            if sample.groups is not None:
                warn("groups is not used. Set loadings='cluster' to allow for clustered noise.")
        elif sample.groups is None:
            raise ValueError("loadings='cluster' needs each row's cluster: fit(X, y, groups=...).")
        elif np.ptp(sample.groups[sample.counts > 0]) == 0:
            raise ValueError("Clustered loadings need several groups, but all rows are in one.")

    def _tuned_weights(self, data: Reduction, penalty: str, sparsity: float = 1) -> Array:
        shape, gamma = shape_of_weights(penalty, data.p, data.ranks), self.gamma
        if isinstance(gamma, str):
            if gamma == "pivotal":
                return pivotal_weights(data, shape, self.level)
            if gamma not in ("auto", "theory"):
                raise ValueError(
                    f"gamma must be 'auto', 'pivotal', 'theory' or a number, not {gamma!r}."
                )
            gamma = THEORY_GAMMA if gamma == "theory" else self._calibrated_gamma
        if data.ranks is not None:
            return group_rule(penalty, data.ranks, data.n, gamma, sparsity)
        return paper_rule(penalty, shape, data.n, gamma, sparsity)

    def _warn_if_all_zero(self, data: Reduction, weights: Array) -> None:
        """With unit columns no correlation exceeds 1, so weights that average 1 admit none."""
        mean = weights.mean()
        if not (self.normalize and self.penalty_factor is None and mean >= 1):
            return
        if self.gamma == "theory":
            warn(
                f"gamma='theory' zeroes every coefficient, whatever y is, unless there are over "
                f"{math.floor(data.n * mean**2)} rows. The default gamma is calibrated."
            )
        elif data.is_sampled:
            warn(
                f"The sampling weights are so uneven that the rows are worth only {data.n:.3g}, "
                "so every coefficient is zero whatever y is."
            )
        elif data.n < np.count_nonzero(data.counts):
            warn(
                f"sample_weight counts rows, and adds up to only {data.n:.3g}, so every "
                "coefficient is zero whatever y is. For other weights, use weighting='sampling'."
            )


def stacked(values: Any) -> Any:
    """Return what one response has as it is, and what several have as an array."""
    return values[0] if len(values) == 1 else np.array(values)
