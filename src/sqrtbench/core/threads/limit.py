"""How many threads are allowed, and keeping BLAS to one of them while ours run.

NumPy and SciPy each bring a BLAS with its own threads, which spin for a while after a call. Left
on, they take the cores from each other and from ours.
"""

import os
import threading
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

# Where no BLAS can be asked, as with Apple's, the least of these is the limit.
_VARIABLES = "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"
# Two threads must not both take the other's limit of one for the value to restore.
_limiting = threading.Lock()


def allowed_threads() -> int:
    """Return as many as BLAS may use, but no more than there are cores for this process."""
    counts = _counts("blas")
    if not counts:
        texts = (os.environ.get(name, "").split(",")[0].strip() for name in _VARIABLES)
        counts = [int(text) for text in texts if text.isdecimal() and int(text) > 0]
        counts += _counts("openmp")
    return 1 if 1 in counts else min([*counts, n_cores()])


def one_blas_thread() -> AbstractContextManager:
    """Keep BLAS to one thread for a block. MKL and OpenMP need this in each thread that calls."""
    if max(_counts("blas"), default=1) == 1:
        return nullcontext()
    with _limiting:
        is_limited = max(_counts("blas")) == 1
        return nullcontext() if is_limited else _libraries("blas").limit(limits=1)


@cache
def n_cores() -> int:
    """Return the cores that this process may use, by its affinity and any container's quota."""
    from joblib import cpu_count

    return cpu_count()


def _counts(kind: str) -> list[int]:
    return [library.num_threads or 1 for library in _libraries(kind).lib_controllers]


@cache
def _libraries(kind: str) -> Any:
    import scipy.linalg  # noqa: F401  Its BLAS must be loaded to be seen.
    from threadpoolctl import ThreadpoolController

    found = ThreadpoolController().select(user_api=kind)
    # A BLAS that was built without threads, as SCS brings, says nothing of what is allowed.
    threaded = [
        info["filepath"]
        for info in found.info()
        if info.get("threading_layer") not in ("disabled", "sequential")
    ]
    return found.select(filepath=threaded)


def _unlock() -> None:
    global _limiting
    _limiting = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_unlock)
