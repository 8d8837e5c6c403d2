"""What a solver costs a fresh process: its imports, its compilation and one small fit."""

import tempfile
from dataclasses import replace

from sqrtbench.harness.processes.source import Source
from sqrtbench.harness.processes.worker import PluginError, Worker, Workplace

_MOST_SECONDS = 120


def cold_start(worker: Worker, is_slope: bool) -> float | None:
    """Return the seconds to a first fit in a new worker; None if it cannot make one on its own."""
    try:
        worker.load()
        context = worker.run_context()
        return worker.ask("first_fit", context, is_slope, _MOST_SECONDS, limit=_MOST_SECONDS)
    except PluginError:
        return None


def first_use(source: Source, workplace: Workplace, is_slope: bool) -> float | None:
    """Return the cold start when numba finds nothing on disk, as on the day of installing."""
    with tempfile.TemporaryDirectory() as empty:
        source = replace(source, environment=source.environment | {"NUMBA_CACHE_DIR": empty})
        with Worker(source, workplace) as worker:
            return cold_start(worker, is_slope)
