"""From a dataset and the objective's parameters to a case: its members and their weights."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from sqrtbench.core.limits import MOST_RESPONSES, MOST_STRENGTHS, require_at_most, require_room
from sqrtbench.core.problem import Problem
from sqrtbench.core.types import Array, Indices, Matrix
from sqrtbench.core.validation import as_labels, require_finite_matrix
from sqrtbench.data.layout import as_columns, for_solvers
from sqrtbench.data.preparation import is_count, spread_evenly
from sqrtbench.harness.scoring.members import Members
from sqrtbench.harness.scoring.scorer import Scorer
from sqrtbench.models.ordinary import like_ordinary
from sqrtbench.models.tuning import fraction_of_zeroing, paper_rule, require_between, weight_shape

# 2 GB, of which the scorer and each worker hold a copy or two.
_MOST_DENSE_ENTRIES = 250_000_000


@dataclass(frozen=True)
class Settings:
    """The objective's parameters, as docs/problem.md explains them."""

    penalty: str
    reg: float
    path: int | None
    responses: int | str | None
    gamma: float | None
    ordinary: float | None
    s: float
    shape: str
    q: float
    fit_intercept: bool | None
    order: str
    dtype: str = "float64"
    positive: bool = False
    group_size: int | str | None = None

    def require_within_limits(self) -> None:
        """Refuse counts that are too large for any data."""
        for name, limit in (("path", MOST_STRENGTHS), ("responses", MOST_RESPONSES)):
            if is_count(count := getattr(self, name), 1):
                require_at_most(name, count, limit)


def build_case(
    settings: Settings,
    X: Any,
    y: Any,
    true_coef: Any = None,
    true_sigma: Any = None,
    fit_intercept: bool = False,
    feature_groups: Any = None,
) -> Scorer:
    """Return the scorer of what a dataset gave, with its optima certified.

    Raises
    ------
    ValueError
        If the data are malformed, or the settings do not go together or with the data.
    """
    settings.require_within_limits()
    if settings.order not in ("F", "C"):
        raise ValueError(f"order must be 'F' or 'C', not {settings.order!r}.")
    if settings.fit_intercept is not None:
        fit_intercept = settings.fit_intercept
    X = for_solvers(X, settings.order, settings.dtype)
    Y, exclude = as_columns(y, X.shape[0]), None
    require_at_most("The number of the dataset's responses", Y.shape[1], MOST_RESPONSES)
    if settings.responses is not None:
        if Y.shape[1] > 1:
            raise ValueError(
                f"responses regresses columns of X on the others, but this dataset brings "
                f"{Y.shape[1]} responses of its own. Leave the parameter out to race those."
            )
        Y, exclude = _own_columns(X, settings.responses)
        true_coef = true_sigma = None  # They are the truth about y, which is unused.
    responses = Y if exclude is not None or Y.shape[1] > 1 else None
    for name in ("path", "ordinary"):
        if responses is not None and getattr(settings, name) is not None:
            raise ValueError(
                f"{name} is for one response, so it goes neither with responses nor with a y "
                "that has several columns."
            )
    if responses is not None:
        # A problem refuses a y that is too large or too small for its squares to be summed.
        sizes = np.maximum(Y.max(axis=0), -Y.min(axis=0))
        for k in {sizes.argmax(), np.where(sizes > 0, sizes, np.inf).argmin()}:
            Problem(X, Y[:, k], 1.0)
    scales = _path_scales(settings)
    if scales is not None:
        # Certifying holds a dual point for each strength, with an entry for each row.
        what = f"A path of {len(scales):,} strengths on {len(Y):,} rows"
        require_room(what, len(scales) * Y.nbytes)
    structure = _structure(settings, feature_groups, X.shape[1])
    weights = _weights(settings, X, Y[:, 0], fit_intercept, structure, responses, exclude)
    problem = Problem(X, Y[:, 0], weights, fit_intercept, **structure)
    return Scorer(problem, scales, true_coef, true_sigma, responses, exclude)


def _structure(settings: Settings, own_groups: Any, n_features: int) -> dict[str, Any]:
    """Return the keywords of `Problem` for signs and groups."""
    size, labels = settings.group_size, None
    if size == "own":
        if own_groups is None:
            raise ValueError("group_size=own needs a dataset that gives feature_groups.")
        labels = as_labels(own_groups, "feature_groups", n_features, "columns")
    elif size is not None:
        if not is_count(size, 1):
            raise ValueError(f"group_size must be a whole number from 1 up, or own, not {size!r}.")
        labels = np.arange(n_features) // min(int(size), n_features)
    if labels is not None and settings.responses is not None:
        raise ValueError("responses takes a column out of X, so it goes with no group_size.")
    if settings.ordinary is not None and (settings.positive or labels is not None):
        raise ValueError(
            "ordinary is the plain Lasso's, so it goes with no positive or group_size."
        )
    return {"positive": settings.positive, "feature_groups": labels}


def _own_columns(X: Matrix, asked: Any) -> tuple[Array, Indices]:
    """Return columns of X that are spread evenly, and their indices."""
    n_samples, n_features = X.shape
    count = n_features if asked == "all" else asked
    if not is_count(count, 1):
        raise ValueError(f"responses must be a whole number from 1 up, or all, not {asked!r}.")
    if n_features == 1:
        raise ValueError("responses regresses a column on the others, but X has only one column.")
    if count > n_features:
        raise ValueError(f"responses is {count}, but X has only {n_features} columns.")
    if count > MOST_RESPONSES:
        raise ValueError(
            f"responses={asked} asks for {count:,} responses, above the limit of "
            f"{MOST_RESPONSES:,}. Ask for fewer responses, as in responses=100."
        )
    if sparse.issparse(X) and n_samples * count > _MOST_DENSE_ENTRIES:
        raise ValueError(
            f"Solvers get responses dense, and {count} of {n_samples} rows would take "
            f"{8e-9 * n_samples * count:.3g} GB for each. Ask for fewer responses: "
            f"{_MOST_DENSE_ENTRIES // n_samples} at most."
        )
    columns = spread_evenly(count, n_features)
    require_finite_matrix(X)  # Or the fault would be laid on y.
    Y = X[:, columns].astype(np.float64, copy=False)
    return Y.toarray(order="F") if sparse.issparse(Y) else np.asfortranarray(Y), columns


def _path_scales(settings: Settings) -> Array | None:
    path, reg = settings.path, settings.reg
    if path is None:
        return None
    if not (is_count(path, 2) and settings.gamma is None):
        raise ValueError(f"path must be a count from 2 up, with no gamma, not {path!r}.")
    require_between("reg", reg, 0, np.inf)
    if reg >= 1:
        raise ValueError(f"A path runs from 1 down to reg, so reg cannot be {reg!r}.")
    return np.geomspace(1, reg, path)


def _weights(
    settings: Settings,
    X: Matrix,
    y: Array,
    intercept: bool,
    structure: dict[str, Any],
    responses: Array | None,
    exclude: Indices | None,
) -> Array:
    labels = structure["feature_groups"]
    count = X.shape[1] if labels is None else int(labels.max()) + 1
    shape = weight_shape(settings.penalty, count, settings.shape, settings.q)
    if settings.ordinary is not None:
        if settings.gamma is not None or settings.path is not None:
            raise ValueError("ordinary sets the strength, so it goes with no gamma or path.")
        return like_ordinary(X, y, settings.ordinary, intercept) * (shape / shape[0])
    if settings.gamma is not None:
        return paper_rule(settings.penalty, shape, X.shape[0], settings.gamma, settings.s)
    if responses is None:
        reg = 1 if settings.path else settings.reg
        return fraction_of_zeroing(X, y, shape, reg, intercept, **structure)
    require_between("reg", settings.reg, 0, np.inf)
    problem = Problem(X, y, shape, intercept, **structure)
    levels = Members(problem, None, responses, exclude).zeroing_levels()
    # A response with nothing to explain is zero under any weights, so it has no say.
    return settings.reg * (np.median(levels[levels > 0]) if levels.any() else 1.0) * shape
