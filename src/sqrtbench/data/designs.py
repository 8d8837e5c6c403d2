"""The matrices X of simulated data. docs/data.md describes each design.

A dense design is built as a row-major array with a row for each column of X, and then transposed.
"""

import math
from itertools import chain, combinations_with_replacement, count, islice

import numpy as np
from scipy import sparse
from scipy.special import ndtri

from sqrtbench.core.types import Array, Matrix

GAUSSIAN_DESIGNS = ("independent", "toeplitz", "equicorrelated")
SPARSE_DESIGNS = ("sparse", "zipf", "indicators")
CENTRED_DESIGNS = ("factors", "genotypes", "polynomial", "blur", "steps")
DESIGNS = (*GAUSSIAN_DESIGNS, *SPARSE_DESIGNS, *CENTRED_DESIGNS)

# As in a stock index: about ten sectors, and a market that weighs twice as much as one's own.
_SECTORS, _MARKET_SHARE = 10, 2 / 3
# The usual floor on the frequency of a genetic marker's rarer allele.
_RAREST_ALLELE = 0.01
# Where one category's levels end and the next one's begin, as shares of the columns.
_CATEGORY_BOUNDS = (0, 0.02, 0.1, 0.35, 1)
# Bytes at the peak of drawing, for each stored entry of a sparse design.
_BYTES_PER_SPARSE_ENTRY = 48


def draw_design(
    rng: np.random.Generator, design: str, n: int, p: int, rho: float, density: float, degree: int
) -> Matrix:
    """Return a column-major or CSC matrix of n rows and p columns, from checked arguments."""
    match design:
        case "sparse":
            return _scattered(rng, n, p, density)
        case "zipf":
            return _zipf(rng, n, p, density)
        case "indicators":
            return _indicators(rng, n, p)
        case "independent":
            columns = rng.standard_normal((p, n))
        case "toeplitz":
            columns = _autoregression(rng, n, p, rho)
        case "equicorrelated":
            columns = _equicorrelated(rng, n, p, rho)
        case "factors":
            columns = _factors(rng, n, p, rho)
        case "genotypes":
            columns = _genotypes(rng, n, p, rho)
        case "polynomial":
            columns = _monomials(rng, n, p, rho, degree)
        case "blur":
            columns = _bumps(n, p, rho)
        case "steps":
            columns = _steps(n, p)
    if design in CENTRED_DESIGNS:
        columns -= columns.mean(axis=1, keepdims=True)
    spreads = np.sqrt(np.einsum("ji,ji->j", columns, columns) / n)
    # A column that was constant stays zero.
    columns /= np.where(spreads > 0, spreads, 1.0)[:, None]
    return columns.T


def design_bytes(design: str, n: int, p: int, density: float) -> int:
    """Return about how much memory it takes to draw a design."""
    if design == "indicators":
        return _BYTES_PER_SPARSE_ENTRY * n * (len(_CATEGORY_BOUNDS) - 1)
    if design in SPARSE_DESIGNS:
        # In whole numbers, since n × p may be too large for a float.
        numerator, denominator = float(density).as_integer_ratio()
        return _BYTES_PER_SPARSE_ENTRY * n * p * numerator // denominator
    copies = 2 if design == "genotypes" else 1
    return copies * 8 * n * p


def _autoregression(rng: np.random.Generator, n: int, p: int, rho: float) -> Array:
    """Return Gaussian columns, of which i and j have the correlation rho^|i−j|."""
    columns = rng.standard_normal((p, n))
    for j in range(1, p):
        columns[j] = rho * columns[j - 1] + math.sqrt(1 - rho**2) * columns[j]
    return columns


def _equicorrelated(rng: np.random.Generator, n: int, p: int, rho: float) -> Array:
    """Return Gaussian columns, of which any two have the correlation rho."""
    columns = rng.standard_normal((p, n))
    columns *= math.sqrt(1 - rho)
    columns += math.sqrt(rho) * rng.standard_normal(n)
    return columns


def _factors(rng: np.random.Generator, n: int, p: int, rho: float) -> Array:
    """Return columns that owe the share rho of their variance to a market and to their sector."""
    columns = rng.standard_normal((p, n))
    columns *= math.sqrt(1 - rho)
    columns += math.sqrt(rho * _MARKET_SHARE) * rng.standard_normal(n)
    for sector in range(_SECTORS):
        columns[sector::_SECTORS] += math.sqrt(rho * (1 - _MARKET_SHARE)) * rng.standard_normal(n)
    return columns


def _genotypes(rng: np.random.Generator, n: int, p: int, rho: float) -> Array:
    """Return sums of two 0/1 strands, each an autoregression cut at its column's frequency."""
    # This law makes many alleles rare, and none more common than a half.
    frequencies = np.maximum(rng.beta(0.5, 1.5, p) / 2, _RAREST_ALLELE)
    cuts = ndtri(frequencies)[:, None]
    columns = np.zeros((p, n))
    for _ in range(2):
        columns += _autoregression(rng, n, p, rho) < cuts
    return columns


def _monomials(rng: np.random.Generator, n: int, p: int, rho: float, degree: int) -> Array:
    """Return the first p monomials, by degree, of the fewest variables that have so many."""
    n_variables = next(k for k in count(1) if math.comb(k + degree, degree) > p)
    variables = _autoregression(rng, n, n_variables, rho)
    variables /= np.abs(variables).max(axis=1, keepdims=True)
    monomials = chain.from_iterable(
        combinations_with_replacement(range(n_variables), total) for total in range(1, degree + 1)
    )
    columns = np.empty((p, n))
    for j, factors in enumerate(islice(monomials, p)):
        columns[j] = variables[list(factors)].prod(axis=0)
    return columns


def _bumps(n: int, p: int, rho: float) -> Array:
    """Return Gaussian bumps on an even grid, so wide that neighbours overlap by rho."""
    # In units of the grid, two bumps exp(−a d²) that are one apart have the cosine exp(−a/2).
    squares = np.subtract.outer(np.arange(p), np.linspace(0, p - 1, n))
    np.square(squares, out=squares)
    # Each bump is 1 at its nearest row, or a narrow one between two rows would underflow.
    squares -= squares.min(axis=1, keepdims=True)
    return np.power(float(rho) ** 2, squares, out=squares)


def _steps(n: int, p: int) -> Array:
    """Return columns that step from 0 to 1, at rows that are spread evenly."""
    places = np.linspace(0, n - 1, p, endpoint=False)
    return np.less.outer(places, np.arange(n)).astype(np.float64)


def _indicators(rng: np.random.Generator, n: int, p: int) -> Matrix:
    """Return the indicators of a few categories, whose first levels are the commonest."""
    bounds = np.unique(np.round(p * np.array(_CATEGORY_BOUNDS)))
    firsts, n_levels = bounds[:-1, None], np.diff(bounds)[:, None]
    levels = np.floor(n_levels * rng.random((len(firsts), n)) ** 2)
    columns = (firsts + levels).astype(np.int32).ravel()
    rows = np.tile(np.arange(n, dtype=np.int32), len(firsts))
    entries = np.sqrt(n / np.bincount(columns)[columns])
    return sparse.csc_array((entries, (rows, columns)), (n, p))


def _scattered(rng: np.random.Generator, n: int, p: int, density: float) -> Matrix:
    """Return Gaussian entries at places that are all equally likely."""
    places = np.sort(rng.choice(n * p, max(round(density * n * p), 1), replace=False))
    columns, rows = np.divmod(places, n)
    entries = rng.standard_normal(len(places))
    entries /= np.sqrt(np.bincount(columns, entries**2) / n)[columns]
    return sparse.csc_array((entries, (rows.astype(np.int32), columns.astype(np.int32))), (n, p))


def _zipf(rng: np.random.Generator, n: int, p: int, density: float) -> Matrix:
    """Return Gaussian entries, of which column j holds a share in proportion to 1/j."""

    def shares(constant: float) -> Array:
        return np.minimum(constant / np.arange(1, p + 1), 1.0)

    from scipy.optimize import brentq  # Imported late, as every plugin loads this file.

    constant = brentq(lambda c: shares(c).mean() - density, 0, p)
    counts = rng.binomial(n, shares(constant))
    # Drawn with replacement where a repeat is rare; a repeat is summed into one entry.
    starts = np.append(0, counts.cumsum())
    rows = rng.integers(n, size=starts[-1], dtype=np.int32)
    for j in (counts**2 > n / 100).nonzero()[0]:
        rows[starts[j] : starts[j + 1]] = rng.choice(n, counts[j], replace=False)
    X = sparse.csc_array((rng.standard_normal(len(rows)), rows, starts.astype(np.int32)), (n, p))
    X.sum_duplicates()
    return X
