"""Making the columns of each group uncorrelated, so that it is penalised by what it fits.

A group of rank r then costs √r times the spread of its part of the fit. That depends neither on
its columns' units, nor on which level of a category is the reference.

Source: Simon and Tibshirani, "Standardization and the group lasso penalty" (2012).
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from sqrtbench.core.designs import Design
from sqrtbench.core.types import Array, Indices, Matrix

# An eigenvalue of a group's correlations is rounding under this.
_COLLINEAR = 1e-11
# Groups are read together until they have this many entries, since a read may cost a pass over X.
_ENTRIES_AT_ONCE = 4_000_000


class Whitening(NamedTuple):
    """``X @ mix`` has the whitened columns, each in its old units, and ``unmix`` undoes that."""

    mix: Matrix
    unmix: Matrix
    ranks: Indices


def whiten(X: Design, labels: Indices, shares: Array, means: Array, spreads: Array) -> Whitening:
    """Whiten each group, about these means. A column without a spread is left as it is."""
    ranks = np.bincount(labels, spreads > 0).astype(np.int64)
    sizes, is_left = np.bincount(labels), np.ones(len(labels), bool)
    order, mixes, unmixes = [], [], []
    for members, part in _groups_of_columns(X, labels, (spreads > 0) & (sizes[labels] > 1)):
        group = labels[members[0]]
        *pair, ranks[group] = _whitened(part, shares, means[members], spreads[members])
        # The penalty multiplies by the root of the group's size, where that of its rank is wanted.
        factor, is_left[members] = math.sqrt(sizes[group] / ranks[group]), False
        mixes.append(sparse.coo_array(pair[0] * factor))
        unmixes.append(sparse.coo_array(pair[1] / factor))
        order.append(members)
    left = is_left.nonzero()[0]
    places, same = np.argsort(np.concatenate([left, *order])), sparse.eye_array(len(left))
    mix, unmix = (
        sparse.csc_array(sparse.block_diag([same, *blocks], "csr")[places][:, places])
        for blocks in (mixes, unmixes)
    )
    return Whitening(mix, unmix, ranks)


def _groups_of_columns(
    X: Design, labels: Indices, is_wanted: np.ndarray
) -> Iterator[tuple[Indices, Matrix]]:
    """Yield the places of each group's wanted columns, and those columns."""
    wanted = is_wanted.nonzero()[0]
    wanted = wanted[np.argsort(labels[wanted], kind="stable")]
    starts = np.unique(labels[wanted], return_index=True)[1]
    groups = np.split(wanted, starts)[1:]
    batches = starts * X.size // (X.shape[1] * _ENTRIES_AT_ONCE)
    for batch in np.unique(batches):
        members = [groups[k] for k in (batches == batch).nonzero()[0]]
        part, first = X.subset(np.concatenate(members)).astype(np.float64), 0
        for columns in members:
            yield columns, part[:, first : first + len(columns)]
            first += len(columns)


def _whitened(
    columns: Matrix, shares: Array, means: Array, spreads: Array
) -> tuple[Matrix, Matrix, int]:
    """Return one group's mix, its inverse and its rank."""
    if not sparse.issparse(columns):
        covariances = (columns - means).T * shares @ (columns - means)
    elif _are_all_levels(columns, shares, means, spreads):
        # Scaling is then enough, which keeps the columns sparse.
        scales = spreads / np.hypot(means, spreads)
        return sparse.diags_array(scales), sparse.diags_array(1 / scales), len(means) - 1
    else:
        products = columns.T @ sparse.diags_array(shares) @ columns
        covariances = products.toarray() - np.outer(means, means)
    values, vectors = np.linalg.eigh(covariances / np.outer(spreads, spreads))
    roots, vectors = np.sqrt(values[values > _COLLINEAR]), vectors[:, values > _COLLINEAR]
    in_units = spreads / spreads[:, None]
    return (
        vectors / roots @ vectors.T * in_units,
        vectors * roots @ vectors.T * in_units,
        len(roots),
    )


def _are_all_levels(columns: Matrix, shares: Array, means: Array, spreads: Array) -> bool:
    """Return whether no two columns share a row, and a constant lies in their span."""
    rows = columns.indices[shares[columns.indices] > 0]
    share_of_constant = np.sum((means / np.hypot(means, spreads)) ** 2)
    return bool(np.bincount(rows).max() == 1 and abs(share_of_constant - 1) < _COLLINEAR)
