"""Every plugin runs paths and many responses, and a cutoff stops those that are far behind."""

import numpy as np
import pandas as pd
import pytest
from commands import CLOCK, ONE_CASE, invoke, outcomes, timed_plugin, with_more, write_plugin
from scipy import sparse

from sqrtbench.harness.processes.source import Source
from sqrtbench.harness.processes.worker import Worker
from sqrtbench.harness.race.aim import Aim
from sqrtbench.harness.race.sampling import Sample, short_of
from sqrtbench.harness.race.trace import Trace
from sqrtbench.harness.race.tracer import Tracer
from sqrtbench.harness.runs.plan import suite_problems
from sqrtbench.harness.runs.suite import Suite
from sqrtbench.harness.worker.looping import _without_each

CALLS_BACK = """
class Solver(Solver):
    sampling_strategy = "callback"

    def run(self, callback):
        count = 0
        super().run(0)
        while callback():
            super().run(count := count + 4)
"""
OWN_PATH = """
class Solver(Solver):
    def set_path(self, scales):
        self.scales = scales

    def run(self, count):
        weights, rows = self.weights, []
        for scale in self.scales:
            self.weights = scale * weights
            super().run(count)
            rows.append(self.coef)
        self.weights, self.coef = weights, rows
"""


def run(folder, *plugins, objective="sqrt[penalty=lasso]", options=(), code=0):
    solvers = [word for plugin in plugins for word in ("-s", plugin)]
    case = "-d", "diabetes", "-o", objective, *ONE_CASE[4:], "--timeout", 60
    return invoke("run", *case, *solvers, *options, "--out", folder, code=code)


@pytest.mark.parametrize(
    ("workload", "objective"),
    [("path", "reg=0.2,path=4"), ("many", "responses=3,fit_intercept=True")],
)
def test_the_engine_loops_for_a_plugin_and_says_so(tmp_path, workload, objective):
    plain = write_plugin(tmp_path / "plain.py")
    calls_back = with_more(write_plugin(tmp_path / "calls_back.py"), CALLS_BACK)
    printed = run(tmp_path, "cd", plain, calls_back, objective=f"sqrt[penalty=lasso,{objective}]")
    found = outcomes(tmp_path)
    assert found["status"].tolist() == ["solved"] * 3
    assert set(found["workload"]) == {workload}
    assert found["looped"].to_dict() == {"calls_back": True, "cd": False, "plain": True}
    assert "loop" in printed


def test_the_loop_is_on_the_clock(tmp_path):
    looped = timed_plugin(tmp_path / "a.py", name="looped")
    own = with_more(timed_plugin(tmp_path / "b.py", name="own"), OWN_PATH)
    run(tmp_path, looped, own, objective="sqrt[penalty=lasso,reg=0.2,path=5]")
    table = pd.read_parquet(tmp_path / "results.parquet").query("phase == 'race'")
    assert set(table["solver_name"]) == {"looped", "own"}
    assert table["time"].tolist() == pytest.approx((5 * table["stop_val"] / 1e3).tolist())


@pytest.mark.parametrize("form", [np.asfortranarray, np.ascontiguousarray, sparse.csc_matrix])
def test_a_looped_response_gets_x_without_its_column_in_any_order(form):
    rng = np.random.default_rng(0)
    X, columns = rng.random((5, 6)) * (rng.random((5, 6)) < 0.6), [3, 0, 5, 5, 2, 4, 1]
    for column, rest in zip(columns, _without_each(form(X), columns), strict=True):
        assert np.array_equal(sparse.csc_matrix(rest).toarray(), np.delete(X, column, axis=1))


@pytest.fixture
def paced(tmp_path):
    """Solvers by name, whose iterations take so many milliseconds. The first is traced first."""
    paces = {"a-best": 10, "near": 90, "far": 300}
    return {n: timed_plugin(tmp_path / f"{n}.py", pace, name=n) for n, pace in paces.items()}


@pytest.fixture
def one_at_a_time(monkeypatch):
    monkeypatch.setattr("sqrtbench.harness.race.race.usable_cores", lambda *_: 1)


def test_a_cutoff_stops_only_those_far_behind_and_gives_them_no_time(
    tmp_path, paced, one_at_a_time
):
    printed = run(tmp_path, *paced.values(), options=["--cutoff", 10])
    found = outcomes(tmp_path)
    assert found["status"].to_dict() == {"a-best": "solved", "far": "behind", "near": "solved"}
    assert "(1 stopped)" in printed
    assert found.loc["near", "seconds"] == pytest.approx(9 * found.loc["a-best", "seconds"])
    stopped_after = pd.read_parquet(tmp_path / "results.parquet")["stopped_after"].max()
    lag = stopped_after / found.loc["a-best", "seconds"]
    assert 10 <= lag < 30
    assert found.loc["far", "behind"] == f"over {int(lag + 1e-9)}×"


def test_a_solver_alone_gets_its_whole_limit(tmp_path, paced):
    run(tmp_path, paced["far"], options=["--cutoff", 10])
    assert outcomes(tmp_path)["status"].tolist() == ["solved"]


def test_being_behind_is_not_kept_once_the_best_has_changed(tmp_path, paced, one_at_a_time):
    plugins, options = [paced["a-best"], paced["far"]], ["--cutoff", 10]
    run(tmp_path, *plugins, options=options)
    assert "Keeping 2 results" in run(tmp_path, *plugins, options=options)
    timed_plugin(paced["a-best"], 200, name="a-best")
    run(tmp_path, *plugins, options=options)
    assert outcomes(tmp_path)["status"].tolist() == ["solved", "solved"]


def test_being_behind_is_kept_though_another_solver_has_left(tmp_path, paced, one_at_a_time):
    run(tmp_path, *paced.values(), options=["--cutoff", 10])
    with_more(paced["near"], "# Edited, and no longer asked for.")
    printed = run(tmp_path, paced["a-best"], paced["far"], options=["--cutoff", 10])
    assert "Keeping 2 results" in printed


def test_a_solver_left_out_does_not_stay_behind_a_best_that_has_gone(
    tmp_path, paced, one_at_a_time
):
    run(tmp_path, paced["a-best"], paced["far"], paced["near"], options=["--cutoff", 10])
    timed_plugin(paced["a-best"], 200, name="a-best")
    for _ in range(2):
        run(tmp_path, paced["a-best"], options=["--cutoff", 10])
        assert outcomes(tmp_path)["status"].to_dict() == dict.fromkeys(paced, "solved")


def trace_beside(plugin, seconds, tolerance):
    """Trace a plugin under a cutoff of 10, beside a rival that took so long to a tolerance."""
    (shared,) = suite_problems(Suite("", ["sqrt[penalty=lasso]"], ["diabetes"], [], 1, 1)).values()
    rival = Trace([{"stop_val": 1, "time": seconds, "objective_suboptimality": tolerance}])
    with Worker(Source(plugin)) as worker:
        return Tracer(worker, audits=False).trace(shared, Aim(60, cutoff=10), [rival])


def test_reaching_the_tolerance_in_half_a_stride_earns_the_time_to_go_on(tmp_path):
    # The sweep asks for 9 and 13 iterations, and half of that stride is 11.
    spoil = "coef *= 1 + (0.02 - asked / 1000 if asked < 11 else 1e-3 * (asked < 13))"
    after = f"n_iter = asked; {spoil}; {CLOCK.format(100)}"
    plugin = write_plugin(tmp_path / "a.py", before="asked, n_iter = n_iter, 99", after=after)
    with_more(plugin, CLOCK.format(0).replace("n_iter", "0"))
    trace = trace_beside(plugin, 0.1, 1e-7)
    assert (trace.crossing(1e-6)["stop_val"], trace.status) == (11, "solved")


def test_a_looped_plugin_may_skip_a_member_that_it_would_not_skip_as_the_whole(tmp_path):
    picky = """
class Solver(Solver):
    def skip(self, X, **_):
        return X.shape[1] % 2 == 1, "it takes an even number of columns"
"""
    plugin = with_more(write_plugin(tmp_path / "a.py", before="assert p % 2 == 0"), picky)
    run(tmp_path, plugin, objective="sqrt[penalty=lasso,responses=3]", code=2)
    assert "even number" in outcomes(tmp_path).loc["a", "reason"]


def test_a_stride_that_overran_is_halved_if_the_tolerance_may_lie_within_it():
    near, far = [Sample(1e-3, 0.5, 1e-5)], [Sample(1e-3, 0.5, 1e-2)]
    assert short_of(1e-5, near, "tolerance") == pytest.approx(1e-4)
    assert short_of(1e-5, far, "tolerance") is None
    assert short_of(150, [Sample(100, 0.5, 2e-6)], "iteration") == 125


def test_a_long_run_writes_a_report_that_says_it_is_unfinished(tmp_path, monkeypatch):
    monkeypatch.setattr("sqrtbench.cli.run._FIRST_REPORT_SECONDS", 0.0)
    report, seen = tmp_path / "report.html", tmp_path / "seen.html"
    copy = f"os.system('test -f {report} && cp -n {report} {seen}')"
    plugin = write_plugin(tmp_path / "a.py", set_up=copy)
    printed = run(tmp_path, plugin, objective="sqrt[penalty=lasso,reg=[0.5,0.3]]")
    assert "An unfinished report" in printed
    assert "unfinished" in seen.read_text()
    assert "is unfinished" not in report.read_text()
