"""benchopt's own commands. They also pin the private parts that benchopt_api.py relies on."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from commands import invoke, write_plugin

from sqrtbench.harness.location import benchmark_folder


@pytest.fixture
def benchmark(tmp_path):
    folder = tmp_path / "benchmark"
    for name in ("solvers", "datasets", "plots"):
        shutil.copytree(benchmark_folder() / name, folder / name)
    for name in ("objective.py", "config.yml", "test_config.py"):
        shutil.copy(benchmark_folder() / name, folder)
    return folder


def benchopt(folder, *arguments):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    options = {"cwd": folder, "env": os.environ | {"PATH": path}, "capture_output": True}
    done = subprocess.run(["benchopt", *arguments], text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.slow
def test_run_plots_feeds_the_report_and_sees_edits_to_data(benchmark):
    write_plugin(benchmark / "solvers" / "mine.py")
    data = benchmark / "data.csv"
    command = [
        "run",
        ".",
        "-s",
        "cd",
        "-s",
        "mine",
        "-d",
        "file[path=data.csv,target=y]",
        "--no-display",
    ]
    for name, last in (("first", 9), ("second", -4)):
        data.write_text(f"a,b,y\n1,2,3\n2,1,5\n4,4,4\n0,3,1\n5,2,{last}\n")
        benchopt(benchmark, *command, "--output", name, *["--no-plot"] * (name == "second"))
    first, second = (benchmark / "outputs" / f"{name}.parquet" for name in ("first", "second"))
    assert (
        pd.read_parquet(first)["objective_value"].max()
        != pd.read_parquet(second)["objective_value"].max()
    )
    (page,) = benchmark.glob("outputs/*first.html")
    assert "ranking_lasso_1e-6" in page.read_text()
    assert "profile_slope_1e-6" in page.read_text()
    assert "2/2" not in invoke("report", first)
    assert json.loads(invoke("recommend", first, "--json"))["solver"] == "cd"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("data", "objective"), [("", "responses=all"), (",n_responses=3", "reg=0.3"), ("", "path=3")]
)
def test_run_hands_over_each_workload_and_skips_who_cannot_take_it(benchmark, data, objective):
    write_plugin(benchmark / "solvers" / "mine.py")
    case = ["-d", f"simulated[n_features=8{data}]", "-o", f"sqrt[penalty=lasso,{objective}]"]
    options = ["-s", "cd", "-s", "mine", "--no-plot", "--output", "out"]
    assert "`sqrtbench run` loops" in benchopt(benchmark, "run", ".", *case, *options)
    table = pd.read_parquet(benchmark / "outputs" / "out.parquet")
    assert set(table["solver_name"]) == {"cd"}
    assert table["objective_suboptimality"].min() <= 1e-9


@pytest.mark.slow
def test_run_lets_a_solver_skip_a_kind_of_workload(benchmark):
    case = ["-d", "simulated[n_features=8]", "-o", "sqrt[penalty=lasso,path=3]"]
    printed = benchopt(benchmark, "run", ".", *case, "-s", "cd", "-s", "tiger", "--no-plot")
    assert "it only regresses columns of X on the others" in printed


@pytest.mark.slow
def test_the_viewer_reads_our_results_with_their_failures(benchmark):
    broken = write_plugin(benchmark / "broken.py", before="1 / 0")
    invoke(
        "run", "-d", "diabetes", "-s", "cd", "-s", broken, "--out", benchmark / "outputs", code=1
    )
    benchopt(benchmark, "plot", ".", "-f", "outputs/results.parquet", "--no-display")
    assert list(benchmark.glob("outputs/*results.html"))


@pytest.mark.slow
def test_benchopts_own_tests_pass(benchmark):
    assert " passed" in benchopt(benchmark, "test", ".", "-k", "objective")
