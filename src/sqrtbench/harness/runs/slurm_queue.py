"""Asking SLURM which jobs have ended, and why.

This uses squeue. submitit uses sacct, which a cluster without accounting cannot answer.
"""

import os
import re
import subprocess
import time
from collections import Counter
from typing import Any

from sqrtbench.harness.progress import Progress
from sqrtbench.harness.runs.slurm_job import START_LINE

# The pause between two questions is a share of the wait so far, as many share the controller.
_PAUSE_SHARE, _SHORTEST_PAUSE, _LONGEST_PAUSE = 0.05, 2.0, 30.0
# The states from which a job does not come back. Its log may say more about those with no words.
_ENDINGS = {
    "TIMEOUT": "it reached its time limit",
    "CANCELLED": "it was cancelled",
    "OUT_OF_MEMORY": "it ran out of memory",
    "PREEMPTED": "it was preempted",
    "DEADLINE": "it could not meet its deadline",
    "NODE_FAIL": "its node failed",
    "BOOT_FAIL": "its node did not boot",
    "FAILED": "",
    "COMPLETED": "",
}
_OUT_OF_MEMORY = re.compile(r"oom.kill|exceeded (job |step )?memory limit", re.IGNORECASE)
_KILLED = re.compile(r"task 0: (?!Exited)(.+)")


class SlurmQueue:
    """The jobs of one submission to SLURM."""

    def __init__(self, settings: dict[str, Any], progress: Progress) -> None:
        self._progress, self._is_silent = progress, False
        self._began = self._asked = time.monotonic()
        # The user's own filters would hide jobs, which would then seem to have ended.
        self._environment = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith(("SQUEUE_", "SCANCEL_"))
        }
        if clusters := settings.get("slurm_additional_parameters", {}).get("clusters"):
            self._environment["SLURM_CLUSTERS"] = clusters

    def ended(self, jobs: list[Any]) -> dict[str, str]:
        """Return by id why each of these jobs has ended; nothing if it is too soon to ask again."""
        pause = _PAUSE_SHARE * (self._asked - self._began)
        if time.monotonic() < self._asked + min(max(pause, _SHORTEST_PAUSE), _LONGEST_PAUSE):
            return {}
        self._asked = time.monotonic()
        rows = self._rows(jobs[0].job_id.partition("_")[0])
        if rows is None:
            return {}
        reasons, others = {}, Counter[str]()
        for job in jobs:
            # SLURM forgets a job some minutes after its end, and at once if it never left an array.
            state, cause = rows.get(job.job_id, ("", ""))
            if not state or state in _ENDINGS:
                reasons[job.job_id] = _reason(state, job)
            else:
                others[f"pending ({cause})" if state == "PENDING" else state.lower()] += 1
        self._progress.doing = "jobs: " + ", ".join(f"{n} {what}" for what, n in others.items())
        return reasons

    def cancel(self, jobs: list[Any]) -> None:
        """Cancel jobs."""
        done = self._run("scancel", *(job.job_id for job in jobs))
        if done.returncode:
            self._progress.note(f"Some jobs may still be running: {done.stderr.strip()}")

    def _rows(self, array: str) -> dict[str, tuple[str, str]] | None:
        """Return by id each job's state and its cause; None if SLURM does not answer."""
        options = ["--noheader", "--all", "--array", "--states=all", "--format=%i|%T|%r"]
        done = self._run("squeue", *options, f"--jobs={array}")
        was_silent = self._is_silent
        self._is_silent = done.returncode != 0 and "Invalid job id" not in done.stderr
        if self._is_silent:
            if not was_silent:
                self._progress.note(f"Waiting for SLURM, which says: {done.stderr.strip()}")
            return None
        rows = (line.split("|", 2) for line in done.stdout.splitlines() if "|" in line)
        return {job: (state, cause) for job, state, cause in rows}

    def _run(self, *command: str) -> subprocess.CompletedProcess[str]:
        return subprocess.run(command, env=self._environment, capture_output=True, text=True)


def _reason(state: str, job: Any) -> str:
    """Return why a job ended early, from its last state, if it still has one, and its log."""
    log = job.stderr() or job.stdout()
    if log is None:
        return _ENDINGS.get(state) or (
            "it failed before it could write a log" if state else "it was cancelled in the queue"
        )
    log = log.rpartition(START_LINE)[2]
    # Without cgroups, SLURM ends a job that takes too much memory by cancelling it.
    if _OUT_OF_MEMORY.search(log):
        return _ENDINGS["OUT_OF_MEMORY"]
    if _ENDINGS.get(state):
        return _ENDINGS[state]
    if "DUE TO JOB REQUEUE" in log:
        return "it was requeued, and did not start again"
    if not state and "CANCELLED AT" in log:
        return _ENDINGS["TIMEOUT" if "DUE TO TIME LIMIT" in log else "CANCELLED"]
    if killed := _KILLED.search(log):
        return f"it got a signal ({killed[1]})"
    return "it failed" if state else "it left the queue unfinished"
