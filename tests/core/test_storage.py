"""Every way of holding X gives the products, columns and moments of the matrix it stands for."""

import numpy as np
import pytest
from scipy import sparse

from sqrtbench.core.designs import as_design, column_moments
from sqrtbench.core.designs.adjusted import Adjusted
from sqrtbench.core.designs.sparse import as_csc


def in_halves(X):
    """Return a CSC matrix that stores each entry in two parts."""
    whole = sparse.csc_array(X)
    parts = whole.data.repeat(2) / 2, whole.indices.repeat(2), 2 * whole.indptr
    return sparse.csc_array(parts, X.shape)


each_layout = pytest.mark.parametrize(
    "layout", [np.asfortranarray, np.ascontiguousarray, sparse.csc_array, in_halves]
)


@each_layout
@pytest.mark.parametrize("kind", ["plain", "centred", "scaled", "weighted", "projected"])
@pytest.mark.parametrize("count", [1, 3, 20])
def test_a_design_stands_for_its_matrix(layout, kind, count):
    rng = np.random.default_rng(0)
    X = (rng.standard_normal((30, 12)) + 2) * (rng.random((30, 12)) < 0.6)
    factors, rows = rng.random(12), rng.random(30)
    free, design = np.linalg.qr(rng.standard_normal((30, 2)))[0].T.copy(), as_design(layout(X))
    if kind == "scaled":
        design, X = Adjusted(as_design(layout(X)), factors), X * factors
    if kind in ("weighted", "projected"):
        design = Adjusted(
            as_design(layout(X)), factors, rows, free if kind == "projected" else None
        )
        X = rows[:, None] * X * factors
    stored, X = X, X - free.T @ free @ X if kind == "projected" else X
    vectors, coefs = rng.standard_normal((count, 30)), rng.standard_normal((count, 12))
    assert design.correlate(vectors) == pytest.approx(vectors @ X)
    assert design.predict(coefs) == pytest.approx(coefs @ X.T)

    some, centred = np.array([7, 0, 3]), kind in ("centred", "scaled")
    columns = design.columns(some)
    columns = as_csc(columns, 30).toarray().T if design.is_sparse else columns
    assert columns == pytest.approx(stored.T[some])
    basis, (loadings, norms) = design.basis(centred), design.measure(some, centred)
    expected = (X - centred * X.mean(axis=0)).T[some]
    assert columns - loadings @ basis == pytest.approx(expected)
    assert norms == pytest.approx(np.linalg.norm(expected, axis=1))


@each_layout
def test_moments_survive_a_large_mean_and_find_constant_columns(layout):
    rng = np.random.default_rng(0)
    X = np.column_stack([1e8 + rng.standard_normal(40), np.full(40, 0.1), np.arange(40) % 2])
    shares = rng.dirichlet(np.ones(40))
    means, spreads = column_moments(layout(X), shares)
    assert means == pytest.approx(shares @ X)
    assert spreads == pytest.approx(np.sqrt(shares @ (X - shares @ X) ** 2), rel=1e-6, abs=1e-15)
