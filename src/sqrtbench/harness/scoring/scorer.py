"""The scores of one point of a curve, all computed from what the solver returns."""

import math
from typing import Any

import numpy as np

from sqrtbench.core.certificate import Certificate, certify, norm, relative_gap
from sqrtbench.core.design import predict
from sqrtbench.core.penalty import make_penalty, penalty_value
from sqrtbench.core.problem import Problem, centre, with_scaled_weights
from sqrtbench.core.types import Array, Matrix
from sqrtbench.core.validation import as_matrix, as_vector
from sqrtbench.harness.fingerprint import digest, problem_digest
from sqrtbench.harness.scoring.reference import reference
from sqrtbench.models.tuning import weight_shape


class Scorer:
    """Scores points of one problem, or paths of it, against certified optima.

    Parameters
    ----------
    problem : Problem
        The problem.
    scales : array, optional
        For a path case, the multiples of the weights, largest first.
    true_coef : array of shape (p,), optional
        The coefficients that generated y, for the statistical errors.
    true_sigma : float, optional
        The noise level that did.

    Attributes
    ----------
    digest : str
        A hash of all of the above.
    references : list of (Problem, Certificate)
        Each scale's problem with its optimum.
    """

    def __init__(
        self,
        problem: Problem,
        scales: Array | None = None,
        true_coef: Any = None,
        true_sigma: float | None = None,
    ) -> None:
        n_samples, n_features = problem.X.shape
        if true_coef is not None:
            true_coef = as_vector(true_coef, "true_coef", n_features, "columns")
        self.problem, self.true_coef, self.true_sigma = problem, true_coef, true_sigma
        self.scales = scales
        key = problem_digest(problem)
        self.digest = digest(key, scales, true_coef, true_sigma)
        self.references: list[tuple[Problem, Certificate]] = []
        optimum = None
        for scale in [1.0] if scales is None else scales.tolist():
            scaled = with_scaled_weights(problem, scale)
            optimum = reference(scaled, digest(key, scale), optimum)
            self.references.append((scaled, optimum))
        # The paper's norm at γ = 1, whatever the penalty, so that errors compare.
        self._error_norm = make_penalty(weight_shape("slope", n_features) / math.sqrt(n_samples))

    def use_copy_of_matrix(self, X: Matrix) -> None:
        """Hold this equal matrix in place of the problem's own, so that the other can be freed."""
        for problem in (self.problem, *(scaled for scaled, _ in self.references)):
            problem.X = as_matrix(X)

    def score(self, coef: Any, intercept: Any = None, dual: Any = None) -> dict[str, float]:
        """Return the scores of a point, or of a path's worst point.

        One that is not finite gets an infinite or NaN value.
        """
        n_samples, n_features = self.problem.X.shape
        count = len(self.references)
        rows = zip(
            self.references,
            _as_rows(coef, "coef", count, n_features),
            [None] * count if intercept is None else _as_rows(intercept, "intercept", count, 1),
            [None] * count if dual is None else _as_rows(dual, "dual", count, n_samples),
            strict=True,
        )
        scores = [
            self._score_one(*case, b, None if c is None else c[0], d) for case, b, c, d in rows
        ]
        worst = scores[int(np.argmax([score["suboptimality"] for score in scores]))]
        return worst | {
            k: max(score[k] for score in scores) for k in ("duality_gap", "reference_gap")
        }

    def _score_one(
        self,
        problem: Problem,
        optimum: Certificate,
        coef: Array,
        intercept: float | None,
        dual: Array | None,
    ) -> dict[str, float]:
        with np.errstate(all="ignore"):
            point = certify(problem, coef, None, intercept)
            bound = point.bound
            if dual is not None:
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


def _as_rows(values: Any, name: str, count: int, length: int) -> Array:
    array = np.array(values, dtype=np.float64, order="C")
    expected = tuple(size for size in (count, length) if size != 1)
    if array.squeeze().shape != expected:
        raise ValueError(f"The solver's {name} has shape {array.shape}, not {expected}.")
    return array.reshape(count, length)
