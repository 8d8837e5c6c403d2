"""Paths and many responses, against each member taken alone with its column removed."""

import numpy as np
import pytest
import truth
from scipy import sparse

from sqrtbench import Problem, solve
from sqrtbench.core.certificate import certify
from sqrtbench.harness.fingerprint import matrix_digest
from sqrtbench.harness.runs.plan import fresh_copy, select_datasets
from sqrtbench.harness.scoring import members, reference

RNG = np.random.default_rng(0)
X = RNG.standard_normal((40, 13)) @ np.triu(np.full((13, 13), 0.4)) * (RNG.random((40, 13)) < 0.8)
Y = X[:, :4] @ RNG.standard_normal((4, 3)) + RNG.standard_normal((40, 3)) + 2
CASES = {
    "single": ({}, Y[:, 0]),
    "path": ({"path": 12, "reg": 0.05}, Y[:, 0]),
    "nodewise": ({"responses": "all", "reg": 0.2}, Y[:, 0]),
    "traits": ({}, Y),
}
FORMS = {"F": np.asfortranarray, "C": np.ascontiguousarray, "sparse": sparse.csc_array}
_, (OBJECTIVE,) = select_datasets(["wine"], ["sqrt[penalty=lasso]"])


def case(X=X, y=Y[:, 0], known=None, **parameters):
    objective = fresh_copy(OBJECTIVE)
    vars(objective).update(parameters)
    objective.set_data(X, y, **known or {})
    return objective.scorer


def alone(scorer):
    """Yield each member as a problem of its own, with the columns that it may use."""
    problem = scorer.problem
    design = truth.dense(problem.X)
    for k in range(scorer.n_members):
        kept = np.arange(design.shape[1])
        kept = kept if scorer.exclude is None else np.delete(kept, scorer.exclude[k])
        y = problem.y if scorer.responses is None else scorer.responses[:, k]
        weights = problem.weights[: len(kept)] * (1 if scorer.scales is None else scorer.scales[k])
        yield Problem(design[:, kept], y, weights, problem.fit_intercept), kept


def solved(scorer):
    coef, dual = scorer.zeros(), []
    for k, (problem, kept) in enumerate(alone(scorer)):
        result = solve(problem, tol=1e-11)
        coef[k, kept] = result.coef
        dual.append(result.dual)
    return coef, np.array(dual)


@pytest.fixture
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(reference, "cache_folder", lambda: tmp_path)
    return tmp_path / "references"


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("penalty", "fit_intercept"), [("lasso", False), ("slope", True)])
@pytest.mark.parametrize("group", [4, 100])
def test_a_case_scores_as_its_worst_member(name, form, penalty, fit_intercept, group, monkeypatch):
    monkeypatch.setattr(members, "_GROUP_ENTRIES", group * sum(X.shape))
    parameters, y = CASES[name]
    parameters = parameters | {"penalty": penalty, "fit_intercept": fit_intercept}
    scorer = case(FORMS[form](X), y, order="C" if form == "C" else "F", **parameters)
    best, dual = solved(scorer)
    assert scorer.score(best)["suboptimality"] < 1e-10
    assert scorer.score(best, dual=dual)["duality_gap"] < 1e-10

    rng = np.random.default_rng(1)
    coef = best * rng.uniform(0.8, 1.2, best.shape)
    dual += 0.02 * rng.standard_normal(dual.shape) * rng.random((len(dual), 1)) ** 4
    intercept, excess, gaps = rng.standard_normal(len(coef)), [], []
    for k, (problem, kept) in enumerate(alone(scorer)):
        own, given = (certify(problem, coef[k, kept], d, intercept[k]) for d in (None, dual[k]))
        excess.append(own.value / certify(problem, best[k, kept]).value - 1)
        gaps.append((own.gap, min(own.gap, given.gap)))
    for rows in (coef, sparse.csr_matrix(coef), sparse.coo_array(coef)):
        scores = scorer.score(rows, intercept, dual)
        assert scores["suboptimality"] == pytest.approx(max(excess))
        assert scores["support_size"] == np.count_nonzero(coef[np.argmax(excess)])
        both = scorer.score(rows, intercept)["duality_gap"], scores["duality_gap"]
        assert both == pytest.approx(np.max(gaps, axis=0))
        quick = scorer.score(rows, intercept, dual, with_gap=False)
        dear = {name: scores[name] for name in ("duality_gap", "distance", "support_errors")}
        assert np.isnan([quick[name] for name in dear]).all()
        assert quick | dear == pytest.approx(scores, rel=1e-12)


@pytest.mark.parametrize("penalty", ["lasso", "slope"])
def test_responses_are_spread_and_at_reg_one_the_median_is_just_zero(penalty):
    for reg, n_fitted in ((1 + 1e-6, 2), (1 - 1e-6, 3)):
        scorer = case(responses=5, reg=reg, penalty=penalty, fit_intercept=True)
        assert solved(scorer)[0].any(axis=1).sum() == n_fitted
    assert scorer.exclude.tolist() == [0, 3, 6, 9, 12]
    assert np.array_equal(scorer.responses, X[:, ::3])
    assert (scorer.facts["workload"], scorer.facts["n_members"]) == ("many", 5)


def test_the_papers_rule_serves_many_responses():
    weights = case(responses=3, gamma=1.1).problem.weights
    assert weights == pytest.approx(1.1 * np.sqrt(np.log(26) / 40))


def test_a_response_may_not_explain_itself():
    scorer = case(responses=3)
    coef = solved(scorer)[0]
    coef[1, 6] = 1e-30
    for rows in (coef, sparse.csr_array(coef)):
        with pytest.raises(ValueError, match="Response 1 may not use column 6"):
            scorer.score(rows, with_gap=False)


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e300])
def test_one_member_that_is_not_finite_spoils_the_case(bad):
    scorer = case(responses="all")
    coef, dual = solved(scorer)
    dual[2] = bad
    assert scorer.score(coef, dual=dual)["duality_gap"] < 1e-9
    coef[5, 0] = bad
    scores = scorer.score(coef, dual=dual)
    assert not np.isfinite([scores["value"], scores["suboptimality"]]).any()
    assert scores["duality_gap"] == 1


@pytest.mark.parametrize("form", ["F", "sparse"])
@pytest.mark.parametrize("fit_intercept", [False, True])
@pytest.mark.parametrize("penalty", ["lasso", "slope"])
def test_constant_empty_and_duplicate_responses_are_solved(form, fit_intercept, penalty):
    odd = np.column_stack([X[:, :3], X[:, 0], np.full(40, 0.1), np.zeros((40, 6))])
    scorer = case(FORMS[form](odd), responses="all", penalty=penalty, fit_intercept=fit_intercept)
    assert scorer.problem.weights[0] > 0.01
    assert scorer.optima.gap.max() <= 1e-12
    assert scorer.score(solved(scorer)[0])["suboptimality"] < 1e-10
    assert scorer.score(scorer.zeros())["suboptimality"] > 0.1


def test_one_column_of_y_is_a_single_case():
    assert case(y=Y[:, :1]).digest == case(y=Y[:, 0]).digest
    assert case(y=Y[:, :1]).workload == "single"


def test_each_response_is_compared_with_its_own_truth():
    known = {"true_coef": np.eye(13, 3) * [1, 2, 3], "true_sigma": [1, 2, 4]}
    scorer = case(y=Y, known=known)
    coef = solved(scorer)[0]
    coef[2] = 0
    scores = scorer.score(coef)
    assert scores["l1_error"] == 3
    assert scores["sigma_ratio"] == pytest.approx(np.sqrt(np.mean(Y[:, 2] ** 2)) / 4)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"responses": 14}, "responses is 14, but X has only 13 columns"),
        *(({"responses": k}, "whole number from 1 up, or all") for k in (0, -1, 2.5, "most", True)),
        ({"responses": 2, "path": 5}, "path is for one response"),
        ({"y": Y, "path": 5}, "path is for one response"),
        ({"responses": 2, "ordinary": 0.1}, "ordinary is for one response"),
        ({"responses": 2, "reg": 0}, "reg must be a number above 0"),
        ({"responses": "all", "X": X[:, :1]}, "only one column"),
        ({"responses": 2, "y": Y}, "brings 3 responses of its own"),
        (
            {"responses": "all", "X": sparse.eye_array(10**5), "y": np.ones(10**5)},
            "fewer responses",
        ),
        ({"responses": 2, "X": np.where(X[3, 12] == X, np.nan, X)}, r"X\[3, 12\] is NaN"),
        ({"responses": 2, "X": X * np.r_[np.ones(12), 1e200]}, "Rescale"),
        ({"y": Y.T}, r"y has shape \(3, 40\), but X has 40 rows"),
        ({"y": Y[:, :0]}, r"y has shape \(40, 0\)"),
        ({"y": np.where(Y[5, 2] == Y, np.nan, Y)}, r"y\[:, 2\]\[5\] is NaN"),
        ({"y": Y, "known": {"true_coef": np.ones(13)}}, "true_coef has 1 columns, but y has 3"),
        ({"y": Y, "known": {"true_sigma": [1, 2]}}, "true_sigma must be one number or 3"),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        case(**arguments)


@pytest.mark.parametrize("name", CASES)
def test_a_reference_is_found_once_and_again_if_damaged_or_forged(name, own_cache, monkeypatch):
    parameters, y = CASES[name]
    solves, solve_all = [], reference._solve
    monkeypatch.setattr(reference, "_solve", lambda m: solves.append(1) or solve_all(m))

    def optima():
        reference._certified.clear()
        # Wide, so that residuals vanish and dual points are needed.
        return case(X[:8], y[:8], **parameters | {"reg": 0.05}).optima

    first = optima()
    assert first.gap.max() <= 1e-12
    assert np.array_equal(optima(), first)
    assert len(solves) == 1
    (entry,) = own_cache.iterdir()
    parts = dict(np.load(entry))
    entry.write_bytes(entry.read_bytes()[:100])
    assert optima().value == pytest.approx(first.value)
    for forged in (
        {"coef_data": parts["coef_data"] * 2},
        {"coef_indices": parts["coef_indices"] + 99},
    ):
        np.savez(entry, **parts | forged | {"by": ""})
        assert optima().value == pytest.approx(first.value)
    assert len(solves) == 4


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize(("aim", "seconds"), [(2e-13, 0.0), (0.0, 0.05)], ids=["late", "stalled"])
def test_an_optimum_that_misses_the_first_aim_is_certified_all_the_same(
    name, aim, seconds, own_cache, monkeypatch
):
    monkeypatch.setattr(reference, "_AIM", aim)
    monkeypatch.setattr(reference, "_FIRST_SECONDS", seconds)
    parameters, y = CASES[name]
    assert case(X, y, **parameters).optima.gap.max() <= 1e-12


def test_a_matrix_that_is_changed_in_place_gets_another_digest():
    changed = X.copy()
    before = matrix_digest(changed)
    assert matrix_digest(X.copy()) == before
    changed[0, 0] += 1e-6
    assert matrix_digest(changed) != before
