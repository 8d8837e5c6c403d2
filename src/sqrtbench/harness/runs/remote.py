"""A batch that runs in another process or on another machine, and may be lost there."""

import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass

from sqrtbench.harness.progress import Progress
from sqrtbench.harness.runs.batch import Batch, Event


@dataclass(frozen=True)
class Loss:
    """Work that ended early, through no solver's fault. It travels as the event ("lost", loss).

    Attributes
    ----------
    cases
        The names of the cases that it may have left unfinished.
    message
        What was lost, and why.
    """

    cases: frozenset[str]
    message: str


def lost(batches: list[Batch], what: str, reason: str) -> Event:
    """Return the event which says that ``what``, such as "job 7", did not finish some batches."""
    cases = [case for batch in batches for case in batch.cases]
    datasets = ", ".join(dict.fromkeys(case.dataset_name for case in cases))
    message = f"Lost {what} on {datasets}: {reason.rstrip('.')}."
    return "lost", Loss(frozenset(case.name for case in cases), message)


def remote_events(batch: Batch) -> Iterator[Event]:
    """Do a batch that was sent to this process, and yield each piece as it ends."""
    # This process's own working folder and imports need not be those that the datasets expect.
    os.chdir(batch.workplace.folder)
    sys.path += [folder for folder in batch.workplace.import_path if folder not in sys.path]
    yield from batch.events(Progress())
