"""Sending batches to where they run: here, or through loky, Dask or submitit."""

import contextlib
import math
import os
import sys
from collections.abc import Generator
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from sqrtbench.harness import benchopt_api
from sqrtbench.harness.errors import InputError
from sqrtbench.harness.progress import Progress
from sqrtbench.harness.race.budget import Budget
from sqrtbench.harness.runs.batch import Batch, Event
from sqrtbench.harness.runs.slurm import run_on_slurm


def parallel_config(file: Path | None, n_jobs: int | None) -> dict[str, Any] | None:
    """Read benchopt's parallel options; None means one race at a time, here."""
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
    batches: list[Batch],
    config: dict[str, Any] | None,
    folder: Path,
    budget: Budget,
    progress: Progress,
) -> Generator[Event, None, None]:
    """Yield the events of every batch: here as they happen, and from elsewhere as it ends.

    The batches share the budget. One that ends early here leaves its time to those after it.
    """
    if config is None:
        for place, batch in enumerate(batches):
            share = batch.n_jobs / sum(later.n_jobs for later in batches[place:])
            if budget.left > 0:
                yield from replace(batch, seconds=share * budget.left).events(progress)
        return
    at_once = config.get("n_jobs") or config.get("slurm_array_parallelism") or len(batches)
    waves = math.ceil(len(batches) / at_once) if at_once > 0 else 1
    batches = [replace(batch, seconds=budget.left / waves) for batch in batches]
    try:
        with contextlib.closing(_elsewhere(batches, config, folder)) as results:
            for events in results:
                yield from events
    except Exception as error:
        raise InputError(f"The {config['backend']} backend failed: {error}") from error


def _elsewhere(
    batches: list[Batch], config: dict[str, Any], folder: Path
) -> Generator[list[Event], None, None]:
    # In a tuple, so that Dask sends it with the job and does not keep it on one worker.
    wrapped = [(batch,) for batch in batches]
    if config["backend"] != "submitit":
        # benchopt would take n_jobs for the size of a Dask cluster that it is not starting.
        config, calls = dict(config), [{"wrapped": batch} for batch in wrapped]
        is_running = {"dask_address", "dask_scheduler_file"} & config.keys()
        at_once = (config.pop("n_jobs", None) if is_running else None) or max(len(calls), 1)
        for first in range(0, len(calls), at_once):
            yield from benchopt_api.run_in_parallel(_run, calls[first : first + at_once], config)
    elif batches:
        seconds = max(batch.most_seconds() for batch in batches)
        yield from run_on_slurm(_events, wrapped, config, folder.resolve() / "submitit", seconds)


def _run(wrapped: tuple[Batch]) -> tuple[list[Event]]:
    return (_events(wrapped),)


def _events(wrapped: tuple[Batch]) -> list[Event]:
    # A worker's own working folder and imports need not be those that the datasets expect.
    workplace = wrapped[0].workplace
    os.chdir(workplace.folder)
    sys.path += [folder for folder in workplace.import_path if folder not in sys.path]
    return list(wrapped[0].events(Progress()))
