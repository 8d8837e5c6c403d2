"""Least squares for some treatments beside given controls, with robust or clustered errors."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from sqrtbench.core.names import counted
from sqrtbench.core.types import Array, Indices
from sqrtbench.models.cautions import warn
from sqrtbench.models.inference.columns import EXACT, dense, listed
from sqrtbench.models.reduction import LeastSquares, Reduction
from sqrtbench.models.sample import Sample

# With fewer clusters, the errors are too rough for their intervals to cover as they should.
_FEW_CLUSTERS = 20
# So they are if a treatment's variation is in effect that of fewer rows or clusters than this.
_FEW_CARRIERS = 5


class Effects(NamedTuple):
    """Estimates, their standard errors, and the degrees of freedom of their ratio."""

    estimates: Array
    std_errors: Array
    degrees: Array | float


def require_clusters(sample: Sample, n_treatments: int) -> None:
    """Refuse too few clusters for any error, and warn of too few for a good one."""
    if sample.groups is None:
        return
    count = _n_clusters(sample)
    if count <= n_treatments:
        raise ValueError(
            f"There are too few clusters: the rows are in {count}, and clustered errors for "
            f"{counted(n_treatments, 'treatment')} need at least {n_treatments + 1}."
        )
    if count < _FEW_CLUSTERS:
        warn(
            f"There are only {count} clusters. With fewer than {_FEW_CLUSTERS}, clustered errors "
            "tend to be too small."
        )


def estimate_effects(
    sample: Sample, treated: Indices, controls: Indices, names: list[Any], fit_intercept: bool
) -> Effects:
    """Regress y on the treatments, once the controls are taken out of both."""
    columns = dense(sample.X[:, np.concatenate([treated, controls])])
    is_treated = np.arange(columns.shape[1]) < len(treated)
    data = Reduction(columns, sample.responses[0], sample.counts, is_treated, fit_intercept, True)
    n = np.count_nonzero(sample.counts) if sample.is_sampled else data.n
    # hdm counts the intercept and the controls, but not the one treatment.
    spent = data.n_unpenalised + len(treated) - 1
    if n <= spent + 1:
        raise ValueError(
            f"{counted(len(controls), 'control')} and {counted(len(treated), 'treatment')} leave "
            f"no degree of freedom among {n:g} rows. Use a stronger penalty, or fewer free columns."
        )

    nothing = np.empty(0, int)
    treatments = [data.with_response(column) for column in columns.T[is_treated]]
    left = np.column_stack([treatment.residual(nothing) for treatment in treatments])
    for k, treatment in enumerate(treatments):
        others = LeastSquares.on(np.delete(left, k, axis=1)).span
        own = left[:, k] - others @ (others.T @ left[:, k])
        if np.sqrt(np.mean(own**2)) <= EXACT * treatment.spread_of_y:
            beside = np.concatenate([np.delete(treated, k), controls])
            raise ValueError(
                f"The controls fit the treatment {names[treated[k]]!r} exactly, so its effect "
                f"cannot be told from theirs. It is a combination of {listed(names, beside)}."
            )

    fit, response = LeastSquares.on(left), data.residual(nothing)
    estimates, influence = fit.coef(response), fit.span @ fit.to_coef.T
    residual = response - left @ estimates
    if np.sqrt(np.mean(residual**2)) <= EXACT**2 * data.spread_of_y:
        raise ValueError("y is constant or fitted exactly, so there is no noise to give an error.")
    carriers = _carriers(influence, sample, [names[j] for j in treated])
    variances = _sum_of_squares(influence * residual[:, None], sample)
    if sample.groups is None:
        return Effects(estimates, np.sqrt(variances * n / (n - spent)), np.inf)
    # Fitting a cluster's own effect takes nothing from the sum of its scores.
    spent -= _n_cluster_effects(columns[:, ~is_treated], sample)
    count = _n_clusters(sample)
    correction = count / (count - 1) * (n - 1) / (n - max(spent, 1))
    return Effects(estimates, np.sqrt(variances * correction), np.maximum(carriers - 1, 1))


def _sum_of_squares(terms: Array, sample: Sample) -> Array:
    """Return each column's sum of squares, once it is added up within the independent units."""
    if sample.groups is not None:
        places = sample.groups, np.arange(len(terms))
        terms = sparse.csr_array((np.ones(len(terms)), places)) @ terms
    elif not sample.is_sampled:  # A row's term is the sum of those of its independent copies.
        is_counted = sample.counts > 0
        terms = terms[is_counted] / np.sqrt(sample.counts[is_counted, None])
    return (terms**2).sum(axis=0)


def _carriers(influence: Array, sample: Sample, names: list[Any]) -> Array:
    """Return the effective number of rows or clusters behind each effect, and warn of few.

    It is their number if a treatment varies alike in all, and near 1 if only one is treated.
    """
    shares = influence**2 / (influence**2).sum(axis=0)
    units = "rows" if sample.groups is None else "clusters"
    counts = 1 / _sum_of_squares(shares, sample)
    for name, count in zip(names, counts, strict=True):
        if count < _FEW_CARRIERS:
            warn(
                f"The effect of {name!r} rests on too few {units}, in effect {count:.1f}, so its "
                "standard error may be far too small."
            )
    return counts


def _n_clusters(sample: Sample) -> int:
    assert sample.groups is not None
    return len(np.unique(sample.groups[sample.counts > 0]))


def _n_cluster_effects(columns: Array, sample: Sample) -> int:
    """Return how many clusters have an indicator of their own among some columns."""
    assert sample.groups is not None
    is_counted = sample.counts > 0
    groups, found = sample.groups[is_counted], set()
    for column in columns[is_counted].T:
        cluster = groups[np.argmax(column != 0)]
        is_inside = groups == cluster
        if column.any() and np.ptp(column[is_inside]) == 0 and not column[~is_inside].any():
            found.add(cluster)
    return len(found)
