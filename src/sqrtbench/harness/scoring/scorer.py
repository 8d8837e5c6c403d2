"""The scores of one point of a curve, all computed from what the solver returns."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from sqrtbench.algorithms.result import NonZeros, Result, as_result
from sqrtbench.core.certificate import Certificate, norm
from sqrtbench.core.designs import predict
from sqrtbench.core.limits import require_room
from sqrtbench.core.penalties import make_penalty
from sqrtbench.core.problem import Problem, centre
from sqrtbench.core.types import Array, Matrix
from sqrtbench.core.validation import as_exclusions, as_matrix
from sqrtbench.data.layout import as_columns, as_truth
from sqrtbench.harness.fingerprint import digest, problem_digest
from sqrtbench.harness.scoring.members import Members, Points, dense_rows
from sqrtbench.harness.scoring.nearness import Nearness
from sqrtbench.harness.scoring.reference import REFERENCE_GAP, reference
from sqrtbench.harness.worker.arrays import stored_parts
from sqrtbench.models.tuning import weight_shape

# A residual under this share of the optimum is rounding: the fit interpolates.
_ZERO_RESIDUAL = 1e-9
# An optimum with a larger gap than this is too rough to be called the solution.
_ROUGH_GAP = 1e-9
_UNKNOWN = {"distance": math.nan, "support_errors": math.nan}
# A plugin's own numbers have this before their names, so that none can pass for one of our scores.
OWN = "own_"


class Scorer:
    """Scores answers to a case against certified optima. A case is as good as its worst member.

    Parameters
    ----------
    problem : Problem
        The problem. With ``responses``, its y is the first of them.
    scales : array, optional
        For a path, the multiples of the weights, largest first.
    true_coef : array of shape (p,) or (p, K), optional
        The coefficients that generated y, or each response, for the statistical errors.
    true_sigma : float or array of shape (K,), optional
        The noise level that did.
    responses : array of shape (n, K), optional
        For many responses, those.
    exclude : K column indices, optional
        The column that each response may not use.

    Attributes
    ----------
    workload : {"single", "path", "many"}
        The kind of case.
    n_members : int
        How many scales or responses it has.
    digest : str
        A hash of all the parameters.
    optima : Points
        Each member's optimum, with its proof.
    facts : dict
        The case's columns in the results table. ``optimum`` is that of a path's last point, or
        the mean over responses. ``zero_residual`` says whether any member interpolates.
    """

    def __init__(
        self,
        problem: Problem,
        scales: Array | None = None,
        true_coef: Any = None,
        true_sigma: Any = None,
        responses: Any = None,
        exclude: Any = None,
    ) -> None:
        n_samples, n_features = problem.X.shape
        self.workload, n_responses = "single" if scales is None else "path", 1
        if responses is not None:
            if scales is not None:
                raise ValueError("A case is a path or has many responses, but not both.")
            responses = as_columns(responses, n_samples)
            self.workload, n_responses = "many", responses.shape[1]
        elif exclude is not None:
            raise ValueError("exclude names a column for each of the responses, so it needs them.")
        self.problem, self.scales, self.responses = problem, scales, responses
        self.exclude = as_exclusions(exclude, n_responses, n_features)
        self.true_coef, self.true_sigma = as_truth(true_coef, true_sigma, n_features, n_responses)
        self._members = Members(problem, scales, responses, self.exclude)
        self.n_members = len(self._members)
        key = digest(problem_digest(problem), scales, responses, self.exclude)
        self.digest = digest(key, self.true_coef, self.true_sigma)
        self._reference = reference(self._members, key)
        self.optima = optima = self._reference.optima
        self._nearness: dict[int, Nearness] = {}
        self.facts = {
            "n_samples": n_samples,
            "n_features": n_features,
            "sparse": sparse.issparse(problem.X),
            "fit_intercept": problem.fit_intercept,
            "optimum": self._value(optima, -1),
            "zero_residual": bool((optima.sigma <= _ZERO_RESIDUAL * optima.value).any()),
            "workload": self.workload,
            "n_members": self.n_members,
        }
        # The paper's norm at γ = 1, whatever the penalty, so that errors compare.
        self._error_norm = make_penalty(weight_shape("slope", n_features) / math.sqrt(n_samples))

    def use_copy_of_matrix(self, X: Matrix) -> None:
        """Hold this equal matrix in place of the problem's own, so that the other can be freed."""
        self.problem.X = as_matrix(X)

    def zeros(self) -> Array:
        """Return the coefficients that are zero for every member."""
        return np.zeros((self.n_members, self.problem.X.shape[1]))

    def problems(self) -> list[Problem]:
        """Return each member as a problem of its own."""
        if self.exclude is not None:
            n_bytes = self.n_members * sum(part.nbytes for part in stored_parts(self.problem.X))
            require_room(f"A copy of X for each of {self.n_members:,} responses", n_bytes)
        return [self._members.problem_of(k) for k in range(self.n_members)]

    def solutions(self) -> list[Result]:
        """Return each member's certified solution."""
        results = []
        for k in range(self.n_members):
            found = self._solution(k)
            coef: Any = found.point.coef
            if self.responses is not None:  # As `solve_many` keeps them.
                coef = NonZeros.of(coef)
            member = self._members[k]
            results.append(as_result(self.problem, member, found, coef, "auto", REFERENCE_GAP, []))
        return results

    def score(
        self,
        coef: Any,
        intercept: Any = None,
        dual: Any = None,
        with_gap: bool = True,
        own: Mapping[str, Any] | None = None,
    ) -> dict[str, float]:
        """Return the scores of the member that is furthest from its optimum.

        Parameters
        ----------
        coef, intercept, dual : array or scipy.sparse matrix
            One row for each member. One that is not finite gets an infinite or NaN value.
        with_gap : bool, default=True
            If not, ``duality_gap`` is NaN, which spares a pass over X for each member.
            So are ``distance`` and ``support_errors``.
        own : dict, optional
            The plugin's own numbers by name: one of each, or one for each member.

        Returns
        -------
        dict
            ``duality_gap`` and ``reference_gap`` are the largest of any member. With many
            responses ``value`` is their mean.

        Raises
        ------
        ValueError
            If a shape is wrong, or a response uses its forbidden column.
        """
        members, optima = self._members, self.optima
        n_samples, n_features = self.problem.X.shape
        coef = members.as_rows(coef, "coef", n_features)
        if intercept is not None:
            intercept = dense_rows(members.as_rows(intercept, "intercept", 1), slice(None))[:, 0]
        if dual is not None:
            dual = members.as_rows(dual, "dual", n_samples)
        with np.errstate(all="ignore"):
            points = members.judge(coef, intercept, dual, with_gap)
            unit = np.maximum(optima.value, members.negligible)
            excess = (points.value - optima.bound) / np.where(unit > 0, unit, 1.0)
            is_exact = points.value <= members.negligible
            suboptimality = np.where(is_exact, 0.0, np.maximum(excess, optima.gap))
            k = int(suboptimality.argmax())  # A NaN counts as the largest.
            (worst,) = dense_rows(coef, slice(k, k + 1))
            errors = self._errors(k if self.workload == "many" else 0, worst, points.sigma[k])
            nearness = self._against_solution(k, worst) if with_gap else _UNKNOWN
        return {
            "value": self._value(points, k),
            "suboptimality": float(suboptimality[k]),
            "duality_gap": float(points.gap.max()),
            "support_size": int(np.count_nonzero(worst)),
            "sigma": float(points.sigma[k]),
            **nearness,
            **errors,
            "has_dual": int(dual is not None),
            "reference_gap": float(optima.gap.max()),
            **{OWN + name: self._own(name, values, k) for name, values in (own or {}).items()},
        }

    def _solution(self, k: int) -> Certificate:
        return self._members.certificate(k, self._reference.coef, self._reference.dual)

    def _against_solution(self, k: int, coef: Array) -> dict[str, float]:
        if not self.optima.gap[k] <= _ROUGH_GAP:
            return _UNKNOWN
        if k not in self._nearness:
            self._nearness[k] = Nearness(self.problem, self._members[k], self._solution(k))
        near = self._nearness[k]
        return {"distance": near.distance(coef), "support_errors": near.support_errors(coef)}

    def _own(self, name: str, values: Any, k: int) -> float:
        if sparse.issparse(values) or np.size(values) not in (1, self.n_members):
            raise ValueError(
                f"Its {name} has shape {np.shape(values)}. Beside coef, intercept and dual, each "
                "entry must be one number, or one for each strength or response."
            )
        numbers = np.asarray(values, float).ravel()
        return float(numbers[k if len(numbers) > 1 else 0])

    def _value(self, points: Points, k: int) -> float:
        # Responses may differ in scale: a change of the worst one must not look like divergence.
        return float(points.value.mean() if self.workload == "many" else points.value[k])

    def _errors(self, response: int, coef: Array, sigma: float) -> dict[str, float]:
        errors = {}
        if self.true_sigma is not None:
            errors["sigma_ratio"] = float(sigma / self.true_sigma[response])
        if self.true_coef is None:
            return errors
        difference = coef - self.true_coef[:, response]
        fitted = predict(self.problem.X, difference)
        fitted = centre(fitted) if self.problem.fit_intercept else fitted
        return errors | {
            "prediction_error": norm(fitted) / math.sqrt(len(fitted)),
            "l1_error": float(np.abs(difference).sum()),
            "l2_error": norm(difference),
            "sorted_l1_error": self._error_norm.value(difference),
        }
