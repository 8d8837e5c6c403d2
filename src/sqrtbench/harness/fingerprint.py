"""Fingerprints of data and code, so that an edit to either never yields a stale curve."""

import hashlib
import sys
import sysconfig
import time
from functools import cache
from pathlib import Path

import numpy as np
from scipy import sparse

from sqrtbench.core.problem import Problem
from sqrtbench.core.types import Array

_STANDARD_LIBRARY = sysconfig.get_path("stdlib")
_STARTED = time.time_ns()


def digest(*parts: object) -> str:
    """Return a short hash of arrays, by content, and of anything else, by its repr."""
    hasher = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            hasher.update(repr((part.shape, part.dtype.str, part.flags.f_contiguous)).encode())
            hasher.update(part.ravel(order="K").data)
        else:
            hasher.update(repr(part).encode())
    return hasher.hexdigest()[:32]


def problem_digest(problem: Problem) -> str:
    """Return a hash of everything that a solver is given."""
    X = problem.X
    arrays: tuple[Array, ...] = (X.data, X.indices, X.indptr) if sparse.issparse(X) else (X,)
    return digest(X.shape, *arrays, problem.y, problem.weights, problem.fit_intercept)


def stamp(path: str) -> str:
    """Return what changes when a file of code does.

    Installed files are too many to read, so theirs is the size and the time of change.
    """
    try:
        if _is_installed(path):
            status = Path(path).stat()
            return f"{status.st_size}:{status.st_mtime_ns}"
        return hashlib.sha256(Path(path).read_bytes()).hexdigest()[:32]
    except OSError:
        return "missing"


def loaded_code() -> dict[str, str]:
    """Return the stamp of each module file loaded so far, the standard library aside."""
    paths = {
        vars(module).get("__file__")
        for module in list(sys.modules.values())
        if hasattr(module, "__dict__")
    }
    return {
        path: _stamp_when_loaded(path)
        for path in paths
        if isinstance(path, str) and (_is_installed(path) or not path.startswith(_STANDARD_LIBRARY))
    }


@cache
def library_digest() -> str:
    """Return a hash of all of sqrtbench's source, loaded or not."""
    return digest(*(path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py"))))


@cache
def environment_digest() -> str:
    """Return a hash of sqrtbench, of the code loaded so far, and of what is installed."""
    installed = [
        (entry.name, entry.stat().st_mtime_ns)
        for folder in sys.path
        for entry in sorted(Path(folder).glob("*.dist-info"))
    ]
    return digest(library_digest(), sorted(loaded_code().items()), installed)


@cache
def _stamp_when_loaded(path: str) -> str:
    try:
        # A file changed since this process began may not be what it is running.
        if _STARTED < Path(path).stat().st_mtime_ns <= time.time_ns():
            return f"edited while running at {time.time_ns()}"
    except OSError:
        return "missing"
    return stamp(path)


def _is_installed(path: str) -> bool:
    return "site-packages" in path or "dist-packages" in path
