"""Gram matrices against dense products, on columns whose rows are stored in no order."""

import numpy as np
import pytest
from scipy import sparse

from sqrtbench import Problem
from sqrtbench.algorithms.methods.clusters import cluster_columns, find_clusters
from sqrtbench.algorithms.workspace import gram
from sqrtbench.algorithms.workspace.block import as_array, as_matrix
from sqrtbench.algorithms.workspace.workspace import Workspace
from sqrtbench.core.designs import design


@pytest.mark.parametrize("density", [0.01, 0.2])
@pytest.mark.parametrize("height", [7, 1000])
@pytest.mark.parametrize("centred", [False, True])
def test_sums_of_sparse_columns_have_the_right_products(monkeypatch, density, height, centred):
    monkeypatch.setattr(design, "_TILE_ENTRIES", 0)
    monkeypatch.setattr(design, "_FEWEST_TILE_ROWS", height)
    monkeypatch.setattr(gram, "_DENSE_ENOUGH", 0.0 if height == 7 else 1.0)
    rng = np.random.default_rng(0)
    X = rng.standard_normal((200, 60)) * (rng.random((200, 60)) < density)
    coef = rng.choice([-1.0, 1.0], 60) * rng.integers(1, 15, 60)
    problem = Problem(sparse.csc_array(X), X[:, 0], np.linspace(2, 1, 60), centred)
    clusters = find_clusters(problem.penalty, coef, np.arange(60))
    block = cluster_columns(Workspace(problem, np.arange(60), None, 1.0).block, clusters)
    assert not as_matrix(block).has_sorted_indices
    Z = as_array(block)
    np.testing.assert_allclose(gram.gram(block), Z.T @ Z, atol=1e-10)
    np.testing.assert_allclose(gram.gram_of_rows(block), Z @ Z.T, atol=1e-10)
