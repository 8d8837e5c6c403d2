import numpy as np
import pandas as pd
import pytest
from commands import invoke

from sqrtbench import check_conditions
from sqrtbench.data.simulation import simulate

GAMMA = 16 + 4 * np.sqrt(2)


@pytest.mark.parametrize("penalty", ["lasso", "slope"])
def test_two_correlated_columns_give_the_closed_form(penalty):
    X = np.sqrt(2) * np.linalg.cholesky([[1, 0.6], [0.6, 1]]).T
    found = check_conditions(X, 1, penalty)
    assert (found.kappa_lower, found.kappa_upper) == pytest.approx([np.sqrt(0.4)] * 2)


def test_the_witness_is_in_the_cone_and_the_lower_bound_beats_the_least_eigenvalue():
    from scipy.linalg import hadamard

    # Two orthogonal bases: singular, yet no two columns correlate by more than 1/16.
    X = np.hstack([16 * np.eye(256), hadamard(256)])
    found = check_conditions(X, 1)
    assert found.kappa_lower == pytest.approx(np.sqrt(1 - (8 / 3) ** 2 / 16))
    assert np.abs(found.witness).sum() <= 8 / 3 * (1 + 1e-12)
    assert np.linalg.norm(found.witness) == pytest.approx(1)
    assert (
        found.kappa_lower
        < np.linalg.norm(X @ found.witness) / 16
        == pytest.approx(found.kappa_upper)
    )


def test_each_verdict_is_reached():
    X = simulate(50_000, 10, 1).X
    found = check_conditions(X, 1)
    assert found.verdict == "hold"
    assert found.kappa_needed**2 * 50_000 / np.log(20) == pytest.approx(13_341, abs=1)
    constant = (88 + 22 * np.sqrt(2) + 32 * GAMMA) / 3 / found.kappa_lower
    assert found.bounds["prediction"] == pytest.approx(constant * np.sqrt(np.log(20) / 50_000))
    assert check_conditions(X, 1, "slope").kappa_needed ** 2 * 50_000 / np.log(
        20 * np.e
    ) == pytest.approx(120_069, abs=1)
    assert "norm" in check_conditions(2 * X, 1).reason
    assert check_conditions(X, 1, gamma=2).verdict == "fail"
    assert check_conditions(np.column_stack([X, X[:, 0]]), 1).verdict == "fail"

    correlated = simulate(400_000, 20, 1, "toeplitz", rho=0.6).X
    loose = check_conditions(correlated, 1)
    between = GAMMA * (loose.kappa_lower + loose.kappa_upper) / 2 / loose.kappa_needed
    assert check_conditions(correlated, 1, gamma=between).verdict == "undecided"


def test_the_theorem_study_finds_its_bounds_true_and_is_seeded(tmp_path):
    invoke("study", "theorem", "--draws", 2, "--out", tmp_path)
    table = pd.read_csv(tmp_path / "theorem.csv")
    assert set(table["assumptions"]) == {"hold"}
    assert set(table["held"]) == {1}
    assert (tmp_path / "theorem.png").stat().st_size > 5000


@pytest.mark.parametrize(
    ("name", "column", "low", "high"),
    [
        ("rates", "varying == 'n' and error == 'prediction'", -0.75, -0.3),
        ("noise", "model == 'SqrtSlope'", 0.5, 3),
        ("adaptivity", "model == 'LepskiSqrtLasso' and s > 0", 0.5, 2.5),
    ],
)
@pytest.mark.slow
def test_each_study_finds_what_theory_says(tmp_path, name, column, low, high):
    invoke("study", name, "--draws", 1, "--out", tmp_path)
    rows = pd.read_csv(tmp_path / f"{name}.csv").query(column)
    figures = rows["exponent" if name == "rates" else "error over the rate"]
    assert len(figures) >= 2
    assert figures.between(low, high).all()
