"""Problems for the check of ``set_penalty``, and telling what is wrong with an answer to one."""

from typing import Any

import numpy as np
from scipy import sparse

from sqrtbench.core.problem import Problem
from sqrtbench.core.types import Array
from sqrtbench.kit.diagnosis import solves
from sqrtbench.models.tuning import fraction_of_zeroing, weight_shape

# Groups of unequal sizes, which are not adjacent.
_LABELS = np.array([3, 0, 1, 0, 2, 3, 1, 0, 4, 2, 0, 3])
_STRUCTURES = {
    "positive coefficients": (True, None),
    "groups": (False, _LABELS),
    "positive groups": (True, _LABELS),
}


def structured(plain: Problem) -> dict[str, Problem]:
    """Return by name the problems that give one of twelve columns signs, groups or both."""
    found = {}
    for name, (positive, labels) in _STRUCTURES.items():
        count = len(plain.weights) if labels is None else int(labels.max()) + 1
        shape = weight_shape(plain.penalty.name.lower(), count)
        options: dict[str, Any] = {"positive": positive, "feature_groups": labels}
        weights = fraction_of_zeroing(plain.X, plain.y, shape, 0.3, plain.fit_intercept, **options)
        found[name] = Problem(plain.X, plain.y, weights, plain.fit_intercept, **options)
    return found


def wrong_structure(problem: Problem, coef: Array) -> str | None:
    """Explain a wrong answer, if its fault is a known one."""
    labels, X = problem.feature_groups, problem.X
    if labels is None or len(coef) != len(labels):
        return None
    X, roots = X.toarray() if sparse.issparse(X) else X, np.sqrt(np.bincount(labels))[labels]

    def variant(X: Array, groups: Array) -> Problem:
        options: dict[str, Any] = problem.structure | {"feature_groups": groups}
        return Problem(X, problem.y, problem.weights, problem.fit_intercept, **options)

    if solves(variant(X * roots, labels), coef / roots):
        return "It leaves out the factor √m of a group of m columns."
    if solves(variant(X, np.sort(labels)), coef):
        return "It takes the columns of a group to be adjacent, which they need not be."
    return None
