"""Solvers written for benchopt's benchmark_sqrt_lasso, and those with yet other signatures."""

import re
from pathlib import Path

import numpy as np
import pytest
from commands import ONE_CASE, invoke, outcomes, with_more, write_plugin
from scipy import sparse

from sqrtbench import Problem, solve
from sqrtbench.harness.processes.shared_problem import SharedProblem
from sqrtbench.harness.processes.source import Source
from sqrtbench.harness.processes.worker import PluginError, Worker
from sqrtbench.harness.race.aim import Aim
from sqrtbench.harness.race.tracer import Tracer
from sqrtbench.harness.scoring.scorer import Scorer

MANUAL = (Path(__file__).parents[2] / "docs" / "plugins.md").read_text(encoding="utf-8")
# Coordinate descent for ‖y − Xβ‖₂ + lmbd ‖β‖₁.
THEIRS = """
from benchopt import BaseSolver, safe_import_context

with safe_import_context() as import_ctx:
    import numpy as np

def iterates(X, y, lmbd):
    assert X.dtype == float
    beta, squares = np.zeros(X.shape[1]), (X**2).sum(axis=0)
    while True:
        yield beta
        level = lmbd * np.linalg.norm(y - X @ beta)
        for j in range(len(beta)):
            pull = X[:, j] @ (y - X @ beta) + squares[j] * beta[j]
            beta[j] = np.sign(pull) * max(abs(pull) - level, 0) / squares[j]

class Solver(BaseSolver):
    name = "theirs"

    def set_objective(self, X, y, lmbd):
        self.problem = X, y, lmbd
        self.compile()

    def compile(self):
        self.run(2)

    def run(self, n_iter):
        for _, self.beta in zip(range(n_iter + 1), iterates(*self.problem)):
            pass

    def get_result(self):
        return self.beta
"""
MANNERS = {
    "a bare array": "",
    "a dict": """
    def get_result(self):
        return dict(beta=self.beta)
""",
    "its own steps": """
    stopping_strategy = "iteration"

    @staticmethod
    def get_next(n_iter):
        return n_iter + 1
""",
    "a callback that is passed the iterate": """
    stopping_strategy = "callback"

    def compile(self):
        self.run(lambda beta: False)

    def run(self, callback):
        self.beta = None
        self.beta = next(beta for beta in iterates(*self.problem) if not callback(beta))
""",
    "a callback that is passed nothing": """
    sampling_strategy = "callback"

    def compile(self):
        self.run_once()

    def run(self, callback):
        for self.beta in iterates(*self.problem):
            if not callback():
                break
""",
}
SKIPS = """
    def skip(self, X, y, lmbd):
        return True, f"lmbd is {lmbd}"
"""


def theirs(folder, more=""):
    (file := folder / "theirs.py").write_text(THEIRS + more)
    return file


def problem(weights=0.25, fit_intercept=False, form=np.asfortranarray):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((36, 8)) + 0.5
    y = X[:, :3].sum(axis=1) + rng.standard_normal(36) + 3
    return Problem(form(X), y, weights, fit_intercept)


def trace(file, case):
    with Worker(Source(file)) as worker:
        tracer = Tracer(worker, audits=False)
        return tracer.trace(SharedProblem(Scorer(case)), Aim(60)), tracer.answer


@pytest.mark.parametrize("manner", MANNERS)
@pytest.mark.parametrize("fit_intercept", [False, True])
def test_it_reaches_the_certified_optimum(tmp_path, manner, fit_intercept):
    case = problem(fit_intercept=fit_intercept)
    optimum = solve(case, tol=1e-12)
    found, answer = trace(theirs(tmp_path, MANNERS[manner]), case)
    assert optimum.converged and optimum.coef.any()
    assert found.status == "solved"
    assert answer["coef"] == pytest.approx(optimum.coef, abs=1e-2)


@pytest.mark.parametrize(
    ("more", "options", "reason"),
    [
        ("", {"weights": np.linspace(0.3, 0.1, 8)}, "cannot state Slope"),
        ("", {"form": sparse.csc_array}, "X is dense"),
        (SKIPS, {}, "lmbd is 1.5"),
    ],
)
def test_it_skips_with_a_reason(tmp_path, more, options, reason):
    found, _ = trace(theirs(tmp_path, more), problem(**options))
    assert found.status == "skipped" and reason in found.reason


def test_it_races_on_every_kind_of_case_and_its_run_to_compile_is_told(tmp_path):
    kinds = "path=3", "responses=3", "dtype=float32"
    objectives = [word for kind in kinds for word in ("-o", f"sqrt[penalty=lasso,{kind}]")]
    options = "-s", theirs(tmp_path), "--timeout", 30, "--out", tmp_path
    printed = invoke("run", *ONE_CASE, *objectives, *options)
    assert outcomes(tmp_path)["status"].tolist() == ["solved"] * 4
    assert "theirs calls run inside set_objective" in printed


def test_it_passes_the_check_with_a_note_on_its_set_objective(tmp_path):
    printed = invoke("check", theirs(tmp_path))
    assert "It solves the Lasso with an intercept." in printed
    assert re.search("note +It does heavy work in set_objective", printed)


@pytest.mark.parametrize(
    "arguments", ["X, y, lmbd, fit_intercept", "X, y, lmbd, fit_intercept=False", "X, y, weights"]
)
def test_any_other_signature_is_told_ours_and_where_to_read_on(tmp_path, arguments):
    file = theirs(tmp_path, f"    def set_objective(self, {arguments}): pass")
    with Worker(Source(file)) as worker, pytest.raises(PluginError) as raised:
        worker.load()
    message = str(raised.value)
    assert f"it has set_objective({arguments.removesuffix('=False')})" in message
    assert "set_objective(X, y, weights, fit_intercept)" in message
    section = re.search("section '(.*)' of docs/plugins.md", message)[1]
    assert f"\n## {section}\n" in MANUAL


def test_run_and_check_both_show_that_message(tmp_path):
    file = theirs(tmp_path, "    def set_objective(self, X, y, lmbd, fit_intercept): pass")
    for printed in (
        invoke("check", file, code=2),
        invoke("run", *ONE_CASE, "-s", file, "--out", tmp_path, code=1),
    ):
        assert "Port a solver" in " ".join(printed.split())


@pytest.mark.parametrize(
    "arguments",
    [
        "X, y, weights, **more",
        "X, y, weights, fit_intercept, lmbd=None",
        "*, fit_intercept, weights, y, X",
    ],
)
def test_whatever_takes_our_arguments_gets_them(tmp_path, arguments):
    more = f"""
class Solver(Solver):
    def set_objective(self, {arguments}):
        super().set_objective(X, y, weights, False)
"""
    found, _ = trace(with_more(write_plugin(tmp_path / "mine.py"), more), problem())
    assert found.status == "solved"


def test_the_manuals_port_of_a_squared_loss_passes_the_check(tmp_path):
    example = re.search("## Port a solver.*?```python\n(.*?)```", MANUAL, re.DOTALL)[1]
    (file := tmp_path / "ported.py").write_text(example, encoding="utf-8")
    assert "It solves the Lasso with an intercept." in invoke("check", file)
