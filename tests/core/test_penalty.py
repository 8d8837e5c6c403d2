import numpy as np
import pytest
import truth
from sklearn.isotonic import isotonic_regression

from sqrtbench.core.penalties import make_penalty
from sqrtbench.core.sorting import sort_descending


@pytest.mark.parametrize("seed", range(20))
def test_prox_and_dual_norm_match_their_definitions(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.choice([1, 3, 50, 700]))
    point = np.round(rng.standard_normal(size), rng.choice([1, 9]))
    weights = np.sort(rng.random(size))[::-1].copy()
    penalty, order = make_penalty(weights), np.argsort(-np.abs(point))
    expected = np.empty(size)
    expected[order] = isotonic_regression(
        np.abs(point)[order] - 1.5 * weights, y_min=0, increasing=False
    )
    found = point.copy()
    penalty.prox(found, 1.5, rng.permutation(size))
    assert found == pytest.approx(np.sign(point) * expected, abs=1e-12)
    for kind in (penalty, make_penalty(np.full(size, 0.3))):
        assert kind.dual_norm(point) == pytest.approx(truth.dual_norm(point, kind.weights))
        assert kind.value(point) == pytest.approx(np.abs(point)[order] @ kind.weights)


@pytest.mark.parametrize("last", [1.0, 0.2])
def test_a_point_is_the_sum_of_its_atoms_and_costs_what_they_do(last):
    coef = np.round(np.random.default_rng(0).standard_normal(30))
    penalty = make_penalty(np.linspace(1, last, 30))
    atoms, amounts = penalty.atoms(coef)
    assert amounts.min() > 0 and amounts @ atoms == pytest.approx(coef)
    costs = [penalty.value(atom) for atom in atoms.astype(float)]
    assert amounts @ costs == pytest.approx(penalty.value(coef))


@pytest.mark.parametrize("last", [1.0, 0.2])
def test_the_most_violated_atom_gives_the_dual_norm(last):
    correlations = np.random.default_rng(0).standard_normal(30)
    penalty = make_penalty(np.linspace(1, last, 30))
    (atom,) = penalty.violated_atoms(correlations, correlations, 1).astype(float)
    expected = truth.dual_norm(correlations, penalty.weights)
    assert atom @ correlations / penalty.value(atom) == pytest.approx(expected)
    assert len(penalty.violated_atoms(correlations / expected / 1.01, correlations, 5)) == 0


@pytest.mark.parametrize("last", [1.0, 0.2])
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_what_is_not_finite_never_passes_for_feasible_or_cheap(last, bad):
    penalty = make_penalty(np.linspace(1, last, 3))
    for place in range(3):
        vector = np.where(np.arange(3) == place, bad, 0.1)
        assert penalty.dual_norm(vector) == np.inf and not np.isfinite(penalty.value(vector))


@pytest.mark.parametrize("kind", ["normal", "ties", "outlier", "infinite", "rising"])
def test_keys_of_any_spread_are_sorted_with_their_labels(kind):
    keys = np.random.default_rng(0).standard_normal(2000)
    keys = {"ties": keys.round(), "rising": np.sort(keys)}.get(kind, keys)
    keys[7] = {"outlier": 1e12, "infinite": np.inf}.get(kind, keys[7])
    found, labels = keys.copy(), np.arange(2000)
    sort_descending(found, labels, 2000)
    assert found.tolist() == keys[labels].tolist() == sorted(keys, reverse=True)
