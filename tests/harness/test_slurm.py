"""Runs on a real SLURM, whose jobs are lost in each way that a job can be."""

import json
import os
import signal
import subprocess
from pathlib import Path

import pandas as pd
import pytest
from commands import COMMAND, write_plugin
from slurm_cluster import obstacle, running_cluster, wait_for

pytestmark = pytest.mark.slow

# A dataset is known by its number of rows, and has a strong case and then a weak one.
DATASET = """
import os
import numpy as np
from benchopt import BaseDataset

class Dataset(BaseDataset):
    name = "rows"
    parameters = {"n": [40]}

    def get_data(self):
        if "SLURM_JOB_ID" in os.environ and os.path.exists(f"raise-{self.n}"):
            raise OSError("the disk is gone")
        X = np.random.default_rng(0).normal(size=(self.n, 6))
        return dict(X=X[:, 1:], y=X[:, 0] + X[:, 1])
"""
# While a dataset has a trap, the solver waits in its weak case, and names its job's process.
TRAP = """
is_weak = weight * np.sqrt(n) * np.linalg.norm(y) < 0.3 * np.abs(X.T @ y).max()
while is_weak and os.path.exists(f"trap-{n}"):
    os.makedirs(f"caught-{n}/{os.environ['SLURM_TASK_PID']}", exist_ok=True)
    if os.path.exists(f"swell-{n}"):
        self.memory.setdefault("ballast", np.ones(2**27))
    time.sleep(0.2)
"""


@pytest.fixture(scope="module")
def running():
    if why := obstacle():
        (pytest.fail if os.environ.get("SQRTBENCH_REQUIRE_SLURM") else pytest.skip)(why)
    with running_cluster() as cluster:
        yield cluster


@pytest.fixture
def slurm(running, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("rows.py").write_text(DATASET)
    write_plugin(Path("mine.py"), before=TRAP)
    yield running
    running.clear()


@pytest.fixture
def start(slurm):
    """Give a function that starts a run on datasets, with some lines of config."""
    processes = []

    def heed_signals():
        for number in (signal.SIGINT, signal.SIGHUP):
            signal.signal(number, signal.SIG_DFL)

    def start(rows, config="", *options):
        Path("slurm.yml").write_text(f"backend: submitit\n{config}\n")
        command = [*COMMAND, "run", "-d", f"rows.py[n={rows}]", "-s", "mine.py", "--out", "out"]
        command += ["-o", "sqrt[penalty=lasso,reg=[0.7,0.1]]", "--timeout", "3000"]
        command += ["--repetitions", "1", "--cold-start", "no", "--parallel-config", "slurm.yml"]
        with Path("printed").open("w") as printed:
            streams = {"stdout": printed, "stderr": printed}
            process = subprocess.Popen(
                [*command, *options], env=slurm.environment, preexec_fn=heed_signals, **streams
            )
        processes.append(process)
        return process

    yield start
    for process in processes:
        process.kill()
        process.wait()
    print(Path("printed").read_text())  # pytest shows it if the test has failed.


def finish(process, code):
    """Wait for a run, assert its exit code, and return what it printed."""
    process.wait(600)
    printed = Path("printed").read_text()
    assert process.returncode == code, printed
    assert "Traceback" not in printed
    return printed


def array_id():
    """Wait for the submission, and return the id that the run has printed."""
    wait_for(lambda: "to SLURM as" in Path("printed").read_text())
    return Path("printed").read_text().split("to SLURM as ")[1].split(".")[0]


def set_traps(*rows):
    for n in rows:
        Path(f"trap-{n}").touch()


def caught(n, besides=None):
    """Wait for a trap to hold a solver, and return the id of its job's own process."""
    held = wait_for(lambda: {int(path.name) for path in Path().glob(f"caught-{n}/*")} - {besides})
    return held.pop()


def remove_faults():
    for path in [*Path().glob("trap-*"), *Path().glob("raise-*")]:
        path.unlink()


def saved():
    """Return the ids of the traces and of the rounds that are stored, with their cases."""
    jobs, races = (
        [json.loads(path.read_bytes()) for path in Path("out/jobs").glob(f"{kind}-*.json")]
        for kind in ("job", "race")
    )
    traces = {job["trace"]["id"]: job["case"] for job in jobs}
    return traces, {round_["id"] + race["case"] for race in races for round_ in race["rounds"]}


def solved_cases():
    """Return by number of rows how many cases the results table has a round on."""
    table = pd.read_parquet("out/results.parquet")
    assert set(table["status"]) == {"solved"}
    return table[table["phase"] == "race"].groupby("p_dataset_n")["case"].nunique().to_dict()


def test_a_job_gets_all_its_time_and_at_its_limit_costs_no_other_job(slurm, start):
    set_traps(41, 42)
    run = start([41, 42], "timeout_min: 30")
    array = array_id()
    assert slurm.show(f"{array}_0", "%l") == "30:00"
    caught(41), caught(42)
    # Only now is the limit lowered, so that a slow machine cannot reach it too soon.
    slurm.run("scontrol", "update", f"JobId={array}_0", "TimeLimit=1")
    wait_for(lambda: "Lost job" in Path("printed").read_text())
    assert slurm.show(f"{array}_0", "%T") == "TIMEOUT"  # SLURM ended it, and not submitit.
    assert slurm.show(f"{array}_1", "%T") == "RUNNING"
    remove_faults()
    assert f"Lost job {array}_0 on rows[n=41]: it reached its time limit" in finish(run, 1)
    assert solved_cases() == {41: 1, 42: 2}


def test_lost_jobs_are_named_and_repeating_the_command_does_only_what_they_left(slurm, start):
    rows, options = [41, 42, 43, 44, 45], ["-j", "2", "--budget", "100000"]
    set_traps(41, 42)
    Path("raise-44").touch()
    run = start(rows, "", *options)
    array = array_id()
    slurm.run("scancel", f"{array}_2")  # It is still in the queue, behind the two traps.
    caught(41)
    slurm.run("scancel", f"{array}_0")
    os.kill(caught(42), signal.SIGKILL)
    printed = finish(run, 1)
    for loss in (
        f"{array}_0 on rows[n=41]: it was cancelled. Its log is ",
        f"{array}_1 on rows[n=42]: it got a signal (Killed)",
        f"{array}_2 on rows[n=43]: it was cancelled",
        f"{array}_3 on rows[n=44]: it raised ",
    ):
        assert f"Lost job {loss}" in printed
    assert "the disk is gone" in printed
    assert "Repeat the command" in printed
    assert "--budget" not in printed  # More of it is not the cure.
    assert "The run is unfinished" in Path("out/report.html").read_text()
    assert solved_cases() == {41: 1, 42: 1, 45: 2}

    traces, rounds = saved()
    remove_faults()
    printed = finish(start(rows, "", *options), 0)
    assert "Keeping 4 results that are still valid; 6 to run." in printed
    assert "Submitted 4 jobs" in printed
    assert saved()[0].items() > traces.items()
    assert saved()[1] > rounds
    assert solved_cases() == dict.fromkeys(rows, 2)
    assert "The run is unfinished" not in Path("out/report.html").read_text()


def test_a_job_that_takes_too_much_memory_is_named_so(start):
    set_traps(41)
    run = start([41], "slurm_mem: 1000M")
    caught(41)
    Path("swell-41").touch()
    assert f"Lost job {array_id()} on rows[n=41]: it ran out of memory" in finish(run, 1)
    assert solved_cases() == {41: 1}


def requeue(slurm, job):
    slurm.run("scontrol", "requeue", job)
    wait_for(lambda: slurm.show(job, "%T") == "PENDING")


def start_again(slurm, job):
    """Spare a requeued job SLURM's pause of two minutes."""
    # A node refuses a job in the second in which it has killed it.
    slurm.run("scontrol", "update", f"JobId={job}", "StartTime=now+2")


def test_a_job_that_slurm_starts_again_goes_on_where_it_was(slurm, start):
    set_traps(41)
    run = start([41])
    caught(41)
    wait_for(lambda: saved()[1])
    traces, rounds = saved()
    requeue(slurm, array_id())
    remove_faults()
    start_again(slurm, array_id())
    finish(run, 0)
    assert saved()[0].items() > traces.items()
    assert saved()[1] > rounds
    assert solved_cases() == {41: 2}


def test_a_requeued_job_is_lost_for_what_ended_its_last_start(slurm, start):
    set_traps(41, 42)
    run = start([41, 42])
    unreadable, killed = (f"{array_id()}_{place}" for place in (0, 1))
    caught(41)
    first_start = caught(42)
    requeue(slurm, unreadable)
    requeue(slurm, killed)
    Path(f"out/submitit/{unreadable}_submitted.pkl").write_bytes(b"")
    start_again(slurm, unreadable)
    start_again(slurm, killed)
    os.kill(caught(42, besides=first_start), signal.SIGKILL)
    printed = finish(run, 1)
    assert f"{unreadable} on rows[n=41]: it was requeued, and did not start again" in printed
    assert f"{killed} on rows[n=42]: it got a signal (Killed)" in printed


def test_a_refusal_by_sbatch_is_passed_on(start):
    printed = finish(start([41, 42], "slurm_partition: nowhere"), 1)
    assert "Lost the jobs on rows[n=41], rows[n=42]: they were refused" in printed
    assert "Invalid partition name" in printed
    assert "budget" not in printed


@pytest.mark.parametrize(
    ("setting", "limit", "how"),
    [
        ("slurm_time: 120", "2:00:00", signal.SIGINT),
        ("slurm_time: 3:00:00", "3:00:00", signal.SIGTERM),
        ("slurm_time: 1-00:00:00\ntimeout_min: 5", "1-00:00:00", signal.SIGHUP),
    ],
)
def test_the_time_limit_is_in_slurms_units_and_an_interrupted_run_cancels(
    slurm, start, setting, limit, how
):
    run = start([41, 42], f"{setting}\nslurm_additional_parameters: {{hold: true}}")
    array = array_id()
    assert slurm.show(array, "%l") == limit
    assert len(slurm.queue()) == 2
    run.send_signal(how)
    finish(run, 130)
    assert not slurm.queue()
