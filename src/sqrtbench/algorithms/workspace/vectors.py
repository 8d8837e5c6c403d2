"""Loops over vectors. One shared loop compiles faster than many array expressions."""

import numpy as np

from sqrtbench.core.jit import kernel
from sqrtbench.core.types import Array


@kernel
def inner(left: np.ndarray, right: Array) -> float:
    """Return the inner product; a loop, as short vectors do not repay a BLAS call."""
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@kernel
def add(target: Array, factor: float, direction: Array) -> None:
    """Add factor × direction to the target."""
    for i in range(len(direction)):
        target[i] += factor * direction[i]


@kernel
def assign(target: np.ndarray, source: np.ndarray) -> None:
    """Copy a vector into another."""
    for i in range(len(source)):
        target[i] = source[i]


@kernel
def plus(base: Array, factor: float, direction: Array) -> Array:
    """Return base + factor × direction."""
    result = np.empty(len(base))
    for i in range(len(base)):
        result[i] = base[i] + factor * direction[i]
    return result


@kernel
def times(factor: float, vector: Array) -> Array:
    """Return factor × vector."""
    result = np.empty(len(vector))
    for i in range(len(vector)):
        result[i] = factor * vector[i]
    return result
