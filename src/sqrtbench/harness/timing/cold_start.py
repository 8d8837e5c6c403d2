"""What a solver costs a fresh process: its imports, its compilation and one small fit."""

import tempfile
from dataclasses import replace

from sqrtbench.harness.lanes.lane import Lane, PluginError, Workplace
from sqrtbench.harness.lanes.source import Source

_MOST_SECONDS = 120


def cold_start(lane: Lane, is_slope: bool) -> float | None:
    """Return the seconds to a first fit in a new lane; None if it cannot make one on its own."""
    try:
        lane.load()
        context = lane.run_context()
        return lane.ask("first_fit", context, is_slope, _MOST_SECONDS, limit=_MOST_SECONDS)
    except PluginError:
        return None


def first_use(source: Source, workplace: Workplace, is_slope: bool) -> float | None:
    """Return the cold start when numba finds nothing on disk, as on the day of installing."""
    with tempfile.TemporaryDirectory() as empty:
        source = replace(source, environment=source.environment | {"NUMBA_CACHE_DIR": empty})
        with Lane(source, workplace) as lane:
            return cold_start(lane, is_slope)
