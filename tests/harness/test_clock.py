"""The clock: what it forgives, what it charges, and what is left of a solver that it stops.

A reading is only ever held to be at least the work done, which no busy machine can undo.
"""

import os
import time

import psutil
import pytest
from commands import ONE_CASE, invoke, outcomes, with_more, write_plugin

from sqrtbench.harness.processes.cores import sharing_a_core
from sqrtbench.harness.processes.source import Source
from sqrtbench.harness.processes.worker import TooSlowError, Worker
from sqrtbench.harness.runs.plan import suite_problems
from sqrtbench.harness.runs.suite import Suite
from sqrtbench.harness.worker.clock import Usage

QUIET, CROWDED = (0.0, 0.0), (1.0, 0.004)
HELPERS = """
import multiprocessing, subprocess, sys, threading

def burn(seconds):
    end = time.thread_time() + seconds
    while time.thread_time() < end:
        pass

def in_children(count, seconds):
    children = [os.fork() or (burn(seconds), os._exit(0)) for _ in range(count)]
    burn(seconds)
    for child in children:
        os.waitpid(child, 0)

def in_threads(count, seconds):
    threads = [threading.Thread(target=burn, args=[seconds]) for _ in range(count + 1)]
    [thread.start() for thread in threads], [thread.join() for thread in threads]

def in_a_pool(count, seconds):
    Solver.pool = getattr(Solver, "pool", None) or multiprocessing.Pool(count)
    pending = Solver.pool.map_async(burn, [seconds] * count, 1)
    burn(seconds), pending.get()
"""


@pytest.fixture(scope="module")
def shared():
    (found,) = suite_problems(Suite("", ["sqrt[penalty=lasso]"], ["diabetes"], [], 1, 1)).values()
    return found


def plugin(folder, more="", **code):
    return with_more(write_plugin(folder / "mine.py", **code), HELPERS + more)


@pytest.mark.parametrize(
    ("usage", "core", "reading"),
    [
        (Usage(wall=5, cpu=2, main_cpu=2, main_queued=3), None, 2),
        (Usage(wall=5, cpu=1, main_cpu=1, main_queued=0), None, 5),  # It slept.
        (Usage(wall=5, cpu=5, main_cpu=1, main_queued=4), None, 5),  # Behind its own children.
        (Usage(wall=9, cpu=5, main_cpu=1, main_queued=4), QUIET, 9),  # And then it slept.
        (Usage(wall=10, cpu=5, main_cpu=0, main_queued=0), CROWDED, 5),  # A thread queued.
        (Usage(wall=10, cpu=5, main_cpu=0, main_queued=0), QUIET, 10),  # A thread slept.
        (Usage(wall=10, cpu=0.01, main_cpu=0, main_queued=0), CROWDED, 10),
    ],
)
def test_only_the_time_that_somebody_else_held_the_core_is_forgiven(usage, core, reading):
    def watch_core():
        assert core is not None, "the main thread's own record is enough"
        return core

    assert usage.wall - usage.lost(watch_core) == pytest.approx(reading, rel=0.002)


@pytest.mark.parametrize("where", ["in_children", "in_threads", "in_a_pool"])
def test_work_that_is_handed_on_is_charged_in_full(tmp_path, shared, where):
    with Worker(Source(plugin(tmp_path, before=f"{where}(4, 0.02)"))) as worker:
        worker.set_problem(shared)
        worker.ask("solve", shared.key, 1, 60)
        with sharing_a_core([worker]):
            assert worker.ask("replay", shared.key, 1, 60)[0] >= 0.098


def test_what_warm_up_started_is_pinned_and_frozen_with_the_worker(tmp_path, shared):
    warm_up = "Solver.warm_up = lambda _: os.system('setsid sleep 60 &') or in_a_pool(1, 0)"
    with Worker(Source(plugin(tmp_path, warm_up))) as worker:
        worker.set_problem(shared)
        family = psutil.Process(worker.pid).children(recursive=True)
        with sharing_a_core([worker]):
            assert len(family) >= 2  # From Python 3.14 on, a pool brings a server too.
            assert all(set(p.cpu_affinity()) == os.sched_getaffinity(0) for p in family)
            for process in family:
                assert any(process.status() == psutil.STATUS_STOPPED for _ in range(10**6))
    assert not [p for p in psutil.wait_procs(family, 10)[1] if p.status() != psutil.STATUS_ZOMBIE]


@pytest.mark.parametrize(
    "start",
    [
        "threading.Thread(target=lambda: [note() for _ in range(10**9)], daemon=True).start()",
        "os.fork() or (os.setsid(), [note() for _ in range(10**9)])",
        "subprocess.Popen(['sh', '-c', f'while :; do echo >>{log}; done &'], start_new_session=1)",
    ],
    ids=["thread", "child", "daemon"],
)
def test_nothing_of_a_stopped_solver_survives(tmp_path, shared, start):
    log = tmp_path / "log"
    more = f"log = {str(log)!r}\nnote = lambda: open(log, 'a').write('.')"
    wait = "while not os.path.exists(log): pass\ntime.sleep(60)"
    with Worker(
        Source(plugin(tmp_path, more, before=f"if n_iter > 1:\n  {start}\n{wait}"))
    ) as worker:
        worker.set_problem(shared)
        with pytest.raises(TooSlowError):
            worker.ask("solve", shared.key, 2, 1, limit=30)
        time.sleep(0.1)
        size = log.stat().st_size
        worker.set_problem(shared)
        time.sleep(0.1)
        assert log.stat().st_size == size


def test_a_solver_with_no_helpers_keeps_its_process_when_it_is_stopped(tmp_path, shared):
    with Worker(Source(plugin(tmp_path, before="time.sleep(60)"))) as worker:
        worker.set_problem(shared)
        pid = worker.pid
        with pytest.raises(TooSlowError):
            worker.ask("solve", shared.key, 1, 0.05, limit=30)
        assert worker.pid == pid


@pytest.mark.parametrize(("when", "is_charged"), [("True", True), ("not self.memory", False)])
def test_only_compiling_that_happens_once_is_free(tmp_path, when, is_charged):
    code = (
        f"if {when}:\n"
        "    with event.trigger_event('numba:compiler_lock'):\n"
        "        self.memory[0] = time.now = getattr(time, 'now', 0) + 0.1\n"
        "time.now += 0.001"
    )
    more = "from numba.core import event\ntime.now = 0\n"
    more += "time.perf_counter = time.process_time = lambda: time.now"
    invoke("run", *ONE_CASE, "-s", plugin(tmp_path, more, before=code), "--out", tmp_path)
    assert outcomes(tmp_path)["seconds"].item() == pytest.approx(0.101 if is_charged else 0.001)
