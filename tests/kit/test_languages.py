"""The solvers that `new` writes in C and in R."""

import json
import os
import shutil
from pathlib import Path

import pytest
from commands import ONE_CASE, invoke, outcomes
from repositories import commit

PROGRAMS = {"c": "cc", "r": "Rscript"}
SOURCES = {"c": Path("mine.c"), "r": Path("mine.R")}
# Each makes the solver answer another problem.
HALVED_WEIGHTS = {
    "c": ("prox(next, weights, step,", "prox(next, weights, step / 2,"),
    "r": ("step * weights)", "step * weights / 2)"),
}
SUITE = "objective: sqrt[penalty=slope]\ndataset: simulated[n_features=5]\ntimeout: 0.3\n"


@pytest.fixture(params=PROGRAMS)
def language(request, tmp_path, monkeypatch):
    if not shutil.which(PROGRAMS[request.param]):
        missing = pytest.fail if os.environ.get("SQRTBENCH_REQUIRE_LANGUAGES") else pytest.skip
        missing(f"{PROGRAMS[request.param]} is not installed")
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("CC", raising=False)
    invoke("new", "solver", "mine", "--language", request.param)
    return request.param


def spoil(language):
    SOURCES[language].write_text(SOURCES[language].read_text().replace(*HALVED_WEIGHTS[language]))


def test_it_passes_the_check_as_written(language):
    assert "It solves Slope with an intercept." in invoke("check", "mine.py")


def test_an_edit_to_the_source_is_run_anew(language):
    arguments = "run", *ONE_CASE, "-s", "mine.py", "--timeout", 0.3, "--out", "out"
    invoke(*arguments)
    assert outcomes(Path("out"))["status"].tolist() == ["solved"]
    spoil(language)
    invoke(*arguments)
    assert outcomes(Path("out"))["status"].tolist() != ["solved"]


@pytest.mark.slow
def test_each_side_of_a_gate_runs_its_own_source(language):
    def verdicts(base, code):
        options = "-s", "mine.py", "--suite", "suite.yml", "--threshold", 10_000, "--json"
        findings = json.loads(invoke("gate", base, *options, code=code))["findings"]
        return {finding["verdict"] for finding in findings}

    commit({".gitignore": "mine.*", "suite.yml": SUITE})
    commit({".gitignore": ""})
    assert verdicts("HEAD~1", 0) == {"same"}  # That commit is lent the plugin with its source.
    spoil(language)
    assert verdicts("HEAD", 1) == {"unsolved"}


def test_a_broken_source_gives_the_languages_own_message(language):
    SOURCES[language].write_text("oops" if language == "r" else "#error oops")
    printed = invoke("check", "mine.py", code=1)
    assert "oops" in printed and SOURCES[language].name in printed


def test_a_missing_program_is_named_with_its_package(language, monkeypatch):
    monkeypatch.setenv("PATH", "nowhere")
    package = {"c": "apt install gcc", "r": "apt install r-base-core"}[language]
    assert package in " ".join(invoke("check", "mine.py", code=2).split())


def test_a_source_file_is_never_overwritten(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.c").write_text("mine")
    assert "mine.c already exists" in invoke("new", "solver", "mine", "--language", "c", code=2)
    assert "for solvers" in invoke("new", "dataset", "mine", "--language", "r", code=2)
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"mine.c": "mine"}
