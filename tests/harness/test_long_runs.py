"""Interruptions, damaged caches, and runs on several workers; each is caused for real."""

import gc
import json
import os
import resource
import shutil
import signal
import subprocess
import sys
import sysconfig
import threading
import time

import numpy as np
import pandas as pd
import psutil
import pytest
from commands import COMMAND, ONE_CASE, invoke, sqrtbench, write_plugin

from sqrtbench.harness.location import benchmark_folder
from sqrtbench.harness.runs.folder import holding

CASES = ["-d", "simulated[n_samples=40,n_features=5,seed=[0,1,2,3]]", "--timeout", "60"]
CASES += [
    "-o",
    "sqrt[penalty=lasso,reg=[0.7,0.6,0.5,0.4,0.3,0.2]]",
    "--repetitions",
    "2",
    "--cold-start",
    "no",
]


def curves(folder):
    table = pd.read_parquet(folder / "results.parquet")
    assert not table.duplicated(["case", "solver_name", "idx_rep", "stop_val", "target"]).any()
    columns = ["case", "solver_name", "idx_rep", "status", "optimum"]
    return sorted(set(table[columns].itertuples(index=False, name=None)))


def wait_for(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def n_jobs(folder):
    return len(list(folder.glob("jobs/job-*.json")))


def n_saved(folder):
    races = (json.loads(path.read_bytes()) for path in folder.glob("jobs/race-*.json"))
    return n_jobs(folder) + sum(len(race["rounds"]) for race in races)


def start(*arguments):
    return psutil.Popen([*COMMAND, *map(str, arguments)], stdout=subprocess.DEVNULL)


def stop(process, how):
    children = process.children(recursive=True)
    process.send_signal(how)
    process.wait()

    def is_gone(child):
        try:
            return child.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_for(lambda: all(map(is_gone, children)), 10)


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("serial")
    check = "assert os.environ['OPENBLAS_NUM_THREADS'] == os.environ['NUMBA_NUM_THREADS'] == '1'"
    command = ["run", *CASES, "-s", write_plugin(folder / "mine.py", set_up=check)]
    invoke(*command, "--out", folder)
    assert len(curves(folder)) == 24 * 3  # A trace and two rounds each.
    assert {curve[3] for curve in curves(folder)} == {"solved"}
    return command, curves(folder)


@pytest.mark.slow
def test_a_run_killed_at_twenty_random_moments_ends_as_if_undisturbed(undisturbed, tmp_path):
    command, expected = undisturbed
    rng = np.random.default_rng(0)
    for count in range(20):
        before, process = n_saved(tmp_path), start(*command, "--out", tmp_path)
        if count % 2 == 0 and before < 72:  # Among the traces or rounds; otherwise as it starts.
            wait_for(lambda before=before: n_saved(tmp_path) > min(before + 4, 71))
        time.sleep(rng.uniform(0, 2.5 if count % 2 else 0.02))
        stop(process, signal.SIGINT if count % 5 == 4 else signal.SIGKILL)
        assert n_saved(tmp_path) >= before
        if count == 0:
            assert "unfinished" in invoke("report", tmp_path)
    invoke(*command, "--out", tmp_path)
    assert curves(tmp_path) == expected


def test_killing_a_run_also_ends_a_solver_stuck_in_compiled_code(tmp_path):
    flag = tmp_path / "stuck"
    plugin = write_plugin(tmp_path / "s.py", before=f"open({str(flag)!r}, 'w'); sum(range(10**15))")
    process = start("run", *ONE_CASE, "-s", plugin, "--timeout", 600, "--out", tmp_path)
    wait_for(flag.exists)
    assert process.children()
    stop(process, signal.SIGKILL)


def test_a_write_that_fails_as_on_a_full_disk_loses_nothing(undisturbed, tmp_path):
    command, expected = undisturbed
    process = start(*command, "--out", tmp_path)
    wait_for(lambda: n_jobs(tmp_path) >= 2)
    process.rlimit(resource.RLIMIT_FSIZE, (100, 100))
    assert process.wait() == 2
    assert f"Keeping {n_jobs(tmp_path)} results" in invoke(*command, "--out", tmp_path)
    assert curves(tmp_path) == expected


def test_a_second_run_is_kept_out_of_a_busy_folder(tmp_path):
    with holding(tmp_path):
        assert "Another run" in sqrtbench("run", *ONE_CASE, "--out", tmp_path, code=2)


@pytest.mark.slow
def test_kernels_are_shared_between_copies_and_rebuilt_when_damaged(tmp_path):
    code = (
        "import numpy as np; from sqrtbench.core.sorting import sort_descending as sort;"
        "keys = np.arange(3.); sort(keys, np.arange(3), 3); print(keys, len(sort.stats.cache_hits))"
    )

    def run(copy=""):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": copy}
        return subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)

    run()
    shutil.copytree(benchmark_folder() / "src", tmp_path / "copy")
    assert run(str(tmp_path / "copy")) == "[2. 1. 0.] 1\n"
    (file,) = tmp_path.rglob("*.nbc")
    for damaged in (file.read_bytes()[:40], file.read_bytes().replace(b"ELF", b"elf") + b"."):
        file.write_bytes(damaged)
        assert [run(), run()] == ["[2. 1. 0.] 0\n", "[2. 1. 0.] 1\n"]


@pytest.mark.slow
def test_dask_gives_the_serial_results_although_a_worker_dies(undisturbed, tmp_path):
    from distributed import LocalCluster

    command, expected = undisturbed
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, env={"OPENBLAS_NUM_THREADS": "7"}, **options) as cluster:
        config = tmp_path / "dask.yml"
        config.write_text(f"backend: dask\ndask_address: {cluster.scheduler_address}\n")
        victim = cluster.workers[0].pid

        def kill_midway():
            wait_for(lambda: n_jobs(tmp_path) > 0)
            os.kill(victim, signal.SIGKILL)

        threading.Thread(target=kill_midway, daemon=True).start()
        printed = sqrtbench(*command, "--parallel-config", config, "-j", 3, "--out", tmp_path)
        assert not psutil.pid_exists(victim)
    assert curves(tmp_path) == expected
    # If the new worker comes late, the survivor runs every race in turn.
    ends = pd.read_parquet(tmp_path / "results.parquet").groupby("started")["ended"].max()
    overlapped = (ends.index[1:] < ends.to_numpy()[:-1]).any()
    assert ("shared its cores" in printed) == overlapped


@pytest.mark.parametrize("backend", ["loky", "submitit"])
@pytest.mark.slow
def test_other_backends_give_the_serial_results(undisturbed, tmp_path, backend):
    command, expected = undisturbed
    command = [part.replace(",2,3]", "]") if isinstance(part, str) else part for part in command]
    (tmp_path / "config.yml").write_text("backend: submitit\ntimeout_min: 10\n")
    options = ["-j", 2] if backend == "loky" else ["--parallel-config", tmp_path / "config.yml"]
    without_slurm = os.environ | {"PATH": sysconfig.get_path("scripts")}
    sqrtbench(*command, *options, "--out", tmp_path, env=without_slurm)
    assert len(curves(tmp_path)) == 12 * 3
    assert set(curves(tmp_path)) < set(expected)
    assert pd.read_parquet(tmp_path / "results.parquet")["system-processor"].notna().all()


def test_a_run_is_kept_where_the_shared_x_has_to_be_a_temporary_file(tmp_path, monkeypatch):
    monkeypatch.delattr("os.memfd_create", raising=False)
    case = "-d", "simulated[n_samples=17,n_features=5]", *ONE_CASE[2:]
    invoke("run", "-s", "cd", *case, "--out", tmp_path)
    gc.collect()  # The file goes with the last reference to it.
    assert "Keeping 1 results" in invoke("run", "-s", "cd", *case, "--out", tmp_path)
