"""The suite whose cases are drawn anew for each seed."""

import json
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from commands import invoke

from sqrtbench.data.designs import DESIGNS
from sqrtbench.harness.errors import InputError
from sqrtbench.harness.patterns import read_options
from sqrtbench.harness.runs.plan import load_scorers, pair_up
from sqrtbench.harness.runs.random_cases import draw_cases
from sqrtbench.harness.runs.suite import Suite, load_suite

BRIEFLY = ["-s", "auto", "--repetitions", "1", "--cold-start", "no"]


def parameters(case):
    dataset, objective = (read_options(pattern.partition("[")[2][:-1]) for pattern in case)
    return dataset | objective


def workload(case):
    if "path" in case:
        return "path"
    return "many" if "responses" in case or "n_responses" in case else "single"


def own_suite(folder, text):
    (file := folder / "mine.yml").write_text(f"timeout: 5\n{text}\n")
    return str(file)


def test_a_seed_gives_the_cases_that_it_always_gave():
    assert draw_cases(32, 0)[31] == (
        "simulated[design=independent,n_samples=180,n_features=560,seed=31,n_re"
        "sponses=40,n_nonzero=22,signal=gaussian,noise=gaussian,snr=67.0,intercept=0.0]",
        "sqrt[penalty=slope,reg=0.34]",
    )


def test_every_seed_has_its_share_of_each_kind_and_no_case_of_another():
    seeds = set()
    for seed in range(200):
        cases = [parameters(case) for case in draw_cases(32, seed)]
        assert Counter((workload(case), case["penalty"]) for case in cases) == {
            (kind, penalty): count
            for kind, count in {"single": 8, "path": 4, "many": 4}.items()
            for penalty in ("lasso", "slope")
        }
        assert {case["design"] for case in cases} == set(DESIGNS)
        entries = [case["n_samples"] * case["n_features"] for case in cases]
        assert max(entries) > 30 * min(entries)
        assert all(case.get("n_nonzero", 5) <= case["n_features"] for case in cases)
        seeds |= {case["seed"] for case in cases}
    assert len(seeds) == 200 * 32


def test_more_cases_extend_fewer():
    assert draw_cases(100, 7)[:32] == draw_cases(32, 7)


def test_the_bundled_suite_has_only_its_drawn_cases_and_its_seed_is_0():
    assert load_suite("random") == load_suite("random", 0) != load_suite("random", 1)
    assert [len(objectives) for _, objectives in pair_up(load_suite("random"))] == [1] * 32


def test_a_suite_may_have_cases_of_its_own_too(tmp_path):
    suite = load_suite(own_suite(tmp_path, "dataset: wine\n#> random: 3"))
    assert [dataset.name for dataset, _ in pair_up(suite)] == ["wine", *["simulated"] * 3]
    chosen = load_suite("random").with_cases(["diabetes"], [])
    assert [dataset.name for dataset, _ in pair_up(chosen)] == ["diabetes"]


def test_the_name_of_a_case_selects_it_again(tmp_path):
    for name, scorer in load_scorers(load_suite(own_suite(tmp_path, "#> random: 3"), 1)).items():
        dataset, objective = name.split()
        again = load_scorers(Suite("", [objective], [dataset], [], 1, 1))
        assert {key: case.digest for key, case in again.items()} == {name: scorer.digest}


def test_a_pattern_can_ask_for_no_noise():
    suite = Suite("", ["sqrt[penalty=lasso]"], ["simulated[snr=inf]"], [], 1, 1)
    (scorer,) = load_scorers(suite).values()
    assert np.allclose(scorer.problem.X @ scorer.true_coef[:, 0], scorer.problem.y)


@pytest.mark.parametrize("count", ["0", "1001", "-3", "2.5", "many", "", "9" * 5000], ids=len)
def test_a_bad_count_is_refused_with_the_limit(tmp_path, count):
    with pytest.raises(InputError, match="from 1 to the limit of 1,000"):
        load_suite(own_suite(tmp_path, f"#> random: {count}"))


def test_a_seed_that_would_do_nothing_is_refused(tmp_path):
    assert "quick has none" in invoke("run", "--seed", 0, code=2)
    assert "takes their place" in invoke("run", "random", "--seed", 1, "-d", "wine", code=2)
    assert "gate has none" in invoke("baseline", tmp_path / "b.json", "--seed", 1, code=2)
    assert "gate has none" in invoke("track", tmp_path, "HEAD", "--seed", 1, code=2)
    assert "gate has none" in invoke("bisect", "a", "b", "-s", "cd", "--seed", 1, code=2)


@pytest.mark.slow
def test_seeds_get_folders_of_their_own_and_merge(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    suite = own_suite(tmp_path, "#> random: 2")
    invoke("run", suite, *BRIEFLY)
    invoke("run", suite, "--seed", 1, *BRIEFLY)
    invoke("merge", "outputs/mine", "outputs/mine-1", "--out", "both")
    table = pd.read_parquet("both/results.parquet")
    assert set(table["p_dataset_seed"]) == {0, 1, 1000, 1001}
    assert json.loads(invoke("recommend", "both", "--json"))
