"""Check the reported gaps on awkward problems of 200 to 2,000 rows and columns, by all three calls.

    python benchmarks/awkward_gaps.py [--count 300] [--first 0]

Each gap is worked out again from the result's own points, in extended precision and with no code
of the library. It exits 1 if one was understated.
"""

import argparse
import sys
import warnings
from typing import Any

import numpy as np
from figures import judge, missed
from scipy import sparse

from sqrtbench import Problem, Result, solve, solve_many, solve_path

_TOLERANCES, _SECONDS = (1e-4, 1e-6, 1e-9), 10.0
# Double precision cannot vouch for a gap beyond this many roundings of the terms that it adds up.
_ROUNDINGS = 100


def design(rng: np.random.Generator, kind: int) -> np.ndarray:
    """Return an X of one of the kinds that trip solvers."""
    n, p = (200 * 10 ** rng.random(2)).astype(int)
    X = rng.standard_normal((n, p))
    match kind:
        case 1:  # Bits, and so ties.
            return (X > 1).astype(float)
        case 2:  # Copies of a few columns, exact or nearly.
            return X[:, rng.integers(p // 4, size=p)] + rng.choice([0, 1e-9, 1e-4]) * X
        case 3:  # Low rank.
            return X[:, :5] @ rng.standard_normal((5, p)) + 1e-3 * X
        case 4:
            return X * 10 ** rng.uniform(-3, 3, p)
        case 5:  # Repeated rows.
            return X[rng.integers(n, size=n)]
        case 6:  # A random walk with a large mean.
            return X.cumsum(axis=1) + 1000
        case 7:
            return X * (rng.random((n, p)) < 0.02)
    return X


def dual_norm(correlations: np.ndarray, weights: np.ndarray) -> Any:
    """Return J*(correlations)."""
    return (np.sort(np.abs(correlations))[::-1].cumsum() / weights.cumsum()).max()


def understatement(
    X: np.ndarray, y: np.ndarray, weights: np.ndarray, centred: bool, result: Result, barred: Any
) -> float:
    """Return by how much a result's own points fall short of its gap, beyond rounding."""
    coef, dual, y = (part.astype(np.longdouble) for part in (result.coef, result.dual, y))
    used = coef != 0
    residual = y - X[:, used] @ coef[used] - result.intercept
    value = np.sqrt(np.mean(residual**2)) + np.sort(np.abs(coef))[::-1] @ weights
    dual = dual - dual.mean() if centred else dual
    correlations = dual @ X
    if barred is not None:
        correlations[barred] = 0.0
    scaling = max(1, np.sqrt(len(y) * (dual @ dual)), dual_norm(correlations, weights))
    gap = 1 - max(y @ dual / scaling, 0) / value
    bulk = np.abs(y).max() + (np.abs(X[:, used]) @ np.abs(coef[used])).max(initial=0.0)
    terms = bulk / value + (np.abs(dual) @ np.abs(X)).max() / weights[0]
    return float(gap - result.gap - _ROUNDINGS * np.finfo(float).eps * terms)


def try_one(seed: int) -> tuple[list[float], list[Result]]:
    """Return the understatements of one problem's results, and those."""
    rng = np.random.default_rng(seed)
    X = design(rng, seed % 8)
    (n, p), centred, tol = X.shape, bool(rng.integers(2)), rng.choice(_TOLERANCES)
    coef = rng.choice([-1.0, 1.0], p) * (rng.random(p) < rng.choice([0.01, 0.1]))
    y = X @ coef + X[:, 0] + rng.choice([0, 1e-6, 0.1, 3]) * rng.standard_normal(n)
    shape = np.sqrt(np.log(2 * p / np.arange(1, p + 1))) if rng.integers(2) else np.ones(p)
    response = y - y.mean() * centred
    top = dual_norm(X.T @ response, shape) / np.sqrt(n * response @ response)
    weights = rng.choice([0.5, 0.1, 0.02]) * top * shape
    given = [np.asfortranarray, np.ascontiguousarray, sparse.csc_array][rng.integers(3)](X)
    problem, limits = Problem(given, y, weights, centred), {"tol": tol, "max_time": _SECONDS}

    members: list[tuple[np.ndarray, float, int | None]] = [(y, 1.0, None)]
    if seed % 3 == 0:
        results = [solve(problem, **limits)]
    elif seed % 3 == 1:
        scales = np.geomspace(1 / weights[0] * top * shape[0], 1, rng.choice([5, 100]))
        results = solve_path(problem, scales, **limits)[:: -(len(scales) // 5)]
        members = [(y, scale, None) for scale in scales[:: -(len(scales) // 5)]]
    else:
        Y = np.column_stack([y, X[:, 1 : rng.choice([3, 12])]])
        results = solve_many(given, Y, weights, centred, exclude=range(Y.shape[1]), **limits)[:5]
        members = [(Y[:, k], 1.0, k) for k in range(len(results))]
    precise = X.astype(np.longdouble)
    found = [
        understatement(precise, y, scale * weights, centred, result, barred)
        for (y, scale, barred), result in zip(members, results, strict=True)
        if result.objective > 0
    ]
    return found, results


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=300)
    parser.add_argument("--first", type=int, default=0)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    n_understated = n_checked = n_unsolved = 0
    for seed in range(options.first, options.first + options.count):
        errors, results = try_one(seed)
        n_understated += sum(not error <= 0 for error in errors)
        n_checked += len(errors)
        if not max(errors) <= 0:
            print(f"Seed {seed} understates a gap by {max(errors):.1e}.", flush=True)
        if gaps := [result.gap for result in results if not result.converged]:
            n_unsolved += 1
            seconds = max(result.history[-1].seconds for result in results)
            print(
                f"Seed {seed} stops at a gap of {max(gaps):.1e} after {seconds:.1f} s.", flush=True
            )
    print(f"{options.count - n_unsolved} of {options.count} problems reached their tolerance.")
    judge(f"Understated gaps, of {n_checked}", n_understated, at_most=0)
    sys.exit(bool(missed))
