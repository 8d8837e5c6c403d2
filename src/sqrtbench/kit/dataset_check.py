"""Checking that a dataset plugin gives well-formed data, and the same each time."""

import traceback
from typing import Any

from sqrtbench.core.problem import Problem
from sqrtbench.core.validation import as_matrix
from sqrtbench.data.layout import as_columns, as_truth
from sqrtbench.harness import benchopt_api
from sqrtbench.harness.errors import describe
from sqrtbench.harness.fingerprint import digest, problem_digest
from sqrtbench.harness.runs.plan import fresh_copy
from sqrtbench.kit.outcome import Checked

_OPTIONAL = {"true_coef", "true_sigma", "fit_intercept", "feature_groups"}


def check_dataset(dataset: Any, objective: Any, debug: bool = False) -> Checked:
    """Load a dataset twice, and check its shapes, finiteness and repeatability."""
    checked, digests = Checked(), []
    for _ in range(2):
        try:
            data = benchopt_api.get_data(fresh_copy(dataset), objective)
        except Exception as error:
            if debug:
                traceback.print_exc()
            checked.fail(f"get_data raised {describe(error)}")
            return checked
        if isinstance(data, dict) and "unavailable" in data:
            checked.notes.append(f"Its data were not checked, as {data['unavailable']}.")
            return checked
        try:
            (n, p, n_responses), fingerprint = _validate(data)
        except ValueError as error:
            checked.fail(str(error))
            return checked
        digests.append(fingerprint)
    y = "y" if n_responses == 1 else f"y, with its {n_responses} responses,"
    checked.passed.append(f"X is {n} × {p}, {y} matches it, and both are finite.")
    if digests[0] == digests[1]:
        checked.passed.append("It gives the same data each time.")
    else:
        checked.fail("It is not repeatable: two calls gave different data. Seed it in get_data.")
    return checked


def _validate(data: Any) -> tuple[tuple[int, ...], str]:
    if not isinstance(data, dict) or data.keys() - _OPTIONAL != {"X", "y"}:
        found = list(data) if isinstance(data, dict) else type(data).__name__
        optional = ", ".join(sorted(_OPTIONAL))
        raise ValueError(
            f"get_data must return dict(X=..., y=...), with {optional} optional, not {found}."
        )
    X = as_matrix(data["X"])
    Y = as_columns(data["y"], X.shape[0])
    intercept, labels = data.get("fit_intercept", False), data.get("feature_groups")
    problem = Problem(X, Y[:, 0], 1.0, intercept, feature_groups=labels)
    truth = as_truth(data.get("true_coef"), data.get("true_sigma"), X.shape[1], Y.shape[1])
    return (*X.shape, Y.shape[1]), digest(problem_digest(problem), Y, *truth)
