"""Files stored by released versions must open whole. Add samples; never change one."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from commands import ONE_CASE, invoke, outcomes

from sqrtbench import load
from sqrtbench.gate.history import add_record
from sqrtbench.gate.trend import trends
from sqrtbench.harness.runs.plan import load_scorers
from sqrtbench.harness.runs.suite import load_suite

STORED = Path(__file__).with_name("stored")
# What is worked out from the measurements, and is now worked out better.
ESTIMATES = ["seconds_low", "seconds_high", "behind"]


def assert_same_summary(stored, written):
    then, now = (pd.read_csv(folder / "summary.csv") for folder in (stored, written))
    measured = then.columns.drop(ESTIMATES, errors="ignore")
    pd.testing.assert_frame_equal(now[measured], then[measured])
    for column in then.columns.intersection(ESTIMATES):
        assert now[column][then[column].notna()].notna().all()
    has_interval = now["seconds_low"].notna()
    assert now["seconds"].between(now["seconds_low"], now["seconds_high"])[has_interval].all()
    return now


@pytest.mark.parametrize("run", ["run-1", "run-2", "run-4", "run-5"])
@pytest.mark.parametrize("kept", ["results.parquet", "jobs"])
def test_a_stored_run_gives_the_summary_that_it_gave(tmp_path, run, kept):
    source = STORED / run / kept
    (shutil.copytree if source.is_dir() else shutil.copy)(source, tmp_path / kept)
    assert ("not raced" in invoke("report", tmp_path)) == (run == "run-1")
    assert ("not raced" in invoke("recommend", tmp_path)) == (run == "run-1")
    assert_same_summary(STORED / run, tmp_path)


def test_a_stored_merged_run_gives_the_summary_that_it_gave(tmp_path):
    invoke("report", STORED / "run-3", "--out", tmp_path)
    now = assert_same_summary(STORED / "run-3", tmp_path)
    assert set(now["run"]) == {"run-1", "run-2"}


@pytest.mark.parametrize("is_finished", [True, False])
def test_resuming_into_a_run_in_format_1_loses_nothing(tmp_path, is_finished):
    shutil.copytree(STORED / "run-1", tmp_path, dirs_exist_ok=True)
    if not is_finished:
        (tmp_path / "results.parquet").unlink()
    invoke("run", STORED / "suite-1.yml", "-s", "cd", "--cold-start", "no", "--out", tmp_path)
    assert outcomes(tmp_path)["status"].to_dict() == {"cd": "solved"}
    (earlier,) = (tmp_path / "earlier").iterdir()
    invoke("report", earlier, "--out", tmp_path / "again")
    assert_same_summary(STORED / "run-1", tmp_path / "again")


def test_plugins_copied_from_the_first_release_still_run(tmp_path):
    old = STORED / "plugins-1"
    options = "-s", old / "cd.py", "-s", old / "sklearn_lasso.py", *ONE_CASE[2:]
    invoke("run", "-d", f"{old / 'diabetes_poly.py'}[degree=2]", *options, "--out", tmp_path)
    assert outcomes(tmp_path)["status"].to_dict() == {"cd": "solved", "sklearn-lasso": "solved"}


def test_a_history_goes_on_across_formats_with_no_step_between_them(tmp_path):
    for version in (1, 2):
        shutil.copytree(STORED / f"history-{version}", tmp_path, dirs_exist_ok=True)
    assert trends(tmp_path)["cd"].tolist() == pytest.approx([1, 1.5, 1.5, 3])
    # Timing an old commit again keeps what it had, and links the two parts.
    case = "diabetes sqrt[penalty=slope,reg=0.5]"
    add_record(
        tmp_path, {"commit": "2" * 40, "depth": 2, "date": "", "ratios": {"cd": {case: 0.25}}}
    )
    assert trends(tmp_path)["cd"].tolist() == pytest.approx([1, 1.5, 3, 6])


def test_a_suite_a_baseline_and_a_history_in_format_1_open():
    suite = load_suite(str(STORED / "suite-1.yml"))
    assert (suite.datasets, suite.time_limit, suite.repetitions) == (["diabetes"], 2, 2)
    invoke("baseline", STORED / "baseline-1.json", "--suite", STORED / "suite-1.yml")
    assert trends(STORED / "history-1")["cd"].tolist() == pytest.approx([1, 1.5])


def test_a_suite_in_format_2_keeps_its_blocks_apart():
    assert set(load_scorers(load_suite(str(STORED / "suite-2.yml")))) == {
        "diabetes sqrt[penalty=slope,reg=0.5]",
        "wine sqrt[penalty=lasso,reg=0.1]",
        "breast-cancer sqrt[penalty=lasso,reg=0.1]",
    }


def test_a_suite_in_format_3_and_its_run_keep_the_cutoff_and_the_workloads():
    assert load_suite(str(STORED / "suite-3.yml")).cutoff == 3
    run = load(STORED / "run-4")
    assert set(run.times["workload"]) == {"single", "path", "many"}
    assert run.times.query("status == 'behind'")["seconds"].isna().tolist() == [True] * 2


def test_a_suite_in_format_4_and_its_run_keep_the_budget():
    assert load_suite(str(STORED / "suite-4.yml")).budget == 20
    run = load(STORED / "run-5")
    assert set(run.table["budget"]) == {20}
    assert run.summary["resume"].max().endswith("--budget 40")


def test_newer_formats_are_refused(tmp_path):
    (tmp_path / "suite.yml").write_text("# sqrtbench suite, format 99\ndataset: diabetes")
    (tmp_path / "record.json").write_text(json.dumps({"format": 99}))
    baseline = ["baseline", tmp_path / "record.json", "--suite", STORED / "suite-1.yml"]
    (tmp_path / "run" / "jobs").mkdir(parents=True)
    shutil.copy(tmp_path / "record.json", tmp_path / "run" / "jobs" / "plan.json")
    for command in (
        ["report", tmp_path / "run"],
        ["run", tmp_path / "suite.yml"],
        ["track", tmp_path],
        baseline,
    ):
        assert "newer sqrtbench" in invoke(*command, code=2)
