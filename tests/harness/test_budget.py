"""A run spends its budget on everyone, goes on with a larger one, and says what it prevented.

The solvers' clocks tick only as they iterate, and the budget is charged those ticks. So nothing
here depends on the speed of the machine.
"""

import json
import shlex

import pandas as pd
import pytest
from commands import invoke, outcomes, timed_plugin

from sqrtbench.harness.progress import Progress
from sqrtbench.harness.race.budget import Budget
from sqrtbench.harness.race.schedule import RacedCase, paces
from sqrtbench.harness.race.trace import Trace
from sqrtbench.harness.runs.resuming import with_more_budget
from sqrtbench.harness.runs.suite import load_suite

CASES = "-d", "diabetes", "-d", "wine", "-d", "breast-cancer", "-o", "sqrt[penalty=lasso]"
LOG = "if n != 400: open({!r}, 'a').write(f'{{self.name}} {{n}} {{n_iter * {} / 1000}}\\n')"


class Planted:
    """Runs solvers whose iterations take so many milliseconds, and logs their solves."""

    def __init__(self, folder):
        self.folder, self.log = folder, folder / "log"
        self.log.touch()

    def solves(self):
        rows = [line.split() for line in self.log.read_text().splitlines()]
        return pd.DataFrame(rows, columns=["solver", "n", "seconds"]).astype({"seconds": float})

    def spent(self):
        return sum(float(line.split()[2]) for line in self.log.read_text().splitlines())

    def run(self, paces, *options):
        """Return what it prints, and the seconds that its solves took."""
        plugins, before = [], self.spent()
        for name, pace in paces.items():
            code = LOG.format(str(self.log), pace)
            plugins += ["-s", timed_plugin(self.folder / f"{name}.py", pace, code, name=name)]
        limits = "--timeout", 200, "--cold-start", "no", "--out", self.folder
        return invoke("run", *CASES, *plugins, *limits, *options), self.spent() - before

    def recommend(self, *solvers):
        chosen = [word for solver in solvers for word in ("-s", solver)]
        return json.loads(invoke("recommend", self.folder, "--json", *chosen))


@pytest.fixture
def planted(tmp_path, monkeypatch):
    found = Planted(tmp_path)
    monkeypatch.setattr(Budget, "_now", lambda _: found.spent())
    monkeypatch.setattr("sqrtbench.harness.race.race.usable_cores", lambda *_: 1)
    return found


def test_far_solvers_are_ranked_by_their_true_ratios_at_a_few_solves_each(planted):
    paces = {"a": 10, "b": 200, "c": 500, "d": 1500, "never": 10**6}
    planted.run(paces, "--budget", 10**6)
    for faster, slower in ("ab", "bc", "cd", "ad"):
        advice = planted.recommend(faster, slower)
        assert (advice["solver"], advice["verdict"], advice["margin_sign"]) == (faster, "clear", "")
        assert advice["margin"] == pytest.approx(paces[slower] / paces[faster], rel=0.2)
    found = outcomes(planted.folder)
    assert set(found.loc["never", "status"]) == {"timeout"}
    assert found.loc["a", "repetitions"].min() >= 3
    assert found.loc["d", "repetitions"].max() == 1
    # All that it ran, to every tolerance, is worth about a dozen of its solves.
    spent = (
        planted.solves().groupby("solver")["seconds"].sum()
        / found.groupby("solver")["seconds"].sum()
    )
    assert spent["d"] < 12 < spent["a"] / 2


def test_a_small_budget_is_kept_and_a_larger_one_goes_on_from_there(planted):
    paces = {"a": 1, "b": 200, "c": 600}
    printed, spent = planted.run(paces, "--budget", 12)
    assert spent <= 12
    first = outcomes(planted.folder)
    assert set(first.loc["a", "status"]) == {"solved"}
    assert set(first.loc["c", "status"]) == {"behind"}
    assert "--budget 24" in printed
    assert planted.recommend("a", "c")["margin"] <= 600
    advice = planted.recommend("b", "c")
    assert advice["verdict"] == "not enough evidence"
    assert advice["resume"].endswith("--budget 24")
    assert (
        f"The budget ran out first. To go on from there: {advice['resume']}" in advice["sentence"]
    )

    assert planted.run(paces, "--budget", 12)[1] == 0
    printed, _ = planted.run(paces, "--budget", 5000)
    assert "Keeping 9 results" in printed
    assert not (planted.folder / "earlier").exists()
    assert "--budget" not in printed
    advice = planted.recommend("b", "c")
    assert (advice["verdict"], advice["resume"]) == ("clear", None)
    assert advice["margin"] == pytest.approx(3, rel=0.2)


def test_a_budget_too_small_for_every_try_leaves_a_run_that_says_so_and_goes_on(planted):
    paces = {"a": 100, "b": 300}
    printed, _ = planted.run(paces, "--budget", 1.8)
    assert "nfinished" in printed
    assert "--budget 4" in printed
    printed, _ = planted.run(paces, "--budget", "none")
    assert "nfinished" not in printed
    assert set(outcomes(planted.folder)["status"]) == {"solved"}


def test_a_budget_that_ends_before_the_race_leaves_the_results_alone(tmp_path):
    command = "run", *CASES, "-s", "cd", "--repetitions", 1, "--cold-start", "no", "--out", tmp_path
    invoke(*command)
    before = (tmp_path / "results.parquet").read_bytes()
    assert "before any solver could start" in invoke(*command, "--fresh", "--budget", 1e-9)
    assert (tmp_path / "results.parquet").read_bytes() == before


def test_one_off_work_costs_no_budget(monkeypatch):
    now = [0.0]
    monkeypatch.setattr("time.monotonic", lambda: now[0])
    budget = Budget(10, progress := Progress())
    for who, is_compiling in ("a", True), ("b", True), ("a", False), ("b", False), ("c", False):
        now[0] += 1
        progress.mark_compiling(who, is_compiling)
    assert budget.left == 8


@pytest.mark.parametrize("old", ["", "--budget 5", "--budget=5 --fresh"])
def test_the_command_that_goes_on_keeps_its_results_and_its_quotes(old):
    command = with_more_budget(f"sqrtbench run {old} -s 'a b.py'", 5)
    assert shlex.split(command) == ["sqrtbench", "run", "-s", "a b.py", "--budget", "10"]


def test_a_suite_takes_a_budget_beside_a_cutoff_and_blocks(tmp_path):
    lines = ["dataset: wine", "#> budget: 30  # seconds", "#> - {dataset: digits, objective: sqrt}"]
    (tmp_path / "a.yml").write_text("\r\n".join([*lines, "#> cutoff: 9"]))
    suite = load_suite(str(tmp_path / "a.yml"))
    assert (suite.budget, suite.cutoff, len(suite.blocks)) == (30, 9, 2)


@pytest.mark.parametrize("budget", ["0", "-3", "nan", "5m"])
def test_a_bad_budget_is_refused(budget):
    assert "budget must be a positive number" in invoke("run", "--budget", budget, code=2)


def test_auto_is_timed_at_the_tolerance_that_a_user_would_give(tmp_path):
    invoke(
        "run", *CASES[:2], "-s", "auto", "--repetitions", 1, "--cold-start", "no", "--out", tmp_path
    )
    rounds = pd.read_parquet(tmp_path / "results.parquet").query("phase == 'race'")
    assert len(rounds) == 6
    assert rounds["stop_val"].tolist() == rounds["target"].tolist()


def test_a_solver_that_was_stopped_early_is_not_taken_for_the_fastest():
    solved = Trace([{"stop_val": 1, "time": 2.0, "objective_suboptimality": 0.0}])
    traces = {"solves": solved, "stopped": Trace([], "behind", stopped_after=0.1)}
    pace = paces([RacedCase("case", None, traces)], 30)
    assert pace["solves"] < pace["stopped"]
