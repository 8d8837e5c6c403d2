"""Parallel runs without a cluster: their configs, and the loss of one of their processes."""

import os
import sysconfig

import pandas as pd
import pytest
from commands import ONE_CASE, sqrtbench, write_plugin

from sqrtbench.harness.processes.worker import Workplace
from sqrtbench.harness.runs.batch import Batch
from sqrtbench.harness.runs.parallel_config import read_parallel_config
from sqrtbench.harness.runs.pool import run_in_pool

# The command can load it. The process that is to race on it dies, once another has a result.
FAULTY = """
import os, time
from pathlib import Path
import numpy as np
from benchopt import BaseDataset

class Dataset(BaseDataset):
    name = "faulty"

    def get_data(self):
        os.environ.setdefault("FIRST_LOADER", str(os.getpid()))
        if os.environ["FIRST_LOADER"] != str(os.getpid()):
            while not list(Path("out").glob("jobs/job-*.json")):
                time.sleep(0.1)
            os._exit(1)
        X = np.random.default_rng(0).normal(size=(40, 6))
        return dict(X=X[:, 1:], y=X[:, 0] + X[:, 1])
"""


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("slurm_time: 120", 120),
        ("slurm_time: 2:00:00", "2:00:00"),
        ("slurm_time: 10:30", "10:30"),
        ("slurm_additional_parameters: {time: 2:00:00}", {"time": "2:00:00"}),
    ],
)
def test_a_time_reaches_submitit_as_it_was_written(tmp_path, monkeypatch, line, expected):
    monkeypatch.setattr("benchopt.parallel_backends.set_distributed_frontal", lambda: None)
    (tmp_path / "config.yml").write_text(f"backend: submitit\n{line}\n")
    assert read_parallel_config(tmp_path / "config.yml", None)[line.split(":")[0]] == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "backend must be"),
        ("backend: [", "Cannot use the parallel config"),
        ("backend: submitit\ntimeout_min: 2:00:00", "goes in slurm_time"),
        pytest.param("backend: submitit\nslurm_tiem: 5", "slurm_tiem", marks=pytest.mark.slow),
    ],
)
def test_a_wrong_config_is_bad_input(tmp_path, text, message):
    (tmp_path / "config.yml").write_text(text)
    options = ["-s", write_plugin(tmp_path / "mine.py"), "--out", tmp_path]
    options += ["--parallel-config", tmp_path / "config.yml"]
    assert message in sqrtbench("run", *ONE_CASE, *options, code=2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("backend", "reason"), [("loky", "a worker of loky died"), ("submitit", "its process ended")]
)
def test_a_process_that_dies_is_named_and_the_rest_is_reported(tmp_path, backend, reason):
    (tmp_path / "faulty.py").write_text(FAULTY)
    (tmp_path / "config.yml").write_text(f"backend: {backend}\nn_jobs: 2\n")
    options = ["-d", "faulty.py", "-s", write_plugin(tmp_path / "mine.py"), "--out", "out"]
    options += ["--parallel-config", "config.yml", "--timeout", 600]
    without_slurm = os.environ | {"PATH": sysconfig.get_path("scripts")}
    printed = sqrtbench("run", *ONE_CASE, *options, code=1, cwd=tmp_path, env=without_slurm)
    assert f" on faulty: {reason}" in printed
    assert "The run is unfinished" in (tmp_path / "out" / "report.html").read_text()
    assert set(pd.read_parquet(tmp_path / "out" / "results.parquet")["status"]) == {"solved"}


def test_a_batch_that_raises_in_a_pool_does_not_stop_the_next(tmp_path):
    workplace = Workplace(folder=str(tmp_path / "nowhere"))
    batch = Batch([], {}, [], [], 1, 2, 1, workplace, tmp_path, frozenset())
    events = list(run_in_pool([batch, batch], {"backend": "loky", "n_jobs": 1}))
    assert [kind for kind, _ in events] == ["lost", "lost"]
    assert "it raised FileNotFoundError" in events[0][1].message
