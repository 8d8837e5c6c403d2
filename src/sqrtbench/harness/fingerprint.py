"""Fingerprints of data and code, so that an edit to either never yields a stale curve."""

import hashlib
import sys
import sysconfig
import time
import weakref
from collections.abc import Iterable
from functools import cache
from pathlib import Path

import numpy as np

from sqrtbench.core.designs import correlate
from sqrtbench.core.problem import Problem
from sqrtbench.core.types import Matrix
from sqrtbench.harness.worker.arrays import stored_parts
from sqrtbench.harness.worker.loaded import loaded_files

_STANDARD_LIBRARY = sysconfig.get_path("stdlib")
_SYSTEM_LIBRARIES = ("/usr/lib", "/lib")
_STARTED = time.time_ns()
_matrix_digests: dict[str, str] = {}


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


def matrix_digest(X: Matrix) -> str:
    """Return a hash of X. The cases of a dataset share its X, which is hashed once."""
    parts = stored_parts(X)
    # A product costs a small share of a hash, and tells if the entries were changed in place.
    probe = correlate(X, np.sin(np.arange(1.0, X.shape[0] + 1)))
    key = digest(X.shape, [(part.ctypes.data, part.strides) for part in parts], probe)
    if key not in _matrix_digests:
        _matrix_digests[key] = digest(X.shape, *parts)
        for part in parts:
            owner = part.base if isinstance(part.base, np.ndarray) else part
            weakref.finalize(owner, _matrix_digests.pop, key, None)
    return _matrix_digests[key]


def problem_digest(problem: Problem) -> str:
    """Return a hash of everything that a solver is given."""
    plain = digest(matrix_digest(problem.X), problem.y, problem.weights, problem.fit_intercept)
    return plain if problem.is_plain else digest(plain, *problem.structure.values())


def content_hash(file: Path) -> str:
    """Return a short hash of a file's bytes."""
    return hashlib.sha256(file.read_bytes()).hexdigest()[:32]


def stamp(path: str) -> str:
    """Return what changes when a file of code does.

    Installed files are too many to read, so theirs is the size and the time of change.
    """
    try:
        if _is_installed(path):
            status = Path(path).stat()
            return f"{status.st_size}:{status.st_mtime_ns}"
        return content_hash(Path(path))
    except OSError:
        return "missing"


def stamps(files: Iterable[str], loaded_after: int) -> dict[str, str]:
    """Return the stamp of each file that a process has loaded, the standard library aside.

    ``loaded_after`` is when it began, in nanoseconds since the epoch.
    """
    return {
        path: _stamp_when_loaded(path, loaded_after)
        for path in set(files)
        if _is_installed(path) or not path.startswith(_STANDARD_LIBRARY)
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
    return digest(
        library_digest(), sorted(stamps(loaded_files().values(), _STARTED).items()), installed
    )


@cache
def _stamp_when_loaded(path: str, began: int) -> str:
    try:
        # A file changed since the process began may not be what it is running.
        if began < Path(path).stat().st_mtime_ns <= time.time_ns():
            return f"edited while running at {time.time_ns()}"
    except OSError:
        return "missing"
    return stamp(path)


def _is_installed(path: str) -> bool:
    return "site-packages" in path or "dist-packages" in path or path.startswith(_SYSTEM_LIBRARIES)
