"""Running each batch as a job of submitit: on SLURM, or without it on this machine.

benchopt's own use of submitit overrides the user's time limit, cancels every job when one fails,
and leaves them running when it is interrupted.
"""

import math
import shutil
import time
import uuid
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import Any

from sqrtbench.core.names import counted
from sqrtbench.harness.errors import InputError
from sqrtbench.harness.progress import Progress
from sqrtbench.harness.runs.batch import Batch, Event
from sqrtbench.harness.runs.mailbox import Mailbox
from sqrtbench.harness.runs.remote import lost
from sqrtbench.harness.runs.slurm_job import END, run_job
from sqrtbench.harness.runs.slurm_queue import SlurmQueue

_POLL_SECONDS = 0.5
# A job's last files may reach this machine this long after the news of its end.
_LATE_FILES_SECONDS = 5.0


def run_on_slurm(
    batches: list[Batch], config: dict[str, Any], folder: Path, progress: Progress
) -> Generator[Event, None, None]:
    """Yield every batch's events as they happen. If this is closed early, it cancels the jobs."""
    try:
        import submitit
    except ImportError:
        raise InputError("submitit is not installed; it comes with the 'cluster' extra.") from None

    executor, settings = submitit.AutoExecutor(folder), _settings(config, batches)
    try:
        executor.update_parameters(**settings)
    except (AssertionError, NameError, TypeError, ValueError) as error:
        raise InputError(f"submitit cannot use the parallel config: {error}") from None
    is_slurm = executor.cluster == "slurm"
    queue = SlurmQueue(settings, progress) if is_slurm else _LocalQueue(settings["timeout_min"])
    # A new name, since the jobs of a run that was killed may still be sending.
    post = folder / f"events-{uuid.uuid4().hex[:8]}"
    mailboxes = [post / str(place) for place in range(len(batches))]
    try:
        jobs = executor.map_array(run_job, batches, mailboxes)
    except (submitit.core.utils.FailedJobError, submitit.core.utils.FailedSubmissionError) as error:
        yield lost(batches, "the jobs", f"they were refused ({' '.join(str(error).split())})")
        return

    waiting = [_Submitted(*parts) for parts in zip(jobs, batches, mailboxes, strict=True)]
    try:
        where = f"to SLURM as {jobs[0].job_id.partition('_')[0]}" if is_slurm else "on this machine"
        progress.note(f"Submitted {counted(len(jobs), 'job')} {where}.")
        while waiting:
            time.sleep(_POLL_SECONDS)
            reasons = queue.ended([each.job for each in waiting])
            for each in waiting:
                yield from each.news(reasons.get(each.job.job_id))
            waiting = [each for each in waiting if not each.is_over]
    finally:
        if waiting:
            queue.cancel([each.job for each in waiting])
        shutil.rmtree(post, ignore_errors=True)


def _settings(config: dict[str, Any], batches: list[Batch]) -> dict[str, Any]:
    """Return submitit's parameters."""
    settings = {key: value for key, value in config.items() if value is not None}
    del settings["backend"]
    if n_jobs := settings.pop("n_jobs", None):
        settings["slurm_array_parallelism"] = n_jobs
    # On SLURM, a slurm_time takes the place of this.
    settings.setdefault("timeout_min", math.ceil(max(b.most_seconds() for b in batches) / 60))
    # A job saves as it goes, so it needs no warning; and one that came as it starts would kill it.
    settings["slurm_signal_delay_s"] = 0
    return settings


class _Submitted:
    """A job of submitit, with the batch that it runs and the mailbox that it sends to."""

    def __init__(self, job: Any, batch: Batch, mailbox: Path) -> None:
        self.job, self._batch, self._mailbox = job, batch, Mailbox(mailbox)
        self.is_over = False
        self._reason, self._deadline = "", math.inf

    def news(self, why_it_ended: str | None) -> Iterator[Event]:
        """Yield the events that it has sent since the last call, and then its loss, if any."""
        if why_it_ended and not self._reason:
            self._reason, self._deadline = why_it_ended, time.monotonic() + _LATE_FILES_SECONDS
        is_late = time.monotonic() > self._deadline
        for kind, content in self._mailbox.receive():
            if kind == END:
                self.is_over = True
                if content is not None:
                    yield self._loss(f"it raised {content}")
                return
            yield kind, content
        if is_late:
            self.is_over = True
            yield self._loss(self._reason)

    def _loss(self, reason: str) -> Event:
        if logs := [log for log in (self.job.paths.stderr, self.job.paths.stdout) if log.exists()]:
            reason = f"{reason.rstrip('.')}. Its log is {logs[0]}"
        return lost([self._batch], f"job {self.job.job_id}", reason)


class _LocalQueue:
    """What stands for `SlurmQueue` where submitit starts all the jobs on this machine."""

    def __init__(self, minutes: int) -> None:
        self._limit = time.monotonic() + 60 * minutes

    def ended(self, jobs: list[Any]) -> dict[str, str]:
        is_late = time.monotonic() > self._limit
        reason = "it reached its time limit" if is_late else "its process ended"
        return {job.job_id: reason for job in jobs if job.done()}

    def cancel(self, jobs: list[Any]) -> None:
        for job in jobs:
            job.cancel()
