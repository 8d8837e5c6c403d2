"""A run's folder: one run at a time, readable when cut short, and never silently replaced."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

import filelock
import pandas as pd

from sqrtbench.harness.benchopt_api import to_parquet
from sqrtbench.harness.errors import InputError
from sqrtbench.harness.runs.store import JobStore
from sqrtbench.harness.storage import replacing

RESULTS = "results.parquet"


@contextmanager
def holding(folder: Path) -> Iterator[None]:
    """Keep other runs out of a folder. The system frees the lock however this process ends."""
    folder.mkdir(parents=True, exist_ok=True)
    try:
        lock = filelock.FileLock(folder / ".lock").acquire(timeout=0)
    except filelock.Timeout:
        raise InputError(
            f"Another run is writing to {folder}. Wait for it, or choose another --out."
        ) from None
    with lock:
        yield


def set_aside(folder: Path) -> Path | None:
    """Keep the last run's table under earlier/, and return where; None if there is none."""
    target = folder / "earlier" / f"{datetime.now(UTC):%Y%m%d-%H%M%S-%f}.parquet"
    if (folder / RESULTS).exists():
        with replacing(target) as temporary:
            temporary.write_bytes((folder / RESULTS).read_bytes())
    elif not (table := finished_so_far(folder)).empty:
        with replacing(target) as temporary:
            to_parquet(table, temporary)
    return target if target.exists() else None


def finished_so_far(folder: Path) -> pd.DataFrame:
    """Return the results table of the folder's last run, from the jobs that it has saved."""
    store = JobStore(folder / "jobs")
    plan, jobs = store.load_plan(), store.load()
    return store.table([jobs[key] for key in plan.jobs if key in jobs], plan)
