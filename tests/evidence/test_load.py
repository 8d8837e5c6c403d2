import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import invoke
from tables import table_of

import sqrtbench
from sqrtbench.evidence.table import write_results

ROOT = Path(__file__).parents[2]
STORED, SCRIPT = ROOT / "tests" / "stored", "<script>alert(1)</script>"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("home") / "outputs" / "quick"
    table = table_of(
        {"auto": 0.01, "cd": 0.08, SCRIPT: 0.04}, "xyz", noise=0, pass_seconds=[1e-4, 1e-3, 1e-3]
    )
    write_results(table, folder / "results.parquet")
    return folder


@pytest.mark.parametrize("run", sorted(STORED.glob("run-*")), ids=lambda path: path.name)
def test_each_stored_format_gives_what_the_commands_give(run, tmp_path):
    results = sqrtbench.load(str(run))
    invoke("report", run, "--out", tmp_path)
    assert results.times.to_csv(index=False) == (tmp_path / "summary.csv").read_text()
    assert results.recommend() == json.loads(invoke("recommend", run, "--json"))
    best = results.curves.groupby(["case", "solver"])["suboptimality"].min()
    solved = results.times.query("status == 'solved' and tolerance == 1e-6")
    assert (best[pd.MultiIndex.from_frame(solved[["case", "solver"]])] <= 1e-6).all()


def test_an_unfinished_run_opens_from_its_jobs(tmp_path):
    shutil.copytree(STORED / "run-2" / "jobs", tmp_path / "jobs")
    next((tmp_path / "jobs").glob("job-80*")).unlink()
    results = sqrtbench.load(tmp_path)
    assert results.times["solver"].nunique() == 2
    assert "Unfinished" in repr(results)


def test_curves_are_against_steps_seconds_and_passes(folder):
    results = sqrtbench.load(folder)
    curve = results.curves.query("dataset == 'x' and solver == 'auto'")
    assert curve["steps"].tolist() == [0, 1, 2, 4, 8]
    assert curve["passes"].tolist() == pytest.approx([5, 20, 40, 70, 100])
    for axis, end in {"time": 0.01, "steps": 9, "passes": 100}.items():
        lines = results.figure("curves", axis).axes[0].lines
        assert lines[-1].get_xdata()[-1] == pytest.approx(end)
    with pytest.raises(ValueError, match="do not record the time of a pass"):
        sqrtbench.load(STORED / "run-2").figure("curves", "passes")


def test_a_notebook_shows_the_verdict_the_ranking_and_a_figure(folder):
    results = sqrtbench.load(folder)
    page = results._repr_html_()
    assert "Default to auto" in page
    assert "<td>4.00×</td>" in page
    assert SCRIPT not in page
    assert results.figure("heat_map")._repr_png_().startswith(b"\x89PNG")


def test_bad_input_names_its_cause(folder, tmp_path):
    results = sqrtbench.load(folder)
    for call, message in [
        (lambda: sqrtbench.load(tmp_path), "holds no results.parquet"),
        (lambda: sqrtbench.load(tmp_path / "absent"), "no folder or file"),
        (lambda: results.recommend(solvers=["atuo"]), "no solver 'atuo'. Did you mean 'auto'"),
        (lambda: results.recommend(penalty="slope"), "no penalty 'slope'"),
        (lambda: results.recommend(tol=0), "tol must be"),
        (lambda: results.figure("tuning"), "no figure 'tuning'.* ranking-1e-6"),
        (lambda: results.figure("curves", solvers=["atuo"]), "no solver 'atuo'. Did you mean"),
        (lambda: results.figure("curves", solvers=3), "solvers must be a name or a list"),
        (lambda: results.figure("curves", "flops"), "axis must be"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda t: t.drop(columns="time_limit"), "no column time_limit"),
        (lambda t: t.drop(columns="status"), "no column status"),
        (lambda t: t.assign(time="soon"), "time does not hold numbers"),
        (lambda t: t.assign(time=-t["time"]), "negative"),
        (lambda t: t.assign(solver_name=np.nan), "solver_name lacks"),
        (lambda t: t.assign(status="fine"), "unknown status 'fine'"),
    ],
)
def test_a_damaged_table_is_refused(folder, tmp_path, damage, message):
    damage(pd.read_parquet(folder / "results.parquet")).to_parquet(tmp_path / "results.parquet")
    with pytest.raises(ValueError, match=f"damaged: .*{message}"):
        sqrtbench.load(tmp_path)


def test_the_manuals_examples_run(folder, monkeypatch):
    text = (ROOT / "docs" / "results.md").read_text(encoding="utf-8")
    monkeypatch.chdir(folder.parents[1])
    exec("\n".join(re.findall(r"```py\n(.*?)```", text, re.DOTALL)), {})
    assert Path("ranking.pdf").read_bytes().startswith(b"%PDF")


def test_importing_the_package_loads_nothing_that_reading_a_run_needs():
    code = "import sys, sqrtbench; sys.exit(bool({'pandas', 'matplotlib'} & set(sys.modules)))"
    subprocess.run([sys.executable, "-c", code], check=True)
