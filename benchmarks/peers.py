"""Each peer's plugin on a path, over the peer's own path function told the noise levels.

Both run at the loosest setting that brings all 100 points within 1e-6, on one thread.
skglm and pycasso solve the square-root problem themselves, so they need no telling. Blitz has no
path function, so it is told in a warm-started loop. cvxpy, skglm-pdcd and statsmodels have
neither a path function nor a noise level to find, so there is nothing to compare them with.

    python benchmarks/peers.py [PEER ...]
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from cases import make_case
from scipy import sparse
from sklearn.datasets import load_diabetes
from told_peers import LONGEST_SECONDS, TOLD

from sqrtbench import solve_path
from sqrtbench.core.types import Array, Matrix
from sqrtbench.data.layout import for_solvers
from sqrtbench.data.simulation import simulate
from sqrtbench.gate.sides.side import bundled_solvers
from sqrtbench.harness.environments.building import in_own_environment

Strengths = tuple[float, float]

TARGET = 3.0
_TOEPLITZ: dict[str, Any] = {"design": "toeplitz", "rho": 0.6}
# Rows, columns and non-zeros, the other arguments of `simulate`, and the path's last strength for
# the Lasso and for Slope. At zero residual there would be no noise level to tell.
SIMULATED: dict[str, tuple[tuple[int, int, int], dict[str, Any], Strengths]] = {
    "small-wide": ((60, 200, 5), _TOEPLITZ, (0.35, 0.5)),
    "large-tall": ((5000, 200, 40), _TOEPLITZ, (0.01, 0.01)),
    "large-wide": ((300, 4000, 20), _TOEPLITZ, (0.35, 0.5)),
    "large-sparse": ((5000, 15_000, 200), {"design": "zipf", "density": 0.002}, (0.02, 0.05)),
}


def designs() -> Iterator[tuple[str, Matrix, Array, Strengths]]:
    """Yield each case's name, X, y and last strengths."""
    X, y = load_diabetes(return_X_y=True)
    yield "diabetes", X / X.std(axis=0), y, (0.01, 0.01)
    for name, (sizes, options, regs) in SIMULATED.items():
        drawn = simulate(*sizes, **options)
        yield name, drawn.X, drawn.y, regs


def write_cases(folder: Path, penalty: str) -> list[Path]:
    """Write each path with its certified optima and noise levels, and return the files."""
    files = []
    for name, X, y, regs in designs():
        case = make_case(for_solvers(X), (y - y.mean()) / y.std(), penalty, 1.0)
        scales = np.geomspace(1, regs[penalty == "slope"], 100)
        results = solve_path(case.problem(), scales, tol=1e-9)
        arrays: dict[str, Any] = {"y": case.y, "weights": case.weights, "scales": scales}
        arrays["sigmas"] = [result.sigma for result in results]
        arrays["optima"] = [result.objective for result in results]
        files.append(folder / f"{name},{penalty}.npz")
        if sparse.issparse(X):
            sparse.save_npz(files[-1].with_suffix(".X.npz"), case.X)
        else:
            arrays["X"] = case.X
        np.savez(files[-1], **arrays)
    return files


def ratios(peer: str, files: list[Path]) -> Iterator[float]:
    """Print and yield a peer's ratio on each case that it takes."""
    source = in_own_environment(bundled_solvers()[peer], print)
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    command: list = [source.python, Path(__file__).with_name("told_peers.py"), source.file, *files]
    environment = os.environ | source.environment | threads
    for line in subprocess.check_output(command, env=environment, text=True).splitlines():
        case, found = json.loads(line)
        if found is None:
            continue
        plugin, told = found
        figures = f"{peer:14}{case:22}{1e3 * plugin:9.1f} ms{1e3 * told:9.1f} ms"
        if told == np.inf:
            print(f"{peer:14}{case:22}its own path does not reach 1e-6 in {LONGEST_SECONDS:g} s")
            continue
        verdict = "met" if plugin <= TARGET * told else "MISSED"
        print(f"{figures}{plugin / told:7.2f}×  (target {TARGET:g}×)  {verdict}", flush=True)
        yield plugin / told


def main(peers: list[str]) -> int:
    """Print the table, and return 1 if a target is missed."""
    print(f"{'Peer':14}{'Case':22}{'Plugin':>12}{'Told':>12}{'Ratio':>8}")
    found: list[float] = []
    with tempfile.TemporaryDirectory() as folder:
        lasso = write_cases(Path(folder), "lasso")
        for peer in peers:
            found += ratios(
                peer, write_cases(Path(folder), "slope") if peer == "sortedl1" else lasso
            )
    print(f"Worst of {len(found)}: {max(found):.2f}× (target {TARGET:g}×)")
    return int(max(found) > TARGET)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or list(TOLD)))
