"""Kill a run at random moments and resume it: no finished work may be lost, nor a process left."""

import contextlib
import json
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
import uuid
from pathlib import Path

import click
import pandas as pd
import psutil
from figures import judge, missed

# It leaves a daemon in a session of its own, which no signal to the run's group reaches.
PLUGIN = """
import os
import numpy as np
from benchopt import BaseSolver

os.system("setsid sleep 600 &")


class Solver(BaseSolver):
    name, parameters = "descent", {"step": [1.0, 0.7]}

    def set_objective(self, X, y, weights, fit_intercept):
        self.X, self.y, self.weight = X, y, weights[0]

    def run(self, count):
        X, self.coef = self.X, np.zeros(self.X.shape[1])
        step = self.step / np.linalg.norm(X, 2) ** 2
        for _ in range(count):
            residual = self.y - X @ self.coef
            moved = self.coef + step * (X.T @ residual)
            level = step * self.weight * np.sqrt(len(X) * (residual @ residual))
            self.coef = moved - np.clip(moved, -level, level)

    def get_result(self):
        return {"coef": self.coef}
"""
CASES = [
    *("-d", "simulated[n_samples=40,n_features=5,seed=[0,1,2,3]]"),
    *("-o", "sqrt[penalty=lasso,reg=[0.7,0.6,0.5,0.4,0.3,0.2]]"),
]
# A run is killed within this long of its start, or else of its taking up the work.
STARTING_SECONDS, WORKING_SECONDS = 1.5, 2.0


def finished_work(folder: Path) -> set[tuple]:
    """Return the traces and the rounds that a folder holds."""
    records = [json.loads(path.read_bytes()) for path in folder.glob("jobs/[jr]*.json")]
    traces = {(r["case"], r["trace"]["id"]) for r in records if "trace" in r}
    return traces | {(r["case"], one["id"]) for r in records for one in r.get("rounds", [])}


def survivors(mark: str) -> int:
    """Return how many processes with a mark are still there after some seconds."""
    deadline = time.monotonic() + 10
    while True:
        environments = (p.info["environ"] or {} for p in psutil.process_iter(["environ"]))
        count = sum(environment.get("KILLED_RUN") == mark for environment in environments)
        if not count or time.monotonic() > deadline:
            return count
        time.sleep(0.05)


@click.command()
@click.option("--kills", default=200, help="[200]")
@click.option("--seed", default=0, help="[0]")
def main(kills: int, seed: int) -> None:
    """Run, kill and resume. A run that ends is checked, and the next begins in a new folder."""
    rng, mark = random.Random(seed), uuid.uuid4().hex
    n_killed = n_lost = n_left = n_runs = n_wrong = 0
    with tempfile.TemporaryDirectory() as folder:
        (plugin := Path(folder, "descent.py")).write_text(PLUGIN)
        while n_killed < kills or Path(folder, str(n_runs)).exists():
            out = Path(folder, str(n_runs))
            before, command = finished_work(out), [sys.executable, "-m", "sqrtbench", "run", *CASES]
            with subprocess.Popen(
                [*command, "-s", plugin, "--cold-start", "no", "--timeout", "60", "--out", out],
                env=os.environ | {"KILLED_RUN": mark, "PYTHONUNBUFFERED": "1"},
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
            ) as process:
                seconds = rng.uniform(0, STARTING_SECONDS)
                if rng.random() < 0.8 and process.stdout:
                    process.stdout.readline()
                    seconds = rng.uniform(0, WORKING_SECONDS)
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.communicate(timeout=seconds if n_killed < kills else None)
                if is_killed := process.poll() is None:
                    before |= finished_work(out)
                    process.send_signal(rng.choice([signal.SIGKILL] * 8 + [signal.SIGTERM]))
                    process.communicate()
            n_killed, n_left = n_killed + is_killed, n_left + survivors(mark)
            n_lost += len(before - finished_work(out))
            if not is_killed:
                statuses = pd.read_csv(out / "summary.csv")["status"].tolist()
                n_wrong += bool(process.returncode) or statuses != ["solved"] * (24 * 2 * 3)
                n_runs += 1
    judge(f"traces and rounds lost in {n_killed} kills", n_lost, at_most=0)
    judge("processes left", n_left, at_most=0)
    judge(f"runs, of {n_runs}, that did not end with every case solved", n_wrong, at_most=0)
    sys.exit(bool(missed))


if __name__ == "__main__":
    main()
