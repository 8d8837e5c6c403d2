"""What benchopt accepts works alike in `run`, `check` and `gate`."""

import ast
import json
import shutil
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import ONE_CASE, invoke, outcomes, write_plugin

import sqrtbench
from sqrtbench import plugins
from sqrtbench.harness.location import benchmark_folder

# Each habit is a few lines on top of a correct solver that counts iterations.
HABITS = {
    "parameters": """
from benchopt import safe_import_context

with safe_import_context() as import_ctx:
    import beside
    from benchmark_utils import ONE

class Solver(Solver):
    parameters = {"bare": "value", "left, right": [(1, 2)]}

    def set_objective(self, **problem):
        assert (self.bare, self.left, self.right) == ("value", ONE, beside.TWO)
        assert self.get_seed() != self.get_seed(use_dataset=True, use_repetition=True)
        assert self.get_run_output_path().is_dir()
        super().set_objective(**problem)

    def get_next(self, count):
        return count + 7
""",
    "last_step": """
class Solver(Solver):
    sampling_strategy = "callback"

    def warm_up(self):
        self.run_once()

    def run(self, callback):
        super().run(0)
        if callback():
            super().run(150)
""",
    "run_once": """
class Solver(Solver):
    sampling_strategy = "run_once"

    def run(self, _):
        super().run(150)
""",
    "single_run": """
from benchopt.stopping_criterion import SingleRunCriterion

class Solver(Solver):
    stopping_criterion = SingleRunCriterion(150)

    def run(self, count):
        assert count == 150
        super().run(count)
""",
    "criterion": """
from benchopt.stopping_criterion import SufficientProgressCriterion

class Solver(Solver):
    stopping_criterion = SufficientProgressCriterion(strategy="tolerance")

    def run(self, tol):
        assert tol < 1e30, "like many libraries, it refuses benchopt's first tolerance"
        super().run(int(1 - 5 * np.log(tol)))
""",
    "cached_kernel": """
from numba import njit

@njit(cache=True)
def copied(coef):
    return coef.copy()

class Solver(Solver):
    def run(self, count):
        super().run(count)
        self.coef = copied(self.coef)
""",
    "slow_first_run": """
class Solver(Solver):
    def run(self, count):
        if count and not self.memory:
            self.memory["compiled"] = time.sleep(1.2)
        super().run(count)
""",
}
SEEDED = """
import numpy as np
from benchopt import BaseDataset

class Dataset(BaseDataset):
    name = "seeded"

    def get_data(self):
        rng = np.random.default_rng(self.get_seed(use_repetition={}))
        X = rng.standard_normal((40, 6))
        return dict(X=X, y=X[:, 0] + rng.standard_normal(40))
"""


@pytest.fixture(scope="module")
def habits(tmp_path_factory):
    root = tmp_path_factory.mktemp("their-benchmark")
    for name, text in {
        "benchmark_utils/__init__.py": "ONE = 1",
        "solvers/beside.py": "TWO = 2",
    }.items():
        (root / name).parent.mkdir()
        (root / name).write_text(text)
    files = {name: write_plugin(root / "solvers" / f"{name}.py") for name in HABITS}
    for name, file in files.items():
        file.write_text(file.read_text() + HABITS[name])
    return files


@pytest.mark.slow
def test_every_habit_passes_check_and_then_run(habits, tmp_path):
    for file in habits.values():
        assert "passes the check" in invoke("check", file)
    options = [word for file in habits.values() for word in ("-s", file)]
    printed = invoke("run", *ONE_CASE, "--repetitions", 2, *options, "--out", tmp_path)
    found = outcomes(tmp_path)
    assert found["status"].tolist() == ["solved"] * len(HABITS)
    assert "parameters[bare=value,left=1,right=2]" in found.index
    assert "Warning" not in printed


@pytest.mark.parametrize("habit", ["parameters", "last_step", "cached_kernel"])
@pytest.mark.slow
def test_the_gate_times_them_too(habits, tmp_path, habit):
    (tmp_path / "suite.yml").write_text("objective: sqrt[penalty=lasso]\ndataset: diabetes")
    options = "--suite", tmp_path / "suite.yml", "--threshold", 10**5, "--json"
    record = json.loads(invoke("gate", habits[habit], habits[habit], *options))
    assert all(finding["change"] for finding in record["findings"])


@pytest.mark.parametrize(("draws_anew", "n_cases"), [(True, 2), (False, 1)])
def test_a_dataset_that_draws_for_each_repetition_gives_a_case_per_draw(
    tmp_path, draws_anew, n_cases
):
    (data := tmp_path / "seeded.py").write_text(SEEDED.format(draws_anew))
    assert "passes" in invoke("check", data)
    options = "-d", data, *ONE_CASE[2:], "--repetitions", 2, "-s", write_plugin(tmp_path / "a.py")
    invoke("run", *options, "--out", tmp_path)
    table = pd.read_parquet(tmp_path / "results.parquet")
    assert set(table["status"]) == {"solved"}
    assert table["case"].nunique() == table["optimum"].nunique() == n_cases


def test_a_library_has_its_version_recorded_and_its_native_code_watched(tmp_path):
    (tmp_path / "theirs.py").write_text("__version__ = '4.5.6'")
    any_library = min(
        Path(np.__file__).parent.rglob(f"*{EXTENSION_SUFFIXES[0]}"), key=lambda p: p.stat().st_size
    )
    native = Path(shutil.copy(any_library, tmp_path / "libtheirs.so"))
    load = f"import ctypes, theirs; self.library = ctypes.CDLL({str(native)!r})"
    command = (
        "run",
        *ONE_CASE,
        "-s",
        write_plugin(tmp_path / "a.py", before=load),
        "--out",
        tmp_path,
    )
    invoke(*command)
    assert set(pd.read_parquet(tmp_path / "results.parquet")["version-theirs"]) == {"4.5.6"}
    assert "<dt>theirs</dt><dd>4.5.6</dd>" in (tmp_path / "report.html").read_text()
    assert "Keeping 1 results" in invoke(*command)
    native.write_bytes(native.read_bytes() + b"rebuilt")
    assert "Keeping 0 results" in invoke(*command)


def test_bundled_plugins_and_templates_import_only_public_names():
    public = {"sqrtbench": sqrtbench.__all__, "sqrtbench.plugins": plugins.__all__}
    folders = [benchmark_folder() / name for name in ("solvers", "datasets")]
    folders.append(Path(sqrtbench.__file__).with_name("kit") / "templates")
    imports = [
        (getattr(node, "module", alias.name), alias.name)
        for file in (file for folder in folders for file in folder.glob("*.py"))
        for node in ast.walk(ast.parse(file.read_bytes()))
        if isinstance(node, ast.Import | ast.ImportFrom)
        for alias in node.names
    ]
    ours = [(module, name) for module, name in imports if module.startswith("sqrtbench")]
    assert len(ours) > 30
    assert [pair for pair in ours if pair[1] not in public.get(pair[0], [])] == []
