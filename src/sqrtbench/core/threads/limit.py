"""How many threads are allowed, and keeping BLAS to one of them while ours run.

NumPy and SciPy each bring a BLAS with its own threads, which spin for a while after a call. Left
on, they take the cores from each other and from ours.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

# Where no BLAS can be asked, as with Apple's, the least of these is the limit.
_VARIABLES = "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"


def allowed_threads() -> int:
    """Return as many as BLAS may use, but no more than there are cores for this process."""
    counts = _counts("blas")
    if not counts:
        texts = (os.environ.get(name, "").split(",")[0].strip() for name in _VARIABLES)
        counts = [int(text) for text in texts if text.isdecimal() and int(text) > 0]
        counts += _counts("openmp")
    return 1 if 1 in counts else min([*counts, n_cores()])


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS to one thread for a block. MKL and OpenMP need this in each thread that calls."""
    changed: list[tuple[Any, int]] = []

    def restore() -> None:
        for library, count in changed:
            library.set_num_threads(count)

    try:
        # threadpoolctl's own `limit` describes every library first, which shows in a small solve.
        for library in _libraries("blas"):
            # A limit of one may be another thread's doing, so it is never the value to restore.
            if (count := library.num_threads or 1) > 1:
                changed.append((library, count))
                library.set_num_threads(1)
        yield
        restore()
    except BaseException:  # Unlike `finally`, this also covers a signal that lands in `restore`.
        restore()
        raise


@cache
def n_cores() -> int:
    """Return the cores that this process may use, by its affinity and any container's quota."""
    from joblib import cpu_count

    return cpu_count()


def _counts(kind: str) -> list[int]:
    return [library.num_threads or 1 for library in _libraries(kind)]


@cache
def _libraries(kind: str) -> list[Any]:
    import scipy.linalg  # noqa: F401  Its BLAS must be loaded to be seen.
    from threadpoolctl import ThreadpoolController

    found = ThreadpoolController().select(user_api=kind)
    # A BLAS that was built without threads, as SCS brings, says nothing of what is allowed.
    return [
        library
        for library in found.lib_controllers
        if library.info().get("threading_layer") not in ("disabled", "sequential")
    ]
