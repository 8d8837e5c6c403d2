"""Certified reference optima, cached by the content of the problem.

The cache holds a point and a dual point, not their values. They are certified anew at
each load, so a stale or damaged entry can cost time but never give a wrong bound.
"""

import contextlib
import time
import zipfile
import zlib
from pathlib import Path

import numpy as np

from sqrtbench.algorithms.driver import run_until
from sqrtbench.algorithms.registry import iterates
from sqrtbench.core.cache import cache_folder, replacing
from sqrtbench.core.certificate import Certificate, certify, certify_again
from sqrtbench.core.problem import Problem
from sqrtbench.harness.fingerprint import library_digest

REFERENCE_GAP = 1e-12
# The solver aims lower, so that rounding on another CPU still leaves the entry valid.
_AIM = 2e-13
_TIME_LIMIT = 600.0


def reference(problem: Problem, key: str, near: Certificate | None = None) -> Certificate:
    """Return the problem's optimum, certified to ``REFERENCE_GAP`` where rounding allows.

    Parameters
    ----------
    problem : Problem
        The problem.
    key : str
        The digest of its content.
    near : Certificate, optional
        The optimum at other weights, to start from.

    Returns
    -------
    Certificate
        Its ``gap`` is the one that was reached.
    """
    path = cache_folder() / "references" / f"{key}.npz"
    certificate = _load(problem, path)
    if certificate is None:
        deadline = time.perf_counter() + _TIME_LIMIT
        start = None if near is None else certify_again(problem, near)
        # `auto` ends in `newton` whenever its faster methods leave a gap.
        found = run_until(problem, iterates("auto", problem, start), _AIM, deadline)
        # A cache that cannot be written costs only time.
        with contextlib.suppress(OSError), replacing(path) as temporary:
            np.savez_compressed(temporary, coef=found.coef, dual=found.dual, by=library_digest())
        certificate = certify(problem, found.coef, found.dual)
    return certificate


def _load(problem: Problem, path: Path) -> Certificate | None:
    try:
        with path.open("rb") as file, np.load(file) as entry:
            certificate = certify(problem, entry["coef"], entry["dual"])
            same_solver = str(entry["by"]) == library_digest()
    except (
        OSError,
        ValueError,
        KeyError,
        IndexError,
        EOFError,
        zipfile.BadZipFile,
        zlib.error,
    ):
        return None
    # A gap that this very code could not improve on is not worth another try.
    return certificate if certificate.gap <= REFERENCE_GAP or same_solver else None
