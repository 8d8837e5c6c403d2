"""Running calls through submitit.

benchopt's own use of it overrides the user's time limit, and leaves the jobs running when it
is interrupted.
"""

import contextlib
import math
import subprocess
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from sqrtbench.harness.errors import InputError

_POLL_SECONDS = 2


def run_on_slurm(
    function: Callable[[Any], Any],
    items: list[Any],
    config: dict[str, Any],
    folder: Path,
    most_seconds: float,
) -> Iterator[Any]:
    """Yield a function of each item as it ends. However this ends, the other jobs are cancelled.

    A job may take ``most_seconds``, unless the config has a time limit.
    """
    try:
        import submitit
    except ImportError:
        raise InputError("submitit is not installed; it comes with the 'cluster' extra.") from None

    executor = submitit.AutoExecutor(folder)
    settings = {key: value for key, value in config.items() if key not in ("backend", "n_jobs")}
    if config.get("n_jobs"):
        settings["slurm_array_parallelism"] = config["n_jobs"]
    if executor.cluster != "slurm" or "slurm_time" not in settings:
        settings.setdefault("timeout_min", math.ceil(most_seconds / 60))
    executor.update_parameters(**settings)
    waiting = []
    try:
        with executor.batch():
            waiting += [executor.submit(function, item) for item in items]
        for job in submitit.helpers.as_completed(list(waiting), poll_frequency=_POLL_SECONDS):
            waiting.remove(job)
            yield job.results()[0]
    finally:
        for job in waiting:
            # One that was never submitted has nothing to cancel.
            with contextlib.suppress(
                AttributeError, RuntimeError, OSError, subprocess.SubprocessError
            ):
                job.cancel(check=False)
