"""Certified reference optima, cached by the content of the case.

The cache holds points and dual points, not their values. They are certified anew by each process
that loads them, so a stale or damaged entry can cost time but never give a wrong bound.
"""

import contextlib
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse

from sqrtbench import Problem, Result, solve, solve_many, solve_path
from sqrtbench.core.cache import cache_folder, replacing
from sqrtbench.core.types import Indices, Matrix
from sqrtbench.harness.fingerprint import library_digest
from sqrtbench.harness.scoring.members import Members, Points

REFERENCE_GAP = 1e-12
# The solver aims lower, so that rounding on another CPU still leaves the entry valid.
_AIM = 2e-13
# Rounding can keep a gap just above that aim for ever. So it gets only these seconds, and whatever
# is not yet certified then goes on to an easier one.
_FIRST_SECONDS, _SECOND_AIM = 5.0, 8e-13
_TIME_LIMIT = 600.0
# The last digits of a large Slope without a residual may take all that time, and no solver in the
# race would reach them. So they get this many times what a rough gap took, or that many seconds.
_ROUGH, _PATIENCE, _LEAST_SECONDS = 1e-6, 20, 60.0
_CSR_PARTS = ("data", "indices", "indptr")
_DAMAGE = (OSError, ValueError, KeyError, IndexError, EOFError, zipfile.BadZipFile, zlib.error)


class Reference(NamedTuple):
    """Each member's optimum, and a row for its solution and its dual point.

    A row of zeros in ``dual`` stands for the residual.
    """

    optima: Points
    coef: Matrix
    dual: Matrix


# A run loads each case twice: to plan, and to race.
_certified: dict[Path, Reference] = {}


def reference(members: Members, key: str) -> Reference:
    """Return each member's optimum, certified to ``REFERENCE_GAP`` where rounding allows.

    Parameters
    ----------
    members : Members
        The case.
    key : str
        The digest of its content.

    Returns
    -------
    Reference
        Each ``gap`` is the one that was reached.
    """
    path = cache_folder() / "references" / f"{key}.npz"
    if path not in _certified:
        with np.errstate(all="ignore"):
            _certified[path] = _load(members, path) or _find(members, path)
    return _certified[path]


def _find(members: Members, path: Path) -> Reference:
    coefs, duals = [], []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # A gap that was missed is shown with each score.
        for result in _solve(members):
            coefs.append(sparse.csr_array(result.coef[None]))
            duals.append(result.dual)
    coef = sparse.vstack(coefs, format="csr")
    # Dual points are dense, so one is kept only if the residual will not do in its place.
    is_needed = ~(members.judge(coef).gap <= _AIM)
    rows = zip(duals, is_needed, strict=True)
    dual = sparse.csr_array((len(members), len(members.problem.y)))
    if is_needed.any():
        dual = sparse.vstack([sparse.csr_array(row[None] * keep) for row, keep in rows], "csr")
    parts = {
        f"{name}_{part}": getattr(matrix, part)
        for name, matrix in (("coef", coef), ("dual", dual))
        for part in _CSR_PARTS
    }
    # A cache that cannot be written costs only time.
    with contextlib.suppress(OSError), replacing(path) as temporary:
        np.savez(temporary, by=library_digest(), **parts)
    return Reference(members.judge(coef, dual=dual), coef, dual)


def _solve(members: Members) -> Iterator[Result]:
    everyone = np.arange(len(members))
    if members.scales is not None:
        yield from _solve_batch(members, everyone)
    elif members.responses is None:
        yield _solve_one(members.problem)
    else:
        # A result's coefficients are dense, so only a group's are held at once.
        for group in members.groups():
            yield from _solve_batch(members, everyone[group])


def _solve_one(problem: Problem) -> Result:
    rough = solve(problem, tol=_ROUGH, max_time=_TIME_LIMIT)
    first = solve(problem, tol=_AIM, max_time=_FIRST_SECONDS, start=rough)
    if first.gap <= REFERENCE_GAP:
        return first
    seconds = min(max(_PATIENCE * rough.history[-1].seconds, _LEAST_SECONDS), _TIME_LIMIT)
    return solve(problem, tol=_SECOND_AIM, max_time=seconds, start=first)


def _solve_batch(members: Members, chosen: Indices) -> list[Result]:
    """Solve some points of a path, or some responses, and again those that fall short."""
    results = _try_batch(members, chosen, _AIM, _FIRST_SECONDS)
    short = [k for k, result in enumerate(results) if not result.gap <= REFERENCE_GAP]
    if not short:
        return results
    is_near = all(results[k].gap <= _ROUGH for k in short)
    seconds = _LEAST_SECONDS if is_near else _TIME_LIMIT
    again = _try_batch(members, chosen[short], _SECOND_AIM, seconds)
    for k, result in zip(short, again, strict=True):
        results[k] = min(result, results[k], key=attrgetter("gap"))
    return results


def _try_batch(members: Members, chosen: Indices, tol: float, seconds: float) -> list[Result]:
    problem, exclude = members.problem, members.exclude
    if members.scales is not None:
        return solve_path(problem, members.scales[chosen], tol=tol, max_time=seconds)
    assert members.responses is not None
    return solve_many(
        problem.X,
        members.responses[:, chosen],
        problem.weights,
        problem.fit_intercept,
        **problem.structure,
        exclude=None if exclude is None else exclude[chosen],
        tol=tol,
        max_time=seconds,
    )


def _load(members: Members, path: Path) -> Reference | None:
    def rows(name: str, length: int) -> Matrix:
        parts = tuple(entry[f"{name}_{part}"] for part in _CSR_PARTS)
        return members.as_rows(sparse.csr_array(parts, (len(members), length)), name, length)

    n_samples, n_features = members.problem.X.shape
    try:
        with path.open("rb") as file, np.load(file) as entry:
            coef, dual = rows("coef", n_features), rows("dual", n_samples)
            optima = members.judge(coef, dual=dual)
            same_solver = str(entry["by"]) == library_digest()
    except _DAMAGE:
        return None
    # A gap that this very code could not improve on is not worth another try.
    is_final = optima.gap.max() <= REFERENCE_GAP or same_solver
    return Reference(optima, coef, dual) if is_final else None
