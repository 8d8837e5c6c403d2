import json

import numpy as np
import pandas as pd
import pytest
from commands import invoke, outcomes
from tables import table_of

from sqrtbench.evidence.publish import publish
from sqrtbench.evidence.recommendation import recommend
from sqrtbench.evidence.summary import summarize
from sqrtbench.evidence.table import complete, write_results

WORK = np.tile(["single", "path", "many"], 6)
DATASETS = np.arange(6).repeat(3)


def sentence(seconds, datasets=DATASETS, **facts):
    return recommend(summarize(table_of(seconds, datasets, **facts), [1e-6]), 1e-6).sentence


def test_each_workload_has_its_default_and_the_first_sentence_names_the_exception(tmp_path):
    seconds = {"a": np.where(WORK == "path", 2.0, 0.001), "b": np.where(WORK == "path", 1.0, 0.01)}
    table = table_of(seconds, DATASETS, workload=WORK, noise=0)
    table["looped"] = (table["solver_name"] == "b") & (table["workload"] == "many")
    write_results(table, tmp_path / "results.parquet")
    whole = json.loads(invoke("recommend", tmp_path, "--json"))
    assert whole["sentence"].endswith("; but b leads on paths, by 2×.")
    assert ". " not in whole["sentence"]
    assert [(w, d["solver"]) for w, d in whole["workloads"].items()] == list(
        zip(WORK, "aba", strict=False)
    )
    paths = json.loads(invoke("recommend", tmp_path, "--json", "--workload", "path"))
    assert (paths["solver"], paths["verdict"], paths["cases"]) == ("b", "clear", 6)
    printed = invoke("report", tmp_path)
    assert "Paths: b (clear), in 1 s a case." in printed
    for text in (
        printed,
        *((tmp_path / name).read_text() for name in ("report.html", "ranking.md")),
    ):
        assert "looped on many responses for b." in text
    assert outcomes(tmp_path).query("looped")["workload"].to_dict() == {"b": "many"}


def test_a_solver_of_the_lasso_alone_is_named_where_it_leads():
    penalties = np.where(DATASETS < 3, "lasso", "slope")
    peer = np.where(penalties == "slope", np.nan, np.where(WORK == "path", 0.005, 0.1))
    found = sentence({"a": 0.01, "peer": peer}, workload=WORK, p_obj_penalty=penalties)
    assert "but peer leads on paths with the Lasso, by" in found


def test_a_tie_with_a_peer_of_the_lasso_alone_is_in_the_headline():
    penalties = np.tile(["lasso", "slope"], 6)
    seconds = {"auto": 0.01, "cd": 0.05, "celer": np.where(penalties == "lasso", 0.0102, np.nan)}
    table = table_of(seconds, range(12), p_obj_penalty=penalties)
    advice = recommend(summarize(table, [1e-6]), 1e-6)
    assert (advice.verdict, advice.runner_up) == ("clear", "cd")
    assert "but celer may be as fast on the Lasso" in advice.sentence
    assert "but celer may be as fast on the Lasso" in str(advice.workloads["single"])


def test_so_is_such_a_tie_on_one_workload():
    penalties = np.where(DATASETS < 3, "lasso", "slope")
    peer = np.where(penalties == "slope", np.nan, np.where(WORK == "path", 0.0102, 1.0))
    found = sentence({"a": 0.01, "b": 0.05, "peer": peer}, workload=WORK, p_obj_penalty=penalties)
    assert "but peer may be as fast on the Lasso (paths)." in found


def test_the_lead_over_the_best_peer_is_taken_case_by_case():
    seconds = {"auto": 0.01, "celer": [0.02, 2.0] * 3, "skglm": [2.0, 0.02] * 3}
    advice = recommend(summarize(table_of(seconds, range(6), noise=0), [1e-6]), 1e-6)
    (lead,) = advice.peer_leads
    assert (lead.penalty, lead.factor, lead.sign) == ("lasso", pytest.approx(2), "")
    assert advice.margin > 15
    assert "best peer on each case, auto is 2× as fast on the Lasso." in advice.sentence


def test_a_leader_by_size_is_named_and_noise_is_not():
    columns = np.array([10] * 4 + [100_000] * 2)
    found = sentence({"a": 0.01, "b": [0.1] * 4 + [0.002] * 2}, range(6), n_features=columns)
    assert "but b leads on large data (n × p over 100,000)" in found
    copies = dict.fromkeys("abcdef", 0.01)
    assert not any(" but " in sentence(copies, workload=WORK, noise=0.1, seed=k) for k in range(5))


def test_an_older_table_has_its_workloads_from_the_objective():
    table = table_of(
        {"a": 0.01}, "xyz", p_obj_path=[None, 20, None], p_obj_responses=[None, None, 5]
    )
    cases = complete(table.drop(columns=["workload", "n_members", "looped"])).drop_duplicates(
        "case"
    )
    assert cases["workload"].tolist() == ["single", "path", "many"]
    assert cases["n_members"].tolist() == [1, 20, 5]
    assert not cases["looped"].any()


def test_an_absent_workload_is_an_error_that_names_those_there_are(tmp_path):
    write_results(table_of({"a": 0.01}, "x"), tmp_path / "results.parquet")
    printed = invoke("recommend", tmp_path, "--workload", "many", code=2)
    assert "no workload 'many'. They hold: single" in printed


def test_a_first_report_is_marked_and_ranks_only_cases_that_all_have_met(tmp_path):
    table = table_of({"a": 0.01, "b": 0.002}, "uvwxyz").assign(jobs_missing=3)
    table = table[(table["solver_name"] == "a") | (table["dataset_name"] < "x")]
    advice = recommend(publish(table, tmp_path), 1e-6)
    assert (advice.solver, advice.cases) == ("b", 3)
    assert advice.sentence.startswith("Unfinished")
    for name in ("report.html", "ranking.md", "ranking.tex"):
        assert "(unfinished)" in (tmp_path / name).read_text()
    assert pd.read_csv(tmp_path / "summary.csv")["unfinished"].all()
    apart = table[(table["solver_name"] == "b") | (table["dataset_name"] >= "x")]
    write_results(apart, tmp_path / "results.parquet")
    assert "unfinished" in invoke("report", tmp_path)
    assert "no such case has been run" in invoke("recommend", tmp_path, code=2)
