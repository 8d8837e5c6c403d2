import numpy as np
import pandas as pd
import pytest
from tables import summary_of, table_of

from sqrtbench.evidence.results import Results
from sqrtbench.evidence.tuning import tunings

SETTINGS = [f"mine[step={step}]" for step in range(1, 21)]


def trial(rng, n_datasets, noise, factors=1.0):
    """Return the tuning of twenty settings, each as lucky as it happens to be in three rounds."""
    logs = np.log(0.05 * np.ones(20) / factors)[:, None, None] + rng.normal(0, 1, (n_datasets, 1))
    logs = logs + rng.normal(0, noise, (20, n_datasets, 3)) + rng.normal(0, noise / 2, (20, 1, 3))
    summary = summary_of(
        dict(zip(SETTINGS, np.exp(logs.mean(axis=2)), strict=True)), range(n_datasets)
    )
    rounds = [dict(enumerate(row)) for row in logs.reshape(-1, 3)]
    ((tuning, _),) = tunings(summary.assign(rounds=rounds), 1e-6)
    return tuning


@pytest.mark.parametrize(("n_datasets", "noise"), [(3, 0.03), (6, 0.3)])
def test_no_winner_is_claimed_among_twenty_identical_settings(n_datasets, noise):
    rng = np.random.default_rng(0)
    found = [trial(rng, n_datasets, noise) for _ in range(20)]
    assert sum(tuning.verdict == "clear" for tuning in found) <= 1
    assert all("cannot be told apart" in t.sentence for t in found if t.verdict != "clear")


@pytest.mark.parametrize("n_datasets", [4, 8])
def test_a_setting_that_is_30_percent_faster_is_found(n_datasets):
    rng, factors = np.random.default_rng(1), np.where(np.arange(20) == 6, 1.3, 1)
    found = [trial(rng, n_datasets, 0.03, factors) for _ in range(20)]
    assert sum((t.best, t.verdict) == ("mine[step=7]", "clear") for t in found) >= 19


def test_the_held_out_time_undoes_the_luck_of_the_best():
    rng, found = np.random.default_rng(2), []
    for _ in range(30):
        seconds = {name: 0.1 * rng.lognormal(0, 0.3, 6) for name in SETTINGS}
        ((tuning, _),) = tunings(summary_of(seconds, range(6)), 1e-6)
        found.append((tuning.seconds, tuning.held_out_seconds))
    in_sample, held_out = np.exp(np.log(found).mean(axis=0))
    assert in_sample < 0.085
    assert held_out == pytest.approx(0.1, rel=0.07)


def test_one_dataset_gives_no_held_out_time_and_no_winner():
    run = Results(table_of({"m[a=1]": 0.01, "m[a=2]": 0.05, "cd": 0.001}, "x"))
    (tuning,) = run.recommend()["tuning"]
    assert (tuning["solver"], tuning["best"], tuning["held_out_seconds"]) == ("m", "m[a=1]", None)
    assert tuning["verdict"] == "not enough evidence"
    assert run.recommend(solvers="cd")["tuning"] == []
    assert run.recommend(solvers="m")["runner_up"] == "m[a=2]"


def test_settings_that_were_all_stopped_have_no_time():
    run = Results(table_of({"m[a=1]": 1.0, "m[a=2]": 2.0, "cd": 0.001}, "xyz", 20))
    (tuning,) = run.recommend()["tuning"]
    assert (tuning["best"], tuning["seconds"]) == (None, None)
    assert "--cutoff none" in tuning["sentence"]


def test_each_parameter_is_drawn_and_the_settings_crowd_nobody_out():
    seconds = {
        f"m[rule={r},step={s}]": 0.01 * s * len(r) for r in ("a", "bb") for s in (1, 2, 4, 8)
    }
    run = Results(table_of(seconds | {"cd": 0.5, "celer": 0.7}, "xyz", noise=0))
    assert [name for name in run.figures if "tuning" in name] == ["tuning-m-rule", "tuning-m-step"]
    line = run.figure("tuning-m-step").axes[0].lines[0]
    assert line.get_xydata() == pytest.approx(np.outer([1, 2, 4, 8], [1, 0.01]))
    names = [label.get_text() for label in run.figure("ranking").axes[0].get_yticklabels()]
    assert names == ["m, best of 8", "cd", "celer"]


def test_a_default_that_the_name_leaves_out_is_read_from_the_table():
    table = table_of({"cd": 0.01, "cd[depth=8]": 0.02}, "x")
    table["p_solver_depth"] = pd.Series({"cd": 5, "cd[depth=8]": 8})[table["solver_name"]].array
    assert Results(table).figure("tuning").axes[0].lines[0].get_xdata().tolist() == [5, 8]
