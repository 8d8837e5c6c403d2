"""What a result was measured on."""

import os
import platform
import re
import shlex
import subprocess
from functools import cache
from importlib import metadata
from typing import Any

import sqrtbench
from sqrtbench.harness.benchopt_api import get_sys_info
from sqrtbench.harness.location import benchmark_folder

_PACKAGES = (
    *("benchopt", "numpy", "scipy", "numba", "clarabel"),
    *("scikit-learn", "skglm", "celer", "sortedl1", "pycasso", "cvxpy"),
)
THREAD_VARIABLES = (
    *("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"),
    *("VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS", "RAYON_NUM_THREADS"),
)
# Those of compilers, numerical libraries, allocators, loaders and interpreters.
_BEARS_ON_SPEED = re.compile(
    r"(NUMBA|OMP|GOMP|KMP|OPENBLAS|GOTO|MKL|BLIS|VECLIB|RAYON|NPY|NUMPY|SKLEARN|JAX|XLA|MALLOC)_.*"
    r"|LD_PRELOAD|(DY)?LD_LIBRARY_PATH|GLIBC_TUNABLES|CUDA_VISIBLE_DEVICES|CC|CXX|(C|CXX|LD)FLAGS"
    r"|PYTHON(PATH|OPTIMIZE|MALLOC|DEVMODE|TRACEMALLOC|_JIT|_GIL)|COVERAGE_PROCESS_START"
    r"|R_(ENABLE_JIT|HOME|LIBS|LIBS_USER)|JULIA_(NUM_THREADS|CPU_TARGET|PROJECT)"
)
# We set the first ones for each worker. Libraries set the last two as they are imported.
_SAME_FOR_ALL = (*THREAD_VARIABLES, "NUMBA_CACHE_DIR", "KMP_DUPLICATE_LIB_OK", "KMP_INIT_AT_FORK")


def speed_variables() -> str:
    """Return the environment variables that bear on a solver's speed, as a shell would set them."""
    names = sorted(filter(_BEARS_ON_SPEED.fullmatch, os.environ.keys() - _SAME_FOR_ALL))
    return " ".join(f"{name}={shlex.quote(os.environ[name])}" for name in names)


@cache
def machine_columns() -> dict[str, Any]:
    """Return the CPU, the versions and the commit, under benchopt's names for such columns."""
    columns = get_sys_info() | {
        "version-python": platform.python_version(),
        "version-sqrtbench": sqrtbench.__version__,
        "commit": _commit(),
    }
    columns["system-processor"] = columns["system-processor"] or platform.machine()
    for package in _PACKAGES:
        for distribution in metadata.distributions(name=package):
            columns.setdefault(f"version-{package}", distribution.version)
    return columns


def _commit() -> str | None:
    folder = benchmark_folder()
    if not (folder / ".git").exists():
        return None
    command = ["git", "describe", "--always", "--abbrev=12", "--dirty", "--exclude=*"]
    try:
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return None
    return done.stdout.strip()
