"""Each simulated design has the structure that docs/data.md gives it."""

import numpy as np
import pytest
from scipy import sparse
from sklearn.preprocessing import PolynomialFeatures

from sqrtbench.data.designs import CENTRED_DESIGNS, DESIGNS
from sqrtbench.data.simulation import simulate


def design(name, n, p, **options):
    X = simulate(n, p, 1, name, **options).X
    return X.toarray() if sparse.issparse(X) else X


@pytest.mark.parametrize("name", sorted(set(DESIGNS) - {"zipf"}))
@pytest.mark.parametrize("shape", [(1, 1), (2, 50), (50, 1), (30, 400), (400, 30)])
@pytest.mark.parametrize("rho", [0, 0.999])
def test_columns_have_norm_root_n_unless_they_are_zero(name, shape, rho):
    X = design(name, *shape, rho=rho, density=0.2)
    squares = (X**2).mean(axis=0)
    assert X.shape == shape
    assert squares[squares != 0] == pytest.approx(1)
    if name in CENTRED_DESIGNS:
        assert np.abs(X.mean(axis=0)).max() < 1e-9


@pytest.mark.parametrize(
    ("name", "other", "expected"),
    [
        ("independent", 2, 0),
        ("toeplitz", 2, 0.36),
        ("equicorrelated", 2, 0.6),
        ("sparse", 2, 0),
        ("zipf", 2, 0),
        ("factors", 2, 0.4),
        ("factors", 10, 0.6),
        ("blur", 1, 0.6),
    ],
)
def test_columns_are_correlated_as_rho_says(name, other, expected):
    X = design(name, 6000, 300, rho=0.6, density=0.3)
    assert np.corrcoef(X[:, 50], X[:, 50 + other])[0, 1] == pytest.approx(expected, abs=0.04)


def test_genotypes_count_two_alleles_of_which_many_are_rare_and_neighbours_are_linked():
    X = design("genotypes", 3000, 200, rho=0.98)
    counts = np.array([np.unique(column, return_inverse=True)[1] for column in X.T])
    frequencies = counts.mean(axis=1) / 2
    assert counts.max() == 2
    assert np.mean(frequencies < 0.05) > 0.25
    assert frequencies.max() < 0.53
    correlations = np.corrcoef(X.T)
    assert np.diag(correlations, 1).mean() > 0.4
    assert np.diag(correlations, 180).mean() < 0.05


def test_a_polynomial_design_spans_all_the_products_of_its_first_columns():
    X = design("polynomial", 200, 34, degree=4)  # Three variables have 34 such monomials.
    products = PolynomialFeatures(4).fit_transform(X[:, :3])
    assert np.linalg.matrix_rank(X) == 34
    assert np.linalg.matrix_rank(np.hstack([X, products]), tol=1e-8) == 35


def test_steps_are_a_triangle_of_ones():
    X = design("steps", 12, 11)
    assert np.array_equal(X > 0, np.tri(12)[:, 1:])


def test_each_row_has_one_level_of_each_of_four_categories():
    is_set = design("indicators", 500, 100) != 0
    for category in np.split(is_set, [2, 10, 35], axis=1):
        assert (category.sum(axis=1) == 1).all()


def test_a_signal_is_signs_or_gaussian():
    signs, gaussian = (simulate(5, 4000, 3000, signal=s).true_coef for s in ("signs", "gaussian"))
    assert set(signs) == {-1, 0, 1}
    assert np.count_nonzero(gaussian) == 3000
    assert np.abs(gaussian).sum() / 3000 == pytest.approx(np.sqrt(2 / np.pi), abs=0.04)
