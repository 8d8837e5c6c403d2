"""Gram matrices against dense products, on columns whose rows are stored in no order."""

import numpy as np
import pytest
from scipy import sparse

from sqrtbench.algorithms.exact.pattern import cluster_columns, find_pattern
from sqrtbench.algorithms.workspace import gram
from sqrtbench.algorithms.workspace.block import as_array, as_matrix
from sqrtbench.algorithms.workspace.copies import as_block
from sqrtbench.core.penalty import Penalty


@pytest.mark.parametrize("density", [0.01, 0.2])
@pytest.mark.parametrize("height", [7, 1000])
@pytest.mark.parametrize("centred", [False, True])
def test_sums_of_sparse_columns_have_the_right_products(monkeypatch, density, height, centred):
    monkeypatch.setattr(gram, "tile_height", lambda _: height)
    monkeypatch.setattr(gram, "DENSE_ENOUGH", 0.0 if height == 7 else gram.DENSE_ENOUGH)
    rng = np.random.default_rng(0)
    X = rng.standard_normal((200, 60)) * (rng.random((200, 60)) < density)
    coef = rng.choice([-1.0, 1.0], 60) * rng.integers(1, 15, 60)
    pattern = find_pattern(Penalty(np.linspace(2, 1, 60), True), coef, np.arange(60))
    block = cluster_columns(as_block(sparse.csc_array(X), centred), pattern)
    assert not as_matrix(block).has_sorted_indices
    Z = as_array(block)
    np.testing.assert_allclose(gram.gram(block), Z.T @ Z, atol=1e-10)
    np.testing.assert_allclose(gram.gram_of_rows(block), Z @ Z.T, atol=1e-10)


@pytest.mark.parametrize("n_known", [0, 250])
def test_a_sparse_gram_matrix_is_right_across_tiles_of_rows(n_known):
    X = sparse.random_array((30_000, 300), density=0.02, format="csc", rng=0)
    assert X.nnz > 2 * gram._TILE_ENTRIES
    truth = (X.T @ X).toarray()
    found = gram.gram(as_block(X, False), truth[:n_known, :n_known])
    np.testing.assert_allclose(found, truth, rtol=1e-12)
