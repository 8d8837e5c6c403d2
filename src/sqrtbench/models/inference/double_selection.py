"""The effect of a few columns, with controls that are chosen among many."""

from numbers import Integral
from typing import Any, Self

import numpy as np
from sklearn.base import clone
from sklearn.utils.validation import validate_data

from sqrtbench.core.names import did_you_mean
from sqrtbench.core.threads.pool import threads_for
from sqrtbench.core.types import Indices
from sqrtbench.core.validation import as_matrix, as_vector
from sqrtbench.models.base import SqrtRegressor
from sqrtbench.models.estimators import SqrtLasso
from sqrtbench.models.inference.columns import are_collinear, dense, names_of, standardized
from sqrtbench.models.inference.effects import estimate_effects, require_clusters
from sqrtbench.models.inference.summary import Inference
from sqrtbench.models.labels import groups_by_position
from sqrtbench.models.sample import Sample
from sqrtbench.models.weighting import warn_unless_counts

# A treatment is checked against all the candidates at once if that takes at most so many products.
_MOST_PRODUCTS = 2e9


class DoubleSelection(Inference):
    """The effect of a treatment on y, with an interval that allows for choosing the controls.

    It chooses the controls that predict y, and those that predict a treatment. The effects are
    least squares with all of those, and their errors are robust or clustered.

    Parameters
    ----------
    estimator : one of the library's estimators, optional
        What chooses the controls. The default is ``SqrtLasso(gamma="pivotal")`` with robust
        loadings, or clustered ones if `fit` is given ``groups``. Its ``penalty_factor`` and
        ``feature_groups`` refer to the columns of X, the treatments among them. A free column is
        always a control. Its ``weighting`` says what ``sample_weight`` means.

    Attributes
    ----------
    coef_, std_error_ : arrays of shape (n_treatments,)
        The effects and their standard errors, in the order of ``treatment``.
    controls_ : list
        The controls that were chosen or free, by name if X is a data frame and else by place.

    References
    ----------
    Belloni, Chernozhukov and Hansen, "Inference on treatment effects after selection among
    high-dimensional controls" (2014).
    """

    def __init__(self, estimator: SqrtRegressor | None = None) -> None:
        self.estimator = estimator

    def fit(
        self, X: Any, y: Any, treatment: Any, groups: Any = None, sample_weight: Any = None
    ) -> Self:
        """Choose the controls, and estimate the effects.

        Parameters
        ----------
        X : array, sparse matrix or data frame of shape (n, p)
            The treatments and the candidate controls.
        y : array of shape (n,)
            The response.
        treatment : name, place, or list of those
            The columns of X whose effects are wanted. Each is estimated with the others held fixed.
        groups : array of shape (n,), optional
            The cluster of each row, if the noise may be correlated within clusters.
        sample_weight : array of shape (n,), optional
            Counts, or sampling weights if the estimator has ``weighting="sampling"``.

        Returns
        -------
        self
        """
        estimator = self._estimator(groups is not None)
        sample = Sample.checked(estimator, X, y, sample_weight, groups)
        if len(sample.responses) > 1:
            raise ValueError("DoubleSelection takes one response at a time, but y has several.")
        names = names_of(X, sample.X.shape[1])
        treated = _places(treatment, names)
        require_clusters(sample, len(treated))
        _require_variation(sample, treated, names)
        if estimator.weighting == "counts":
            warn_unless_counts(sample.counts)
        controls = _choose_controls(estimator, sample, treated)
        effects = estimate_effects(sample, treated, controls, names, estimator.fit_intercept)
        validate_data(self, X, skip_check_array=True)
        self.coef_, self.std_error_, self._degrees = effects
        self._variables = [names[j] for j in treated]
        self.controls_ = [names[j] for j in controls]
        return self

    def _estimator(self, is_clustered: bool) -> SqrtRegressor:
        if self.estimator is None:
            return SqrtLasso(gamma="pivotal", loadings="cluster" if is_clustered else "robust")
        if not isinstance(self.estimator, SqrtRegressor):
            raise ValueError(
                f"estimator must be one of sqrtbench's, as SqrtLasso() is, not {self.estimator!r}."
            )
        if self.estimator.positive:
            raise ValueError(
                "Double selection does not go with positive coefficients: a control with a "
                "negative one would be left out, and bias the effect."
            )
        return self.estimator


def _places(treatment: Any, names: list[Any]) -> Indices:
    """Return the place in X of each treatment. A name goes before a place."""
    is_list = np.iterable(treatment) and not isinstance(treatment, str)
    places = []
    for wanted in treatment if is_list else [treatment]:
        if isinstance(wanted, bool | np.bool_):
            raise ValueError("treatment lists columns by name or place, and is no mask.")
        if names.count(wanted) == 1:
            places.append(names.index(wanted))
        elif isinstance(wanted, Integral) and -len(names) <= int(wanted) < len(names):
            places.append(int(wanted) % len(names))
        else:
            hint = did_you_mean(wanted, [name for name in names if isinstance(name, str)])
            raise ValueError(
                f"treatment lists {wanted!r}, which is not the name or place of one of the "
                f"{len(names)} columns of X.{hint}"
            )
    if not places or len(set(places)) < len(places):
        raise ValueError("treatment must list at least one column of X, and each only once.")
    return np.array(places)


def _require_variation(sample: Sample, treated: Indices, names: list[Any]) -> None:
    """Refuse a treatment that is constant, or a combination of the other columns."""
    counted = sample.counts > 0
    n, p = sample.X.shape
    for j in treated[standardized(dense(sample.X[:, treated])[counted])[1] == 0]:
        raise ValueError(f"The treatment {names[j]!r} is constant, so it has no effect to find.")
    # The choice would miss a combination of many controls, each with a small part in it.
    if p < n and n * p**2 <= _MOST_PRODUCTS:
        columns = standardized(dense(sample.X)[counted])[0]
        for j in treated[are_collinear(columns)[treated]]:
            raise ValueError(
                f"The controls and any other treatments fit the treatment {names[j]!r} exactly, "
                "so its effect cannot be told from theirs."
            )


def _choose_controls(estimator: SqrtRegressor, sample: Sample, treated: Indices) -> Indices:
    """Return the places of the free columns, and of those that predict y or a treatment."""
    p = sample.X.shape[1]
    candidates = np.setdiff1d(np.arange(p), treated)
    given = np.ones(p) if sample.factors is None else sample.factors
    factors = as_vector(given, "penalty_factor", p, "columns")[candidates]
    if not factors.any():
        return candidates
    labels = None if sample.feature_groups is None else sample.feature_groups[candidates]
    responses = np.column_stack([sample.y, dense(sample.X[:, treated])])
    among_candidates = sample._replace(
        X=as_matrix(sample.X[:, candidates]),
        groups=sample.groups if estimator._uses_groups() else None,
        factors=factors,
        feature_groups=None if labels is None else groups_by_position(labels, None, len(labels)),
    )
    # Where the estimator takes several responses, they share the tuning and the work on X.
    takes_many = estimator.__sklearn_tags__().target_tags.multi_output
    is_control, chooser = factors == 0, clone(estimator)
    with threads_for(sample.X.size):
        for y in [responses] if takes_many else responses.T:
            for data, result in chooser._fit(among_candidates._replace(y=y), None):
                is_control |= data.lift(result.coef)[0] != 0
    return candidates[is_control]
