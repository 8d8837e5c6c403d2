"""Running batches on the workers of loky or Dask, which hand back a batch's events at its end."""

from collections.abc import Generator
from concurrent.futures import BrokenExecutor
from typing import Any

from sqrtbench.harness import benchopt_api
from sqrtbench.harness.errors import InputError, describe
from sqrtbench.harness.runs.batch import Batch, Event
from sqrtbench.harness.runs.remote import lost, remote_events


def run_in_pool(batches: list[Batch], config: dict[str, Any]) -> Generator[Event, None, None]:
    """Yield the events of each batch as it ends."""
    # In a tuple, so that Dask sends a batch with its call and does not keep it on one worker.
    calls = [{"numbered": numbered} for numbered in enumerate(batches)]
    # benchopt would take n_jobs for the size of a Dask cluster that it is not starting.
    config = dict(config)
    is_running = {"dask_address", "dask_scheduler_file"} & config.keys()
    at_once = (config.pop("n_jobs", None) if is_running else None) or len(calls)
    waiting = dict(enumerate(batches))
    try:
        for first in range(0, len(calls), at_once):
            wave = calls[first : first + at_once]
            for place, events in benchopt_api.run_in_parallel(_run, wave, config):
                del waiting[place]
                yield from events
    except Exception as error:
        # loky gives up when a worker dies, and Dask when several have died of one batch.
        if not (isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker"):
            raise InputError(f"The {config['backend']} backend failed: {error}") from error
        yield lost(list(waiting.values()), "the work", f"a worker of {config['backend']} died")


def _run(numbered: tuple[int, Batch]) -> tuple[tuple[int, list[Event]]]:
    place, batch = numbered
    events = []
    try:
        for event in remote_events(batch):
            events.append(event)
    except InputError:
        raise  # Such as a dataset with no seed, which is as wrong here as without a pool.
    except Exception as error:
        events.append(lost([batch], "the work", f"it raised {describe(error)}"))
    return ((place, events),)
