"""Sending jobs to where they run: here, or through benchopt to loky, Dask or submitit."""

import os
import platform
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from sqrtbench.harness import benchopt_api
from sqrtbench.harness.errors import InputError
from sqrtbench.harness.fingerprint import digest
from sqrtbench.harness.machine import machine_columns
from sqrtbench.harness.runs.suite import benchmark_folder
from sqrtbench.harness.supervisor import Outcome, Supervisor
from sqrtbench.harness.worker import SETUP_SECONDS, Task

# A curve sampled by tolerance solves from scratch many times, each up to the time limit.
_SOLVES_PER_CURVE = 10


@dataclass(frozen=True)
class Batch:
    """Tasks of one solver that share a process: none inherits another solver's state."""

    tasks: dict[Any, Task]
    threads: int
    log: Path
    folder: str = field(default_factory=os.getcwd)
    import_path: list[str] = field(default_factory=sys.path.copy)

    def outcomes(self) -> Iterator[tuple[Any, Outcome]]:
        """Run the tasks on this machine, and yield each one's key and outcome."""
        supervisor = Supervisor(self.threads, self.log, self.folder, self.import_path)
        try:
            for key, task in self.tasks.items():
                started = time.time()
                outcome = supervisor.run(task)
                outcome.columns |= machine_columns() | {"host": digest(platform.node())[:8]}
                outcome.columns |= {"started": started, "ended": time.time()}
                yield key, outcome
        finally:
            supervisor.close()

    def most_seconds(self) -> float:
        """Return a generous bound on its duration, for a scheduler."""
        curves = sum(task.time_limit * task.repetitions for task in self.tasks.values())
        return SETUP_SECONDS + _SOLVES_PER_CURVE * curves


def parallel_config(file: Path | None, n_jobs: int | None) -> dict[str, Any] | None:
    """Read benchopt's parallel options; None means one job at a time, here."""
    if file is None and n_jobs in (None, 1):
        return None
    try:
        config = benchopt_api.check_parallel_config(file, n_jobs)
    except (OSError, yaml.YAMLError, AssertionError, TypeError) as error:
        raise InputError(f"Cannot use the parallel config {file}: {error}") from None
    if config["backend"] not in ("loky", "dask", "submitit"):
        raise InputError(f"backend must be loky, dask or submitit, not {config['backend']!r}.")
    return config


def dispatch(
    batches: list[Batch], config: dict[str, Any] | None, folder: Path
) -> Iterator[tuple[Any, Outcome]]:
    """Yield the key and outcome of every task, as they end."""
    if config is None:
        for batch in batches:
            yield from batch.outcomes()
        return
    # In a tuple, so that Dask sends it with the job and does not keep it on one worker.
    calls = [{"wrapped": (batch,), "timeout": batch.most_seconds()} for batch in batches]
    benchmark = benchopt_api.open_benchmark(benchmark_folder())
    try:
        for outcomes in benchopt_api.run_in_parallel(benchmark, _run, calls, config, folder):
            yield from outcomes
    except Exception as error:
        raise InputError(f"The {config['backend']} backend failed: {error}") from error


def _run(wrapped: tuple[Batch], timeout: float) -> tuple[list[tuple[Any, Outcome]]]:
    return (list(wrapped[0].outcomes()),)
