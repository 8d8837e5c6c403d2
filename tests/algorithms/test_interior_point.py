"""Slope's whole cone program, through the sorting network."""

import numpy as np
import pytest
import truth
from scipy import sparse

from sqrtbench import Problem, solve
from sqrtbench.algorithms.methods.interior_point import cone_program
from sqrtbench.algorithms.methods.interior_point.network import comparators


@pytest.mark.parametrize("size", range(2, 14))
def test_the_network_sorts_every_row_of_bits_and_so_everything(size):
    bits = np.arange(2**size) >> np.arange(size)[:, None] & 1
    for first, second in comparators(size):
        bits[first], bits[second] = bits[first] | bits[second], bits[first] & bits[second]
    assert (np.diff(bits, axis=0) <= 0).all()


@pytest.mark.parametrize("layout", [np.asarray, sparse.csc_array])
@pytest.mark.parametrize("reg", [0.5, 0.02])
def test_the_network_alone_is_certified(monkeypatch, layout, reg):
    monkeypatch.setattr(cone_program.InteriorPoint, "_rounds", lambda *_: iter(()))
    monkeypatch.setattr(cone_program, "_NETWORK_WORK", 0)
    monkeypatch.setattr(cone_program, "_MANY_CUTS", 0)
    X, y = truth.draw(20, 37)
    problem = Problem(layout(X + 1), y, truth.weights_at(X, y, "slope", reg, True), True)
    assert truth.gap(problem, solve(problem, "interior-point", 1e-7)) <= 1.01e-7
