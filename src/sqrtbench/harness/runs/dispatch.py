"""Sending batches to where they run: here, or through loky, Dask or submitit."""

import math
from collections.abc import Generator
from dataclasses import replace
from pathlib import Path
from typing import Any

from sqrtbench.harness.progress import Progress
from sqrtbench.harness.race.budget import Budget
from sqrtbench.harness.runs.batch import Batch, Event
from sqrtbench.harness.runs.pool import run_in_pool
from sqrtbench.harness.runs.slurm import run_on_slurm


def dispatch(
    batches: list[Batch],
    config: dict[str, Any] | None,
    folder: Path,
    budget: Budget,
    progress: Progress,
) -> Generator[Event, None, None]:
    """Yield the events of every batch, and a `Loss` for any that ends early elsewhere.

    The batches share the budget. One that ends early here leaves its time to those after it.
    """
    if config is None or not batches:
        for place, batch in enumerate(batches):
            share = batch.n_jobs / sum(later.n_jobs for later in batches[place:])
            if budget.left > 0:
                yield from replace(batch, seconds=share * budget.left).events(progress)
        return
    at_once = config.get("n_jobs") or config.get("slurm_array_parallelism") or len(batches)
    waves = math.ceil(len(batches) / at_once) if at_once > 0 else 1
    batches = [replace(batch, seconds=budget.left / waves) for batch in batches]
    if config["backend"] == "submitit":
        yield from run_on_slurm(batches, config, folder.resolve() / "submitit", progress)
    else:
        yield from run_in_pool(batches, config)
