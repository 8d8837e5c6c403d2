"""What a run offers for finding out why a solver is slow or wrong."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from commands import ONE_CASE, invoke, outcomes, with_more, write_plugin

from sqrtbench import Problem, load
from sqrtbench.core.certificate import certify
from sqrtbench.harness.race.trace import Trace

STORED = Path(__file__).parents[1] / "stored"
QUICKLY = ONE_CASE[4:]
# It sleeps in the standard library, so that it is by far the slowest however busy the machine is.
DAWDLE = "\ndef dawdle():\n    import threading\n    threading.Event().wait(0.03)\n"
DATASET = """
import numpy as np
from benchopt import BaseDataset

class Dataset(BaseDataset):
    name = "mine"
    parameters = {"shape": [(20, 4)]}

    def get_data(self):
        table = np.loadtxt("table.txt")[: self.shape[0]]
        return dict(X=table[:, : self.shape[1]], y=table[:, -1])
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_plugins_own_numbers_are_columns_and_can_be_drawn():
    numbers = "dict(step_size=1 / (1 + n_iter), distance=-1, late=n_iter or np.nan)"
    write_plugin(Path("mine.py"), after=f"self.extra = {numbers}")
    invoke("run", "-s", "mine.py", "-s", "cd", *ONE_CASE, "--out", ".")
    run = load(".")
    mine, theirs = (run.curves.query("solver == @name") for name in ("mine", "cd"))
    assert mine["step_size"].tolist() == pytest.approx(1 / (1 + mine["steps"]))
    assert theirs["step_size"].isna().all()
    # A name of ours is not to be had.
    assert set(mine["own_distance"]) == {-1} and mine["distance"].iloc[0] == pytest.approx(1)
    assert mine["distance"].iloc[-1] < 1e-4 and mine["support_errors"].iloc[-1] == 0
    assert mine["support_errors"].iloc[0] == mine["support_size"].iloc[-1] > 0

    for metric in ("step_size", "late", "distance", "support_errors", "support_size"):
        (line,) = run.figure("curves", "steps", "mine", metric).axes[0].lines
        # A point that chance has made slower than a better one is not drawn.
        drawn, known = line.get_ydata(), mine[metric].clip(1e-12 if metric == "distance" else 0)
        assert set(drawn) <= set(known) and known.iloc[-1] in drawn
    with pytest.raises(ValueError, match="Did you mean 'step_size'"):
        run.figure("curves", metric="stepsize")
    invoke("report", ".", "--figures", "svg", "--metric", "step_size")
    (picture,) = Path("figures").glob("curves-*-step-size.svg")
    assert "cd – does not have this score" in picture.read_text()


@pytest.mark.parametrize(
    ("value", "words"),
    [("coef", "Its trail has shape (10,)"), ("'fine'", "trail must hold numbers")],
)
def test_anything_else_in_a_result_is_named(value, words):
    write_plugin(Path("mine.py"), after=f"self.extra = dict(trail={value})")
    assert words in invoke("run", "-s", "mine.py", *ONE_CASE, code=1)


@pytest.mark.parametrize("settings", ["reg=0.3", "reg=0.3,path=4", "reg=0.3,responses=3"])
def test_a_case_and_its_solution_are_handed_over(settings):
    objective = f"sqrt[penalty=slope,{settings}]"
    invoke("run", "-s", "auto", "-d", "simulated[n_features=9]", "-o", objective, *QUICKLY)
    run = load("outputs/quick")
    (case,) = set(run.times["case"])
    problems, solutions = run.problem(case), run.solution("simulated")
    if settings == "reg=0.3":
        assert isinstance(problems, Problem)
        problems, solutions = [problems], [solutions]
    assert len(problems) == len(solutions) == run.table["n_members"].iloc[0]
    for problem, solution in zip(problems, solutions, strict=True):
        proof = certify(problem, solution.coef, solution.dual)
        assert proof.gap < 1e-11 and solution.converged
        assert proof.value == pytest.approx(solution.objective, rel=1e-12)
    values = [solution.objective for solution in solutions]
    optimum = np.mean(values) if "responses" in settings else values[-1]
    assert optimum == pytest.approx(run.table["optimum"].iloc[0], rel=1e-10)


def test_a_users_own_data_are_found_from_elsewhere_and_must_be_the_same(tmp_path, monkeypatch):
    table = np.random.default_rng(0).standard_normal((20, 6))
    np.savetxt("table.txt", table)
    np.savetxt("table.csv", table, delimiter=",", header="a,b,c,d,e,f", comments="")
    Path("data.py").write_text(DATASET)
    data = "-d", "data.py[shape=[(15,3)]]", "--data", "table.csv", "--target", "f", "--ignore", "a"
    invoke("run", "-s", "auto", *data, *ONE_CASE[2:], "--out", "run")
    monkeypatch.chdir("run")
    assert np.array_equal(load(".").problem("mine").X, table[:15, :3])
    assert load(".").problem("table.csv").X.shape == (20, 4)
    with pytest.raises(ValueError, match="Several cases match 'lasso'"):
        load(".").problem("lasso")
    with pytest.raises(ValueError, match="no case 'wine'"):
        load(".").solution("wine")
    np.savetxt(tmp_path / "table.txt", 2 * table)
    with pytest.raises(ValueError, match="now gives other data"):
        load(".").problem("mine")
    shutil.move(tmp_path / "data.py", tmp_path / "gone.py")
    with pytest.raises(ValueError, match="which is not there now"):
        load(".").problem("mine")


@pytest.mark.parametrize("name", ["run-1", "run-2", "run-3", "run-4"])
def test_the_cases_of_earlier_releases_are_handed_over_too(name):
    run = load(STORED / name)
    for case, workload in run.table.groupby("case")["workload"].first().items():
        assert isinstance(run.problem(case), list) == (workload != "single")


def test_a_profile_names_the_slow_function_and_leaves_the_times_alone():
    with_more(write_plugin(Path("mine.py"), before="dawdle()"), DAWDLE)
    command = "run", "-s", "mine.py", "-s", "cd", *ONE_CASE, "--out", "."
    assert "dawdle" not in invoke(*command) and load(".").profile.empty
    before = outcomes(Path())["seconds"]
    assert "dawdle" in invoke(*command, "--profile")
    assert outcomes(Path())["seconds"].equals(before)
    profile = load(".").profile
    first = profile.query("solver == 'mine'").iloc[0]
    assert (first["function"], first["calls"]) == ("dawdle", 1) and first["seconds"] >= 0.03
    assert set(profile.query("solver == 'mine'")["function"]) <= {
        "dawdle",
        *(f"Solver.{method}" for method in ("run", "skip", "set_objective", "get_result")),
    }
    # Compiled kernels have their names too.
    assert profile["function"].str.contains("cd.lasso_epochs").any()


def test_a_solver_that_is_stopped_is_profiled_as_far_as_it_gets():
    with_more(write_plugin(Path("mine.py"), before="while n_iter: dawdle()"), DAWDLE)
    invoke("run", "-s", "mine.py", *ONE_CASE, "--timeout", "0.3", "--profile", "--out", ".")
    assert load(".").profile["function"].iloc[0] == "dawdle"
    assert "only the start of the solve was profiled" in Path("report.html").read_text()


def test_a_solver_that_settles_at_a_wrong_point_is_not_said_to_lack_time():
    write_plugin(Path("mine.py"), before="weight *= 1.1")
    printed = invoke("run", "-s", "mine.py", *ONE_CASE, "--timeout", "1", "--out", ".")
    row = outcomes(Path()).loc["mine"]
    assert row["status"] == "stalled" and "settled" in row["reason"]
    assert "mine settled short of the optimum on 1 case" in printed and "sqrtbench check" in printed


@pytest.mark.parametrize(
    ("strategy", "work", "suboptimality", "expected"),
    [
        ("callback", [1, 30, 100, 200], [1, 0.01, 0.01, 0.01], True),
        ("callback", [1, 30, 100, 200], [1, 0.02, 0.01, 0.01], False),  # Not for long enough.
        ("callback", [1, 3, 10, 20], [1, 1, 1, 1], False),  # It may not have begun.
        ("callback", [1, 1e3, 1e4, 1e5], [1, 0.0104, 0.0102, 0.01], False),  # It is only slow.
        ("iteration", [1, 30, 100, 200], [1, 1e-8, 1e-8, 1e-8], False),  # It is right.
        ("tolerance", [1, 1e-4, 1e-8, 1e-12], [1, 0.02, 0.01, 0.01], True),
        ("tolerance", [3e38, 1, 1e-2, 1e-4], [1, 1, 1, 1], False),
        ("run_once", [1], [0.01], False),
    ],
)
def test_only_a_curve_that_has_long_been_flat_has_settled(strategy, work, suboptimality, expected):
    rows = [
        {"stop_val": amount, "objective_suboptimality": value, "objective_reference_gap": 0.0}
        for amount, value in zip(work, suboptimality, strict=True)
    ]
    assert Trace(rows, "timeout", strategy=strategy).has_settled == expected
