"""Files stored by released versions must open whole. Add samples; never change one."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from commands import invoke

from sqrtbench.gate.history import trends
from sqrtbench.harness.runs.suite import load_suite

STORED = Path(__file__).with_name("stored")


@pytest.mark.parametrize("kept", ["results.parquet", "jobs"])
def test_a_run_in_format_1_gives_the_summary_that_it_gave(tmp_path, kept):
    source = STORED / "run-1" / kept
    (shutil.copytree if source.is_dir() else shutil.copy)(source, tmp_path / kept)
    invoke("report", tmp_path)
    then, now = (pd.read_csv(folder / "summary.csv") for folder in (STORED / "run-1", tmp_path))
    pd.testing.assert_frame_equal(now[then.columns], then)


def test_a_suite_a_baseline_and_a_history_in_format_1_open():
    suite = load_suite(str(STORED / "suite-1.yml"))
    assert (suite.datasets, suite.time_limit, suite.repetitions) == (["diabetes"], 2, 2)
    invoke("baseline", STORED / "baseline-1.json", "--suite", STORED / "suite-1.yml")
    assert trends(STORED / "history-1")["cd"].tolist() == pytest.approx([1, 1.5])


def test_newer_formats_are_refused(tmp_path):
    (tmp_path / "suite.yml").write_text("# sqrtbench suite, format 99\ndataset: diabetes")
    (tmp_path / "record.json").write_text(json.dumps({"format": 99}))
    baseline = ["baseline", tmp_path / "record.json", "--suite", STORED / "suite-1.yml"]
    for command in (["run", tmp_path / "suite.yml"], ["track", tmp_path], baseline):
        assert "newer sqrtbench" in invoke(*command, code=2)
