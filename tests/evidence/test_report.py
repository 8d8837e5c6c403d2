import json
import re

import pandas as pd
import pytest
from commands import invoke
from report_size import results

from sqrtbench.evidence.caveats import caveats
from sqrtbench.evidence.table import write_results

SCRIPT, FORMULA = "</script><script>alert(1)</script>", r"=1+\input{x}|$a_$"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    table = results(["fast", SCRIPT, FORMULA], ["one", "two", SCRIPT, FORMULA])
    write_results(table, folder / "results.parquet")
    invoke("report", folder)
    return folder


def test_names_stay_text_in_every_table(folder):
    assert "<script>alert" not in (folder / "report.html").read_text()
    assert "<script>" not in (folder / "ranking.md").read_text()
    latex = (folder / "ranking.tex").read_text()
    assert r"=1+\textbackslash{}input\{x\}\textbar{}\$a\_\$" in latex
    assert set(pd.read_csv(folder / "summary.csv")["solver"]) == {"fast", SCRIPT, "'" + FORMULA}


@pytest.mark.parametrize(
    ("suffix", "start"), [("svg", b"<?xml"), pytest.param("pdf", b"%PDF", marks=pytest.mark.slow)]
)
def test_figures_are_exported(tmp_path, suffix, start):
    write_results(
        results([FORMULA, "_b"], ["../" + FORMULA]).query("penalty == 'lasso'"),
        tmp_path / "results.parquet",
    )
    invoke("report", tmp_path, "--figures", suffix)
    figures = list((tmp_path / "figures").iterdir())
    assert len(figures) == 4 * 3 + 3  # Four kinds at each tolerance; a duel and the two of curves.
    assert all(figure.read_bytes().startswith(start) for figure in figures)


def test_recommend_prints_one_object_and_heeds_the_candidates(folder):
    advice = json.loads(invoke("recommend", folder, "--json"))
    assert (advice["solver"], advice["tied_with"], advice["runner_up"]) == ("fast", [], SCRIPT)
    assert advice["margin_interval"][0] < 2 < advice["margin_interval"][1] * 1.01
    among = json.loads(
        invoke("recommend", folder, "--json", "-s", FORMULA, "-s", SCRIPT, "--tol", 1e-4)
    )
    assert among["solver"] == SCRIPT
    assert "no solver 'nope'" in invoke("recommend", folder, "-s", "nope", code=2)


@pytest.mark.parametrize("command", ["report", "recommend"])
def test_bad_results_get_a_clear_error(folder, tmp_path, command):
    path, good = tmp_path / "results.parquet", pd.read_parquet(folder / "results.parquet")
    assert "holds no results" in invoke(command, tmp_path, code=2)
    for content in (b"", good.to_parquet()[:-50]):
        path.write_bytes(content)
        assert "cut short" in invoke(command, tmp_path, code=2)
    for table, message in [
        (good[:0], "no rows"),
        (good.drop(columns="objective_suboptimality"), "not from this benchmark"),
        (good.assign(format_version=99), "newer sqrtbench"),
    ]:
        table.to_parquet(path)
        assert message in invoke(command, tmp_path, code=2)


def test_mixed_hardware_and_shared_cores_are_flagged():
    table = results(["a", "b"], ["x"]).query("penalty == 'lasso'")
    is_b = table["solver_name"] == "b"
    alone = table.assign(
        phase="trace",
        host="h",
        started=2.0 * is_b,
        ended=2.0 * is_b + 1,
        **{"system-processor": "P"},
    )
    assert caveats(alone) == []
    assert "shared its cores" in caveats(alone.assign(ended=5.0))[0]
    assert "mix hardware" in caveats(alone.assign(**{"system-processor": is_b.map(str)}))[0]


def test_a_solver_that_solved_nothing_has_no_time_and_no_ratio(tmp_path):
    table = results(["good", "never"], list("xyz"))
    is_slope, is_never = table["penalty"] == "slope", table["solver_name"] == "never"
    table.loc[is_slope | is_never, ["objective_suboptimality", "status"]] = 0.5, "stalled"
    write_results(table, tmp_path / "results.parquet")
    rows = [
        line.split()
        for line in invoke("report", tmp_path).splitlines()
        if " 0 of 3 (3 failed) " in line
    ]
    assert [row[7:] for row in rows] == [["–"] * 3] * 3
    advice = json.loads(invoke("recommend", tmp_path, "--penalty", "lasso", "--json"))
    assert (advice["solver"], advice["verdict"], advice["margin"]) == ("good", "clear", None)


def test_tables_have_one_figure_in_a_cell_with_the_points_in_line(tmp_path):
    write_results(results(list("abcdefghijkl"), list("xyz")), tmp_path / "results.parquet")
    plain, whole = (invoke("report", tmp_path, *flag) for flag in ([], ["--intervals"]))
    for printed, n_cells in ((plain, 9), (whole, 14)):
        lines = [line for line in printed.splitlines() if " 3 of 3 " in line][:12]
        assert {len(line.split()) for line in lines} == {n_cells}
        assert len({line.rindex(".") for line in lines}) == 1
    assert " from " in (tmp_path / "ranking.tex").read_text()
    invoke("report", tmp_path)
    assert " from " not in (tmp_path / "ranking.tex").read_text()
    first, *_ = (tmp_path / "ranking.md").read_text().split("<details>")
    assert "|---|---|---|--:|--:|--:|" in first
    assert "[" not in first


def test_a_report_of_some_solvers_leaves_the_whole_runs_files_alone(tmp_path):
    table = results(["auto", "cd", "m[step=1]", "m[step=2]", "../x"], list("xyz"))
    write_results(table, tmp_path / "results.parquet")
    invoke("report", tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    printed = invoke("report", tmp_path, "-s", "m", "-s", "cd")
    assert {path: path.read_bytes() for path in before} == before
    assert "auto" not in printed
    solvers = pd.read_csv(tmp_path / "only-cd+m" / "summary.csv")["solver"]
    assert set(solvers) == {"cd", "m[step=1]", "m[step=2]"}
    (row, *_) = (line for line in printed.splitlines() if line.startswith("  m[step=2]"))
    assert float(re.search(r"([\d.]+)×", row)[1]) == pytest.approx(2, rel=0.05)
    assert "auto" not in (tmp_path / "only-cd+m" / "ranking.md").read_text()
    invoke("report", tmp_path, "-s", "../x")
    assert len(list(tmp_path.glob("only-x-*/report.html"))) == 1
    assert "no solver 'cdd'. Did you mean 'cd'" in invoke("report", tmp_path, "-s", "cdd", code=2)
