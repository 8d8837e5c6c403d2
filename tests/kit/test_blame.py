"""`check` accuses a plugin only of what it did, whatever the clock says."""

import pytest
from commands import invoke, timed_plugin, with_more, write_plugin

from sqrtbench.harness.processes.source import Source
from sqrtbench.harness.processes.worker import Worker
from sqrtbench.harness.race.auditing import audit

# Its clock runs ten times as fast on new data, as if another process came just then. It does the
# same work on any data.
UNLUCKY = {
    "before": "seen = self.memory[y.tobytes()] = self.memory.get(y.tobytes(), -1) + 1",
    "pace": "(1 + 9 * (seen == 0))",
}
# It finds the step sizes once for each X. That changes no answer, and takes 50 ms of its clock.
CACHES = """
import functools

@functools.cache
def steps(data):
    time.now += 0.05
"""
IN_ONE_LINE = "if (key := X.tobytes()) not in self.memory: self.memory[key] = 1; time.now += 0.05"
# The wall clock jumps by a second in set_objective, and its CPU time does not.
STALLS = """
stalls, wall = [], time.perf_counter
time.perf_counter = lambda: wall() + len(stalls)
"""


def audited(file):
    with Worker(Source(file)) as worker:
        return audit(worker)


def test_a_faster_repeat_alone_accuses_nobody(tmp_path):
    file = timed_plugin(tmp_path / "mine.py", **UNLUCKY)
    found = audited(file)
    assert (found.keeps, found.from_scratch, found.chargeable) == ([], False, True)
    printed = invoke("check", file)
    assert "may or may not reuse work" in printed and "starts from nothing" not in printed


@pytest.mark.parametrize("before", ["steps(X.tobytes())", IN_ONE_LINE], ids=["function", "line"])
def test_a_faster_repeat_that_skips_code_is_reuse(tmp_path, before):
    file = with_more(timed_plugin(tmp_path / "mine.py", before=before), CACHES)
    found = audited(file)
    assert (found.keeps, found.chargeable, found.is_in_doubt) == (["run"], False, False)


def test_skipping_code_that_costs_nothing_is_no_reuse(tmp_path):
    before = "if y.tobytes() not in self.memory:\n    self.memory[y.tobytes()] = 'seen'"
    assert audited(timed_plugin(tmp_path / "mine.py", before=before)).flag == ""


def test_a_stall_in_set_objective_is_no_hidden_work(tmp_path):
    file = write_plugin(tmp_path / "mine.py", set_up="if len(y) == 2000: stalls.append(1)")
    assert "Only run does heavy work." in invoke("check", with_more(file, STALLS))


def test_solving_in_set_objective_is_named_even_if_large_data_get_it_killed(tmp_path):
    set_up = "while len(y) == 2000: pass\nself.run(40)"
    printed = invoke("check", write_plugin(tmp_path / "mine.py", set_up=set_up), code=1)
    (fault,) = (line for line in printed.splitlines() if "FAULT" in line)
    assert "heavy work in set_objective" in fault
    assert "It calls run inside set_objective" in printed and "starts from nothing" not in printed


def test_a_plugin_that_was_killed_is_not_blamed_for_an_error_of_ours(tmp_path):
    # Its second problem ends its process, and the methods are timed in a new one.
    before = "while centred and n_iter > 1:\n    try: time.sleep(9)\n    except BaseException: pass"
    file = write_plugin(tmp_path / "mine.py", set_up="self.run(1)", before=before)
    printed = invoke("check", file, code=1)
    assert "Server" not in printed and "heavy work in set_objective" in printed


@pytest.mark.parametrize("request_", ["audit", "first_fit"])
def test_a_new_process_has_its_plugin_before_any_request(tmp_path, request_):
    with Worker(Source(write_plugin(tmp_path / "mine.py"))) as worker:
        worker.load()
        worker.stop()
        arguments = [False, 60] if request_ == "first_fit" else [60]
        assert worker.ask(request_, worker.run_context(), *arguments)
