"""What a result was measured on."""

import platform
import subprocess
from functools import cache
from importlib import metadata
from typing import Any

import sqrtbench
from sqrtbench.harness.benchopt_api import get_sys_info
from sqrtbench.harness.runs.suite import benchmark_folder

_PACKAGES = (
    *("benchopt", "numpy", "scipy", "numba", "clarabel"),
    *("scikit-learn", "skglm", "celer", "sortedl1", "pycasso", "cvxpy"),
)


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
