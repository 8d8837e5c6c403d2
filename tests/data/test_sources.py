import os
import subprocess
import sys

import numpy as np
import pytest
from truth import dense

from sqrtbench.data import real
from sqrtbench.data.errors import DataUnavailableError
from sqrtbench.data.libsvm import fetch_libsvm
from sqrtbench.data.simulation import DESIGNS, simulate

SHAPES = {
    **{"diabetes": (442, 10), "nci60": (64, 6829), "meats": (215, 100), "qsar": (165, 1069)},
    **{"mpg7": (392, 3431), "cells": (2019, 1652), "concrete": (1030, 1286), "chicago": (5698, 48)},
    **{"chem_proc_yield": (152, 1704), "ad_data": (333, 129), "hitters": (263, 968)},
}


@pytest.mark.parametrize("name", SHAPES)
def test_real_data_are_standardised(name):
    X, y = getattr(real, name)()
    assert X.shape == SHAPES[name]
    assert np.abs([*X.mean(axis=0), *(X.std(axis=0) - 1), y.mean()]).max() < 1e-9


@pytest.mark.parametrize("design", DESIGNS)
def test_simulations_are_seeded_and_follow_the_model(design):
    first, again, other = (simulate(4000, 6, 3, design, density=0.3, seed=s) for s in (1, 1, 2))
    assert np.array_equal(first.y, again.y)
    assert not np.array_equal(first.y, other.y)
    assert np.std(first.y - first.X @ first.true_coef) == pytest.approx(first.true_sigma, rel=0.05)
    expected = {"toeplitz": 0.25, "equicorrelated": 0.5}.get(design, 0)
    assert np.corrcoef(dense(first.X).T)[0, 2] == pytest.approx(expected, abs=0.05)


def test_a_libsvm_set_is_read_from_its_local_cache(tmp_path):
    code = """
import numpy as np
from libsvmdata.core import ALL_DATASETS
from sqrtbench.data.libsvm import fetch_libsvm
folder = ALL_DATASETS["bodyfat"].dataset_dir
folder.mkdir(parents=True, exist_ok=True)
np.save(folder / "bodyfat_X.npy", np.eye(3))
np.save(folder / "bodyfat_y.npy", np.arange(3.))
import socket; socket.getaddrinfo = None
print(fetch_libsvm("bodyfat")[1])
"""
    environment = os.environ | {"LIBSVMDATA_HOME": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    assert printed.endswith("[0. 1. 2.]\n")


def test_a_libsvm_set_that_cannot_be_fetched_says_so(monkeypatch):
    def offline(name):
        raise OSError("no route")

    monkeypatch.setattr("libsvmdata.fetch_dataset", offline)
    with pytest.raises(DataUnavailableError, match="offline"):
        fetch_libsvm("leukemia")
    with pytest.raises(ValueError, match="Close names: leukemia"):
        fetch_libsvm("lukemia")
