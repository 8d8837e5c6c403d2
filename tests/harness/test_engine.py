"""Workers, traces and races. Plugins run on a clock of their own, so no test rests on a timing."""

import itertools
import math

import numpy as np
import pandas as pd
import psutil
import pytest
from commands import ONE_CASE, invoke, outcomes, timed_plugin, write_plugin

from sqrtbench.harness.processes.source import Source
from sqrtbench.harness.processes.worker import TooSlowError, Worker
from sqrtbench.harness.race.noise import level
from sqrtbench.harness.race.timings import Round, Timings, mean
from sqrtbench.harness.race.trace import Trace
from sqrtbench.harness.race.turns import Reading
from sqrtbench.harness.runs.plan import suite_problems
from sqrtbench.harness.runs.suite import Suite

THREE_ROUNDS = [*ONE_CASE, "--repetitions", 3]
# Only the case has 442 rows, so the audit's solves leave no line.
LOG = "if n == 442: open({!r}, 'a').write(f'{{self.name}} {{os.getpid()}} {{n_iter}}\\n')"


def logged(path):
    return pd.read_csv(path, sep=" ", names=["solver", "pid", "stop_val"])


def test_a_slow_spell_is_taken_out_of_all_who_share_it():
    truth, spells = np.log([1.0, 1.25, 40.0]), np.log([1, 1, 1.6, 1.6, 1])[:, None]
    logs = truth + spells
    logs[[0, 1, 3, 4], 2] = np.nan  # The slowest had one turn, and that in the spell.
    assert np.nanmedian(level(logs), axis=0) == pytest.approx(truth)


def test_a_newcomer_is_held_against_its_pacers_and_not_their_old_readings():
    def round_(name, seconds, pacers=()):
        readings = {(solver, 1e-6): Reading(time, 1) for solver, time in seconds.items()}
        return Round(name, readings, list(pacers))

    timings = Timings([round_("1", {"a": 1, "b": 2}), round_("2", {"a": 1, "b": 2})])
    # Each later day is three times as slow as the one before.
    timings.rounds += [round_("3", {"a": 3, "c": 4.5}, "a"), round_("4", {"c": 13.5, "d": 45}, "c")]
    times = {slot[0]: math.exp(mean(logs)) for slot, logs in timings.log_times().items()}
    assert times == pytest.approx({"a": 1, "b": 2, "c": 1.5, "d": 5})


def test_a_curve_passes_through_its_raced_times():
    points = zip([1, 2, 3, 4], [3.0, 6.0, 9.0, 20.0], [1, 1e-4, 1e-7, 5e-8], strict=True)
    rows = [{"stop_val": k, "time": t, "objective_suboptimality": s} for k, t, s in points]
    times = Timings().curve_times(Trace(rows), {1e-3: 2.0, 1e-6: 4.0})
    assert times == pytest.approx([1, 2, 4, 15])


@pytest.mark.parametrize("memory", ["ample", "scarce"])
def test_solvers_take_turns_in_rounds_of_their_own_processes(tmp_path, monkeypatch, memory):
    if memory == "scarce":  # Each group then has room for one solver beside its companions.
        monkeypatch.setattr("sqrtbench.harness.race.race._MEMORY_SHARE", 0)
    paces, log, options = {"a": 1, "b": 1.25, "c": 1.5}, tmp_path / "log", []
    for name, pace in paces.items():
        path = tmp_path / f"{name}.py"
        options += ["-s", timed_plugin(path, pace, LOG.format(str(log)), name=name)]
    invoke("run", *THREE_ROUNDS, *options, "--out", tmp_path)

    table, found = pd.read_parquet(tmp_path / "results.parquet"), outcomes(tmp_path)
    reached = table[(table["phase"] == "trace") & (table["objective_suboptimality"] <= 1e-6)]
    steps = reached["stop_val"].min()
    assert found["seconds"].to_dict() == pytest.approx(
        {n: p * steps / 1e3 for n, p in paces.items()}
    )
    assert found["repetitions"].min() >= 3
    lines = logged(log)
    assert lines.groupby("solver")["pid"].nunique().min() >= 3
    # Between two turns of a process, another has had one.
    visits = pd.Series([pid for pid, _ in itertools.groupby(lines["pid"])]).value_counts()
    assert visits[lines["pid"].iloc[-1]] > 1


@pytest.mark.slow
def test_only_the_solvers_whose_order_is_in_doubt_get_more_rounds(tmp_path):
    luck = "(1.1 if self._run_context.repetition % 2 else 1 / 1.1)"
    paces, options = {"steady": 1, "lucky": luck, "behind": 30}, []
    for name, pace in paces.items():
        options += ["-s", timed_plugin(tmp_path / f"{name}.py", pace, name=name)]
    invoke("run", *THREE_ROUNDS, *options, "--timeout", 60, "--out", tmp_path)
    found = outcomes(tmp_path)
    assert found["repetitions"].to_dict() == {"behind": 3, "lucky": 9, "steady": 9}
    assert found.loc["lucky", "seconds_low"] < found.loc["steady", "seconds"]
    assert found.loc["lucky", "seconds_high"] > found.loc["steady", "seconds"]


def test_a_solver_that_timed_out_is_not_run_again(tmp_path):
    log = tmp_path / "log"
    slow = timed_plugin(tmp_path / "slow.py", 10**4, LOG.format(str(log)), name="slow")
    invoke("run", *THREE_ROUNDS, "-s", slow, "-s", "cd", "--out", tmp_path)
    assert outcomes(tmp_path)["status"].to_dict() == {"cd": "solved", "slow": "timeout"}
    assert logged(log)["pid"].nunique() == 1


def test_a_replay_that_misses_is_no_success(tmp_path):
    later = "self._run_context.repetition > 0"
    plugins = {
        "flaky": f"if {later}: n_iter = 1",
        "needs-more": f"if {later}: n_iter //= 2",
        "crashes": f"if {later}: os.abort()",
        "steady": "",
    }
    options = []
    for name, code in plugins.items():
        options += ["-s", timed_plugin(tmp_path / f"{name}.py", before=code, name=name)]
    invoke("run", *ONE_CASE, "--repetitions", 2, *options, "--out", tmp_path, code=1)
    found = outcomes(tmp_path)
    assert found["status"].tolist() == ["error", "stalled", "solved", "solved"]
    assert "when run again" in found.loc["flaky", "reason"]
    table = pd.read_parquet(tmp_path / "results.parquet").query(
        "phase == 'race' and target == 1e-6"
    )
    stop_vals = table.groupby("solver_name")["stop_val"].max()
    assert stop_vals["needs-more"] >= 2 * stop_vals["steady"]


def test_workers_map_one_x_and_keep_their_writes_to_themselves(tmp_path):
    mapped = "if n == 442: assert type(self.X.base).__name__ == 'mmap'"
    vandal = write_plugin(tmp_path / "a.py", "vandal", after="X[:, 2] *= -1; y[:] = 0; os.abort()")
    options = "-s", vandal, "-s", write_plugin(tmp_path / "b.py", "reader", before=mapped)
    invoke("run", *ONE_CASE, *options, "--out", tmp_path, code=1)
    assert outcomes(tmp_path).loc["reader", "status"] == "solved"


def test_a_worker_does_not_run_between_its_turns(tmp_path):
    with Worker(Source(write_plugin(tmp_path / "a.py"))) as worker:
        worker.load()
        process = psutil.Process(worker.pid)
        assert any(process.status() == psutil.STATUS_STOPPED for _ in range(10**6))
    assert not process.is_running()


PAUSES = """
import time
from benchopt import BaseSolver
from numba.core import event

class Solver(BaseSolver):
    name, sampling_strategy = "pauses", "callback"

    def set_objective(self, X, **_):
        self.coef = 0 * X[0]

    def run(self, callback):
        time.sleep(0.01)
        while callback():
            with event.trigger_event("numba:compiler_lock"):
                time.sleep(0.1)
            time.sleep(0.01)

    def get_result(self):
        return {"coef": self.coef}
"""


def test_time_off_the_clock_does_not_bend_a_curve(tmp_path):
    (tmp_path / "pauses.py").write_text(PAUSES)
    (shared,) = suite_problems(Suite("", ["sqrt[penalty=lasso]"], ["diabetes"], [], 1, 1)).values()
    with Worker(Source(tmp_path / "pauses.py")) as worker:
        worker.set_problem(shared)
        stamps = worker.ask("stamps", shared.key, [0, 1, 2], 60)
    assert (np.diff([0, *stamps]) > 0.009).all()


def test_a_crash_on_being_interrupted_is_a_timeout(tmp_path):
    code = "try:\n    time.sleep(60)\nfinally:\n    os.abort()"
    (shared,) = suite_problems(Suite("", ["sqrt[penalty=lasso]"], ["diabetes"], [], 1, 1)).values()
    with Worker(Source(write_plugin(tmp_path / "brittle.py", before=code))) as worker:
        worker.set_problem(shared)
        with pytest.raises(TooSlowError):
            worker.ask("solve", shared.key, 1, 0.1, limit=30)
