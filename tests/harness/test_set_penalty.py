"""Cases with positive coefficients and groups, and the plugins that race on them."""

from pathlib import Path

import numpy as np
import pytest
from commands import ONE_CASE, invoke, outcomes, write_plugin

from sqrtbench import load

QUICKLY = *ONE_CASE[4:], "--out", "."
DATA = "simulated[n_samples=60,n_features=14,intercept=1]"
# Proximal gradient for the dense Lasso. Its faults are planted by replacing text.
PLUGIN = """
import numpy as np
from benchopt import BaseSolver

class Solver(BaseSolver):
    name = "mine"

    def skip(self, X, y, weights, fit_intercept):
        return not isinstance(X, np.ndarray) or np.ptp(weights) > 0, "not for me"

    def set_objective(self, X, y, weights, fit_intercept):
        self.X, self.y, self.weight, self.centred = X, y, weights[0], fit_intercept
        self.positive, self.labels = False, None

    def set_penalty(self, positive, feature_groups):
        self.positive, self.labels = positive, feature_groups

    def run(self, n_iter):
        X, y = self.X - self.centred * self.X.mean(0), self.y - self.centred * self.y.mean()
        labels = np.arange(X.shape[1]) if self.labels is None else self.labels
        step, coef = 1 / np.linalg.norm(X, 2) ** 2, np.zeros(X.shape[1])
        for _ in range(n_iter):
            residual = y - X @ coef
            coef = coef + step * X.T @ residual
            coef = np.maximum(coef, 0) if self.positive else coef
            cut = step * self.weight * np.sqrt(len(y) * (residual @ residual))
            cut = cut * np.sqrt(np.bincount(labels))
            coef = coef * (1 - cut / np.maximum(np.sqrt(np.bincount(labels, coef**2)), cut))[labels]
        self.coef = coef

    def get_result(self):
        return dict(coef=self.coef)
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("workload", ["", ",path=3"])
def test_a_plugin_with_the_method_races_and_the_others_skip_with_the_reason(workload):
    Path("mine.py").write_text(PLUGIN)
    write_plugin(Path("old.py"))
    solvers = [word for name in ("mine.py", "old.py", "auto", "newton") for word in ("-s", name)]
    objective = f"sqrt[penalty=lasso,reg=0.2,positive=True,group_size=4{workload}]"
    invoke("run", *solvers, "-d", DATA, "-o", objective, *QUICKLY)
    run = load(".")
    endings = run.table.groupby("solver_name")[["status", "reason"]].last()
    assert endings["status"].to_dict() == {
        **dict.fromkeys(("auto", "mine"), "solved"),
        **dict.fromkeys(("newton", "old"), "skipped"),
    }
    assert "no set_penalty" in endings.loc["old", "reason"]
    assert "cannot solve the positive group Lasso" in endings.loc["newton", "reason"]
    assert run.curves.groupby("solver")["support_errors"].last().tolist() == [0, 0]
    problem = run.problem("simulated")[0] if workload else run.problem("simulated")
    assert problem.positive and np.bincount(problem.feature_groups).tolist() == [4, 4, 4, 2]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("solver", "structure"),
    [
        ("sklearn-lars", "positive=True"),
        ("sklearn-lasso", "positive=True"),
        ("celer", "positive=True"),
        ("celer", "group_size=own"),
        ("skglm", "positive=True"),
        ("skglm", "group_size=own,positive=True"),
        ("cvxpy", "group_size=own,positive=[False,True]"),
    ],
)
def test_the_peers_solve_what_they_take(solver, structure):
    Path("data.py").write_text(
        "from benchopt import BaseDataset\nfrom sqrtbench.plugins import simulate\n"
        "class Dataset(BaseDataset):\n    name = 'scattered'\n    def get_data(self):\n"
        "        data = vars(simulate(60, 12, 4, intercept=1))\n"
        "        return data | dict(fit_intercept=True, feature_groups=list('abcabcaadeed'))\n"
    )
    objective = f"sqrt[penalty=lasso,reg=0.2,path=[None,5],{structure}]"
    invoke("run", "-s", solver, "-d", "data.py", "-o", objective, "--timeout", 20, *QUICKLY)
    assert set(outcomes(Path())["status"]) == {"solved"}


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("group_size=0", "whole number from 1 up"),
        ("group_size=own", "a dataset that gives feature_groups"),
        ("group_size=2,responses=3", "no group_size"),
        ("positive=True,ordinary=0.1", "no positive"),
        ("positive=yes", "True or False"),
    ],
)
def test_settings_that_do_not_go_together_are_refused(settings, words):
    assert words in invoke("run", "-s", "auto", "-d", DATA, "-o", f"sqrt[{settings}]", code=2)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("", "", "solves positive coefficients, groups, positive groups"),
        ("= positive, feature_groups", "= False, feature_groups", "may be negative"),
        ("cut * np.sqrt(np.bincount(labels))", "cut", "leaves out the factor √m"),
        ("else self.labels", "else np.sort(self.labels)", "to be adjacent"),
    ],
)
def test_check_tests_set_penalty(old, new, words):
    Path("mine.py").write_text(PLUGIN.replace(old, new))
    assert words in invoke("check", "mine.py", "--debug", code=int(bool(old)))
