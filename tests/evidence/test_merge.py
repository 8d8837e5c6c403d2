import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from commands import ONE_CASE, invoke, outcomes, write_plugin
from report_size import results

from sqrtbench.evidence.table import write_results

STORED = Path(__file__).parents[1] / "stored"


def run(folder, solvers, datasets, speed=1.0, **columns):
    """Store a run on a machine of some speed, in which solver k takes k + 1 times the first."""
    table = results(solvers, list(datasets)).assign(phase="trace", run_date=folder.name)
    table = table.assign(
        time=table["time"] / speed, **{"system-processor": f"CPU {speed}"} | columns
    )
    write_results(table, folder / "results.parquet")
    return folder


def advice(folder, *options):
    return json.loads(invoke("recommend", folder, "--json", *options))


def test_cases_add_up_and_each_ratio_stays_on_its_machine(tmp_path):
    one, two = (
        run(tmp_path / "one", ["auto", "cd"], "ab"),
        run(tmp_path / "two", ["auto", "cd"], "bc", 10),
    )
    assert "different hardware" in invoke("merge", one, two, "--out", tmp_path / "all")
    found = advice(tmp_path / "all")
    assert (found["verdict"], found["cases"], found["datasets"]) == ("clear", 8, 3)
    assert found["margin"] == pytest.approx(2, rel=0.05)
    assert "b sqrt[penalty=lasso] in two" in set(outcomes(tmp_path / "all")["case"])


def test_solvers_that_never_raced_together_are_not_compared(tmp_path):
    one, two = (
        run(tmp_path / "one", ["auto", "cd"], "abc"),
        run(tmp_path / "two", ["auto", "celer"], "abc", 100),
    )
    printed = invoke("merge", one, two, "--out", out := tmp_path / "all")
    assert "1e-6, in one" in printed
    assert "1e-6, in two" in printed
    assert advice(out)["verdict"] == "not enough evidence"
    assert "never raced beside celer" in advice(out)["sentence"]
    assert advice(out, "-s", "cd", "-s", "celer")["margin"] is None
    pair = advice(out, "-s", "auto", "-s", "celer")
    assert (pair["verdict"], pair["cases"], round(pair["margin"])) == ("clear", 6, 2)


def test_a_run_counts_once_under_any_name_and_in_an_earlier_merge(tmp_path):
    copy, out = shutil.copytree(STORED / "run-2", tmp_path / "copy"), tmp_path / "all"
    (copy / "results.parquet").unlink()
    assert "2 of 3 races" in invoke("merge", STORED / "run-2", copy, STORED / "run-2", "--out", out)
    invoke("report", STORED / "run-2", "--out", tmp_path / "alone")
    then = pd.read_csv(tmp_path / "alone" / "summary.csv")
    pd.testing.assert_frame_equal(pd.read_csv(out / "summary.csv")[then.columns], then)
    for _ in range(2):
        assert "in run-1 were timed one after" in invoke(
            "merge", out, STORED / "run-1", "--out", out
        )
        assert len(pd.read_csv(out / "summary.csv")) == 2 * len(then)
    assert len(list((out / "earlier").iterdir())) == 2
    assert "run of its own" in invoke("merge", out, "--out", copy, code=2)
    assert "no folder" in invoke("merge", out, tmp_path / "absent", "--out", out, code=2)


def test_two_plugins_under_one_name_are_kept_apart(tmp_path):
    for day, code in {"mon": "", "tue": "n_iter += 1", "wed": ""}.items():
        plugin = write_plugin(tmp_path / "mine.py", before=code)
        invoke("run", *ONE_CASE, "-s", plugin, "--timeout", 30, "--out", tmp_path / day)
        if day != "mon":  # As in an older format.
            table = pd.read_parquet(path := tmp_path / day / "results.parquet")
            table.drop(columns=["plugin_hash", "from_file"]).to_parquet(path)
    printed = invoke("merge", *(tmp_path / day for day in ("mon", "tue", "wed")), "--out", tmp_path)
    assert "Different plugins are named mine" in printed
    assert sorted(outcomes(tmp_path).index) == ["mine (mon)", "mine (mon)", "mine (tue)"]
