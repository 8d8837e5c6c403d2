"""Whatever form a dataset returns, solvers get the one that they all take."""

import pickle
import runpy
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from truth import dense

from sqrtbench.data.layout import for_solvers
from sqrtbench.harness.environments.script_block import runs_unasked
from sqrtbench.harness.location import benchmark_folder

RNG = np.random.default_rng(0)
# Whole numbers, which every type holds exactly.
X = RNG.integers(1, 5, (40, 15)) * (RNG.random((40, 15)) < 0.3) * 1.0
Y = X[:, :3].sum(axis=1) + RNG.integers(-1, 2, 40)
PEERS = [
    file.name
    for file in sorted((benchmark_folder() / "solvers").glob("*.py"))
    if "PeerSolver)" in file.read_text(encoding="utf-8") and runs_unasked(file)
]


def altered(change, names=("data", "indices", "indptr")):
    matrix = sparse.csc_array(X)
    for name in names:
        setattr(matrix, name, change(getattr(matrix, name)))
    return matrix


def read_only(array):
    array = array.copy(order="F")
    array.flags.writeable = False
    return array


def unsorted_with_duplicates():
    flipped = sparse.csc_array(X[::-1] / 2)
    parts = flipped.data.repeat(2), (len(X) - 1 - flipped.indices).repeat(2), 2 * flipped.indptr
    return sparse.csc_array(parts, shape=X.shape)


FORMS = {
    "long indices": (altered(lambda a: a.astype(np.int64), ["indices", "indptr"]), Y),
    "mixed indices": (altered(lambda a: a.astype(np.int64), ["indptr"]), Y),
    "strided sparse": (altered(lambda a: a.repeat(2)[::2]), Y),
    "read-only sparse": (altered(read_only), Y),
    "unsorted": (unsorted_with_duplicates(), Y),
    "csr": (sparse.csr_matrix(X, dtype=np.float32), Y.astype(np.float32)),
    "coo": (sparse.coo_array((X[X > 0].astype(int), X.nonzero()), shape=X.shape), Y[:, None]),
    "lil": (sparse.lil_array(X), list(Y)),
    "float32": (X.astype(np.float32), Y[:, None]),
    "integers": (X.astype(np.int8), Y.astype(int)),
    "big-endian": (X.astype(">f8"), Y.astype(">f8")),
    "strided": (X.repeat(2, axis=1)[:, ::2], Y.repeat(2)[::2]),
    "read-only": (read_only(X), read_only(Y)),
    "pandas": (pd.DataFrame(X), pd.Series(Y)),
    "nullable": (pd.DataFrame(X).convert_dtypes(), pd.DataFrame(Y)),
    "lists": (X.tolist(), Y.tolist()),
}


@cache
def plugin_class(file, name):
    return runpy.run_path(benchmark_folder() / file)[name]


def instance(file, name):
    made = plugin_class(file, name)
    return made.get_instance(**{key: values[0] for key, values in made.parameters.items()})


def objective_of(form, fit_intercept=False):
    objective = instance("objective.py", "Objective")
    objective.set_data(*FORMS[form], fit_intercept=fit_intercept)
    return objective


@pytest.mark.parametrize("form", FORMS)
def test_every_form_becomes_the_same_and_is_left_alone(form):
    def state():
        matrix = FORMS[form][0]
        is_csc = getattr(matrix, "format", None) == "csc"
        return pickle.dumps((matrix.data, matrix.indices, matrix.indptr) if is_csc else matrix)

    before, objective = state(), objective_of(form)
    assert state() == before
    for given in (vars(objective.scorer.problem), objective.get_objective()):
        matrix = given["X"]
        assert np.array_equal(dense(matrix), X)
        assert np.array_equal(given["y"], Y)
        assert matrix.dtype == given["y"].dtype == np.float64
        parts = [matrix]
        if sparse.issparse(FORMS[form][0]):
            assert matrix.indices.dtype == matrix.indptr.dtype == np.int32
            assert np.array_equal(matrix.indices, sparse.csc_array(X).indices)
            parts = [matrix.data, matrix.indices, matrix.indptr]
        assert all(part.flags.f_contiguous and part.flags.writeable for part in parts)


@pytest.mark.parametrize("peer", PEERS)
@pytest.mark.slow
def test_every_peer_solves_every_form(peer):
    for form in FORMS:
        objective, solver = objective_of(form), instance(f"solvers/{peer}", "Solver")
        given = objective.get_objective()
        if solver.skip(**given)[0]:
            assert sparse.issparse(given["X"]) and not solver.takes_sparse
            continue
        solver.set_objective(**given)
        solver.run(1e-5 if solver.sampling_strategy == "tolerance" else 50)
        best = objective.scorer.facts["optimum"]
        scores = objective.evaluate_result(**solver.get_result())
        assert scores["value"] == pytest.approx(best, rel=1e-3), form


@pytest.mark.parametrize("peer", PEERS)
def test_peers_skip_indices_that_do_not_fit(peer):
    huge = for_solvers(sparse.csc_array(([1.0], [2**31], [0, 1]), shape=(2**31 + 1, 1)))
    assert huge.indices.tolist() == [2**31]
    solver = instance(f"solvers/{peer}", "Solver")
    skipped, reason = solver.skip(huge, Y, np.ones(1), False)
    assert skipped != solver.takes_long_indices
    assert not skipped or ("64-bit" if solver.takes_sparse else "dense") in reason


def test_data_in_the_right_form_are_not_copied():
    columns, matrix = np.asfortranarray(X), sparse.csc_array(X)
    assert for_solvers(columns) is columns
    assert np.shares_memory(for_solvers(matrix).data, matrix.data)
