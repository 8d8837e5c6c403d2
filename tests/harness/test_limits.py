"""A request far beyond any use is refused, with its limit, before anything is solved."""

import numpy as np
import pytest
from commands import invoke

from sqrtbench import SqrtLassoCV
from sqrtbench.core import limits, memory
from sqrtbench.data.preparation import expand
from sqrtbench.harness.runs.plan import load_scorers
from sqrtbench.harness.runs.suite import Suite
from sqrtbench.harness.scoring import scorer

WIDE = "simulated[n_samples=10,n_features=100000,design={}]"


class SolvingBeganError(Exception):
    pass


@pytest.fixture(autouse=True)
def no_solving_in_16_gigabytes(monkeypatch, tmp_path):
    def refuse(*_):
        raise SolvingBeganError

    monkeypatch.setattr(scorer, "reference", refuse)
    monkeypatch.setattr(limits, "memory", lambda: memory.Memory(16e9, 16e9))
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("dataset", "objective", "limit"),
    [
        ("diabetes", "path=10000000", "10,000"),
        ("diabetes", "path=[10,10000000]", "10,000"),
        ("diabetes", "responses=[2,10000000]", "50,000"),
        ("simulated[n_samples=200000,n_features=5]", "path=10000", "8 GB"),
        (WIDE.format("independent"), "responses=all", "50,000"),
        (WIDE.format("sparse"), "responses=all", "50,000"),
        ("simulated[n_responses=10000000]", "reg=0.5", "50,000"),
        ("simulated[n_samples=1000000,n_features=5,n_responses=5000]", "reg=0.5", "8 GB"),
        ("simulated[n_samples=1000000,n_features=1000000]", "reg=0.5", "8 GB"),
        ("simulated[n_samples=1000000,n_features=1000000,design=zipf]", "reg=0.5", "8 GB"),
        (f"simulated[n_features={10**11},design=sparse,density=1e-12]", "reg=0.5", "8 GB"),
        (f"simulated[n_samples={10**400},design=sparse]", "reg=0.5", "8 GB"),
        ("simulated[design=polynomial,degree=1000000]", "reg=0.5", "100"),
    ],
    ids=lambda text: text[:60],
)
def test_a_case_beyond_any_use_is_refused(dataset, objective, limit):
    printed = invoke("run", "-d", dataset, "-o", f"sqrt[{objective}]", "-s", "cd", code=2)
    assert f"above the limit of {limit}" in printed


@pytest.mark.parametrize(
    ("dataset", "objective"),
    [
        ("simulated[n_samples=60,n_features=20000]", "responses=all"),
        ("simulated[n_samples=300000,n_features=5]", "path=1000"),
        ("simulated[n_samples=20000,n_features=1000000,design=sparse,density=1e-6]", "reg=0.5"),
    ],
)
def test_a_large_but_sensible_case_goes_on_to_be_solved(dataset, objective):
    with pytest.raises(ValueError, match="SolvingBeganError"):
        load_scorers(Suite("", [f"sqrt[{objective}]"], [dataset], [], 1, 1))


@pytest.mark.parametrize(
    ("command", "limit"),
    [
        ("run --repetitions", "10,000"),
        ("run --threads", "4096"),
        ("run --n-jobs", "4096"),
        ("study noise --draws", "100000"),
    ],
)
def test_an_option_beyond_any_use_is_refused(command, limit):
    assert limit in invoke(*command.split(), 987654321, code=2)


def test_the_library_refuses_such_counts_too():
    X = np.arange(10.0)[:, None]
    with pytest.raises(ValueError, match="degree is 100,000, above the limit of 100"):
        expand(X, 100_000)
    with pytest.raises(ValueError, match="alphas is 10,000,000, above the limit of 10,000"):
        SqrtLassoCV(alphas=10**7).fit(X, np.sin(X[:, 0]))
