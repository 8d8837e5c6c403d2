"""What a solver costs a fresh process: its imports, its compilation and one small fit."""

import pickle
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import cloudpickle

from sqrtbench.data.simulation import simulate
from sqrtbench.harness import benchopt_api
from sqrtbench.harness.lanes.child import child_environment
from sqrtbench.models.tuning import fraction_of_zeroing, weight_shape

_MOST_SECONDS = 120


def cold_start(plugin: Any, penalty: str, threads: int, empty_cache: bool) -> float | None:
    """Return the seconds to a first fit, or None if the plugin cannot make one on its own.

    With ``empty_cache`` numba finds nothing on disk, as on the day of installing.
    """
    data = simulate(n_samples=30, n_features=20, n_nonzero=3)
    weights = fraction_of_zeroing(data.X, data.y, weight_shape(penalty, 20), 0.5)
    problem = {"X": data.X, "y": data.y, "weights": weights, "fit_intercept": False}
    request = (sys.path, cloudpickle.dumps(plugin), benchopt_api.strategy(plugin), problem)
    with tempfile.TemporaryDirectory() as empty:
        try:
            done = subprocess.run(
                [sys.executable, "-P", str(Path(__file__).parents[1] / "first_fit.py")],
                input=pickle.dumps(request),
                env=child_environment(threads)
                | ({"NUMBA_CACHE_DIR": empty} if empty_cache else {}),
                capture_output=True,
                timeout=_MOST_SECONDS,
                check=True,
            )
            return float(done.stdout.split()[-1])
        except (subprocess.SubprocessError, ValueError, IndexError):
            return None
