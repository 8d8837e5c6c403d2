"""What runs inside a job of submitit: one batch, which hands over each event as it happens."""

import signal
import sys
import time
from dataclasses import replace
from pathlib import Path

from sqrtbench.harness.errors import describe
from sqrtbench.harness.runs.batch import Batch, Event
from sqrtbench.harness.runs.mailbox import Mailbox
from sqrtbench.harness.runs.remote import remote_events

# The last event of a job. Its content is what the job raised, or None if it finished.
END = "end"
# A job that is requeued has one log for all its starts, and this line parts them.
START_LINE = "sqrtbench: the job has started."
# SLURM signals a job's processes one after another, well within this time.
_SIGNALLING_SECONDS = 1.0


def run_job(batch: Batch, folder: Path) -> None:
    """Do a batch, and send its events to the mailbox in a folder."""
    import submitit

    if submitit.JobEnvironment().global_rank > 0:
        return  # The config asks for several tasks, and a batch needs one.
    print(START_LINE, file=sys.stderr, flush=True)
    # submitit would quit at SLURM's early warning, and go on when SLURM says stop.
    signal.signal(signal.SIGUSR2, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)

    mailbox = Mailbox(folder)
    # SLURM starts a job again after preempting it, or after its node has failed.
    for event in mailbox.receive():
        batch = _after(batch, event)
    try:
        for event in remote_events(batch):
            if _may_blame_a_solver(event):
                time.sleep(_SIGNALLING_SECONDS)
            mailbox.send(event)
    except Exception as error:
        mailbox.send((END, describe(error)))
        raise  # For the traceback in the job's log.
    mailbox.send((END, None))


def _may_blame_a_solver(event: Event) -> bool:
    """Return whether it tells of a solver's death, which may be the start of the whole job's."""
    kind, job = event
    return kind == "job" and job.status == "error" and "died" in job.trace.reason


def _after(batch: Batch, event: Event) -> Batch:
    """Return a batch that keeps the work in one of its own events."""
    kind, content = event
    if kind == "timings":
        case, timings = content
        return replace(batch, timings=batch.timings | {case: timings})
    if kind == "job":
        key = content.case, content.solver
        untraced = [job for job in batch.untraced if (job.case, job.solver) != key]
        traced = [job for job in batch.traced if (job.case, job.solver) != key]
        return replace(batch, untraced=untraced, traced=[*traced, content])
    return batch
