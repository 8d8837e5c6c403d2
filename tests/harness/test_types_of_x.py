"""Cases whose X is in float32 or small integers are solved and scored for those very numbers."""

import runpy

import numpy as np
import pandas as pd
import pytest
from commands import invoke
from peer_answers import Case, coefs_of
from scipy import sparse
from truth import dense, draw, lower_bound, objective, weights_at

from sqrtbench import Problem, solve
from sqrtbench.data.layout import for_solvers, in_float64
from sqrtbench.harness.location import benchmark_folder
from sqrtbench.harness.processes.shared_problem import SharedMatrix
from sqrtbench.harness.worker import loading
from sqrtbench.harness.worker.arrays import map_matrix

X, Y = draw(60, 12)
# Their products and differences overflow their type.
INTEGERS = np.clip(50 * X, -128, 127).astype(np.int8)
PEERS = ["sklearn_lasso", "sklearn_lars", "celer_lasso", "sortedl1_slope", "pycasso_sqrt_lasso"]
PEERS += ["cvxpy_clarabel"]
PEERS += [pytest.param(n, marks=pytest.mark.slow) for n in ("skglm_sqrt_lasso", "skglm_pdcd")]


def case_of(matrix, **parameters):
    plugin = runpy.run_path(benchmark_folder() / "objective.py")["Objective"]
    made = plugin.get_instance(**{k: v[0] for k, v in plugin.parameters.items()} | parameters)
    made.set_data(matrix, Y)
    return made


def peer_in(file):
    return loading.load(benchmark_folder() / "solvers" / f"{file}.py", ([], {}))[0].instance()


@pytest.mark.parametrize(
    ("given", "dtype", "expected"),
    [
        (INTEGERS, "float64", "float64"),
        (X, "float32", "float32"),
        (sparse.csr_array(X), "float32", "float32"),
        (INTEGERS, "stored", "int8"),
        (X > 0, "stored", "uint8"),
        (INTEGERS.astype(np.int64), "stored", "float64"),
        (sparse.csr_array(X, dtype=np.float32), "stored", "float32"),
        (sparse.csr_array(INTEGERS), "stored", "float64"),
    ],
)
def test_solvers_get_the_type_that_was_asked_for(given, dtype, expected):
    for made, kind in ((for_solvers(given, "F", dtype), expected), (in_float64(given), "float64")):
        assert made.dtype == kind
        assert np.array_equal(dense(made), dense(given).astype(kind))
        assert not sparse.issparse(given) or made.format == "csc"


@pytest.mark.parametrize("layout", [np.asarray, sparse.csc_array])
def test_a_case_in_float32_is_that_of_the_rounded_numbers(layout):
    case, rounded = case_of(layout(X), dtype="float32"), X.astype(np.float32).astype(float)
    given = case.get_objective()
    assert np.array_equal(dense(given["X"]), rounded)
    assert given["y"].dtype == given["weights"].dtype == np.float64
    weights = weights_at(rounded, Y, "lasso", 0.5)
    assert given["weights"] == pytest.approx(weights, rel=1e-13)
    best = solve(Problem(rounded, Y, weights), tol=1e-13)
    value = objective(rounded, Y, weights, best.coef)
    assert case.evaluate_result(best.coef)["value"] == pytest.approx(value, rel=1e-13)
    bound = lower_bound(rounded, Y, weights, best.dual)
    assert case.scorer.facts["optimum"] == pytest.approx(bound, rel=1e-11)
    assert str(case) == "sqrt[penalty=lasso,reg=0.5,dtype=float32]"


def test_integers_give_the_same_case_as_stored_and_as_floats():
    stored, floats = (case_of(INTEGERS, dtype=t, responses=3) for t in ("stored", "float64"))
    assert stored.scorer.responses.dtype == np.float64
    assert stored.scorer.optima.value == pytest.approx(floats.scorer.optima.value, rel=1e-11)
    assert "dtype" not in str(floats)


def test_what_cannot_be_given_is_refused():
    with pytest.raises(ValueError, match="dtype must be one of"):
        case_of(X, dtype="float16")
    with pytest.raises(ValueError, match="too large for float32"):
        case_of(1e60 * X, dtype="float32")


@pytest.mark.parametrize("order", "CF")
def test_workers_map_a_stored_file_itself_and_cannot_change_it(tmp_path, order):
    np.save(file := tmp_path / "X.npy", np.asarray(INTEGERS, order=order))
    mapped = np.load(file, mmap_mode="r")
    shared = SharedMatrix(for_solvers(mapped, order, "stored"))
    assert shared.layout["path"] == str(file)
    theirs = map_matrix(shared.layout)
    assert theirs.dtype == np.int8 and np.array_equal(theirs, INTEGERS)
    theirs[:] = 0
    assert np.array_equal(np.load(file), INTEGERS)
    other = SharedMatrix(for_solvers(mapped, "F" if order == "C" else "C", "stored"))
    assert other.layout["path"] != str(file) and np.array_equal(other.X, INTEGERS)


@pytest.mark.parametrize("tol", [1e-5, 1e-8])
@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("file", PEERS)
def test_peers_solve_every_workload_in_float32(file, intercept, tol):
    peer, single = peer_in(file), np.asfortranarray(X + intercept, np.float32)
    exact, y = single.astype(float), Y + 1000 * intercept
    weights = weights_at(exact, y, "lasso", 0.3, intercept)
    dual = solve(Problem(exact, y, weights, intercept), tol=1e-11).dual
    bound = lower_bound(exact, y, weights, dual, intercept)
    for matrix in (single, sparse.csc_matrix(single)):
        for given, scales in ((y, None), (y, np.array([2, 1.5, 1])), (np.c_[Y[::-1], y], None)):
            coefs = coefs_of(peer, Case(matrix, given, weights, intercept, scales), tol)
            if coefs is not None:
                offset = intercept * (y - exact @ coefs[-1]).mean()
                value = objective(exact, y, weights, coefs[-1], offset)
                assert value <= (1 + 100 * tol) * bound


@pytest.mark.filterwarnings("ignore:.*(gave up|solver stopped)")
@pytest.mark.parametrize("dtype", [np.int8, np.uint8])
@pytest.mark.parametrize("file", PEERS)
def test_peers_answer_on_integers_as_on_floats(file, dtype):
    integers = np.asfortranarray(INTEGERS).view(dtype)
    weights = weights_at(integers, Y, "lasso", 0.3)
    ours, theirs = (
        coefs_of(peer_in(file), Case(matrix, Y, weights, False), 1e-4)
        for matrix in (integers, integers.astype(float))
    )
    assert ours == pytest.approx(theirs, abs=1e-12)


def test_a_peer_keeps_float32_only_while_that_serves_it(monkeypatch):
    peer, seen = peer_in("sklearn_lasso"), []

    def fit(task, tol):
        seen.append((task.X.dtype.name, task.y.dtype.name))
        if tol == 1e-4 and task.X.dtype == np.float32:
            raise FloatingPointError
        yield {"coef": np.zeros(12)}

    monkeypatch.setattr(peer, "fit", fit)
    peer.set_objective(X.astype(np.float32), Y, np.ones(12), False)
    for tol in (1e-3, 1e-9, 1e-4):
        peer.run(tol)
    assert seen == [("float32", "float32"), ("float64", "float64")] * 2


@pytest.mark.slow
def test_a_race_on_a_stored_file_notices_a_new_y(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("X.npy", INTEGERS)
    command = ["run", "-d", "file[path=X.npy,target=y.npy,standardize=False]", "--out", "out"]
    command += ["-o", "sqrt[penalty=lasso,dtype=stored,order=C]", "-s", "sklearn-lars"]
    optima = []
    for y in (Y, 2 * Y):
        np.save("y.npy", y)
        invoke(*command, "--repetitions", 1, "--cold-start", "no")
        optima.append(pd.read_parquet("out/results.parquet")["objective_value"].min())
    assert optima[1] == pytest.approx(2 * optima[0])
