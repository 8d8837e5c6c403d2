"""The scores of one point of a curve, all computed from what the solver returns."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from sqrtbench.core.certificate import Certificate, certify, norm, relative_gap
from sqrtbench.core.design import predict
from sqrtbench.core.penalty import make_penalty, penalty_value
from sqrtbench.core.problem import Problem, centre
from sqrtbench.core.types import Array, Matrix
from sqrtbench.core.validation import as_exclusions, as_matrix, as_responses, as_vector
from sqrtbench.harness.fingerprint import digest, problem_digest
from sqrtbench.harness.scoring.members import Members
from sqrtbench.harness.scoring.reference import reference
from sqrtbench.models.tuning import weight_shape

# A residual under this share of the optimum is rounding: the fit interpolates.
_ZERO_RESIDUAL = 1e-9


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
        responses: Any = None,
        exclude: Any = None,
    ) -> None:
        n_samples, n_features = problem.X.shape
        if true_coef is not None:
            true_coef = as_vector(true_coef, "true_coef", n_features, "columns")
        self.problem, self.true_coef, self.true_sigma = problem, true_coef, true_sigma
        self.scales = scales
        if responses is not None:
            responses = np.asfortranarray(as_responses(responses, n_samples))
            exclude = as_exclusions(exclude, responses.shape[1], n_features)
        self.responses, self.exclude = responses, exclude
        self.workload = "many" if responses is not None else "single" if scales is None else "path"
        self._members = Members(problem, scales, responses, exclude)
        self.n_members = len(self._members)
        key = problem_digest(problem)
        if responses is not None:
            key = digest(key, responses, exclude)
        self.digest = digest(key, scales, true_coef, true_sigma)
        self.references: list[tuple[Problem, Certificate]] = []
        optimum = None
        for k in range(self.n_members):
            member, scale = self._members[k], 1.0 if scales is None else float(scales[k])
            if responses is None:
                optimum = reference(member, digest(key, scale), optimum)
            else:
                optimum = reference(member, digest(key, k))
            self.references.append((member, optimum))
        optimum = self.references[-1][1]
        self.facts = {
            "n_samples": n_samples,
            "n_features": n_features,
            "sparse": sparse.issparse(problem.X),
            "fit_intercept": problem.fit_intercept,
            "optimum": optimum.value,
            "zero_residual": bool(optimum.sigma <= _ZERO_RESIDUAL * optimum.value),
            "workload": self.workload,
            "n_members": self.n_members,
        }
        # The paper's norm at γ = 1, whatever the penalty, so that errors compare.
        self._error_norm = make_penalty(weight_shape("slope", n_features) / math.sqrt(n_samples))

    def use_copy_of_matrix(self, X: Matrix) -> None:
        """Hold this equal matrix in place of the problem's own, so that the other can be freed."""
        for problem in (self.problem, *(scaled for scaled, _ in self.references)):
            if problem is self.problem or self.exclude is None:
                problem.X = as_matrix(X)

    def zeros(self) -> Array:
        """Return the coefficients that are zero for every member."""
        return np.zeros((self.n_members, len(self.problem.weights)))

    def score(
        self, coef: Any, intercept: Any = None, dual: Any = None, with_gap: bool = True
    ) -> dict[str, float]:
        """Return the scores of a point, or of a path's worst point.

        One that is not finite gets an infinite or NaN value.
        """
        n_samples, n_features = self.problem.X.shape
        count = len(self.references)
        coef = _as_rows(coef, "coef", count, n_features)
        if self.exclude is not None:
            for k in coef[np.arange(count), self.exclude].nonzero()[0]:
                raise ValueError(
                    f"Response {k} may not use column {self.exclude[k]}, but the solver's "
                    f"coef[{k}, {self.exclude[k]}] is {coef[k, self.exclude[k]]:g}."
                )
        rows = zip(
            self.references,
            coef,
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
    values = values.toarray() if sparse.issparse(values) else values
    array = np.array(values, dtype=np.float64, order="C")
    expected = tuple(size for size in (count, length) if size != 1)
    if array.squeeze().shape != expected:
        raise ValueError(f"The solver's {name} has shape {array.shape}, not {expected}.")
    return array.reshape(count, length)
