"""The scores of one point of a curve, all computed from what the solver returns."""

import math
from typing import Any

import numpy as np

from sqrtbench.core.certificate import certify, norm, relative_gap
from sqrtbench.core.design import predict
from sqrtbench.core.penalty import make_penalty, penalty_value
from sqrtbench.core.problem import Problem, centre
from sqrtbench.core.types import Array
from sqrtbench.core.validation import as_vector
from sqrtbench.harness.fingerprint import digest, problem_digest
from sqrtbench.harness.reference import reference
from sqrtbench.models.tuning import weight_shape


class Scorer:
    """Scores points of one problem against its certified optimum.

    Parameters
    ----------
    problem : Problem
        The problem.
    true_coef : array of shape (p,), optional
        The coefficients that generated y, for the statistical errors.
    true_sigma : float, optional
        The noise level that did.
    """

    def __init__(
        self, problem: Problem, true_coef: Any = None, true_sigma: float | None = None
    ) -> None:
        n_samples, n_features = problem.X.shape
        if true_coef is not None:
            true_coef = as_vector(true_coef, "true_coef", n_features, "columns")
        self.problem, self.true_coef, self.true_sigma = problem, true_coef, true_sigma
        key = problem_digest(problem)
        self.digest = digest(key, true_coef, true_sigma)
        self.reference = reference(problem, key)
        # The paper's norm at γ = 1, whatever the penalty, so that errors compare.
        self._error_norm = make_penalty(weight_shape("slope", n_features) / math.sqrt(n_samples))

    def score(self, coef: Any, intercept: Any = None, dual: Any = None) -> dict[str, float]:
        """Return the scores of a point. One that is not finite gets an infinite or NaN value."""
        problem, optimum = self.problem, self.reference
        coef = _as_shape(coef, "coef", len(problem.weights))
        if intercept is not None:
            intercept = float(_as_shape(intercept, "intercept", 1)[0])
        with np.errstate(all="ignore"):
            point = certify(problem, coef, None, intercept)
            bound = point.bound
            if dual is not None:
                dual = _as_shape(dual, "dual", len(problem.y))
                bound = max(bound, certify(problem, coef, dual, intercept).bound)
            errors = self._errors(coef, point.sigma)
        suboptimality = 0.0
        if not point.value <= point.negligible:
            scale = max(optimum.value, point.negligible) or 1.0
            suboptimality = np.maximum((point.value - optimum.bound) / scale, optimum.gap)
        return {
            "value": point.value,
            "suboptimality": float(suboptimality),
            "duality_gap": relative_gap(point.value, bound, point.negligible),
            "support_size": int(np.count_nonzero(coef)),
            "sigma": point.sigma,
            **errors,
            "has_dual": int(dual is not None),
            "reference_gap": optimum.gap,
        }

    def _errors(self, coef: Array, sigma: float) -> dict[str, float]:
        errors = {"sigma_ratio": sigma / self.true_sigma} if self.true_sigma else {}
        if self.true_coef is None:
            return errors
        difference = coef - self.true_coef
        fitted = predict(self.problem.X, difference)
        fitted = centre(fitted) if self.problem.fit_intercept else fitted
        return errors | {
            "prediction_error": norm(fitted) / math.sqrt(len(fitted)),
            "l1_error": float(np.abs(difference).sum()),
            "l2_error": norm(difference),
            "sorted_l1_error": penalty_value(self._error_norm, difference),
        }


def _as_shape(values: Any, name: str, length: int) -> Array:
    array = np.array(values, dtype=np.float64)
    if array.size != length or array.squeeze().ndim > 1:
        raise ValueError(f"The solver's {name} has shape {array.shape}, not ({length},).")
    return array.ravel()
