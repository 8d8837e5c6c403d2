"""The gate. Its plugins run on a clock of their own, so that no test rests on a timing."""

import itertools
import json
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from commands import invoke, timed_plugin, write_plugin
from repositories import commit, git

from sqrtbench.gate import baseline
from sqrtbench.gate.decision import FEWEST_ROUNDS, decide
from sqrtbench.harness.location import benchmark_folder

CASE = "simulated[n_features={}] sqrt[penalty=lasso,reg=0.5]".format
SUITE = "objective: sqrt[penalty=lasso]\ndataset: simulated[n_features=[5,6,7,8]]\ntimeout: 5\n"


@pytest.fixture(autouse=True)
def suite(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sqrtbench.harness.race.schedule._DUEL_TURNS", (0, 2, 2))
    (tmp_path / "suite.yml").write_text(SUITE)
    return ["--suite", tmp_path / "suite.yml"]


def verdicts(*arguments, code=0):
    findings = json.loads(invoke("gate", *arguments, "--json", code=code))["findings"]
    return {(finding["case"], finding["verdict"]) for finding in findings}


@pytest.mark.parametrize(
    ("change", "code", "expected"),
    [
        ({}, 0, ("all cases", "same")),
        ({"pace": "0.5"}, 0, ("all cases", "faster")),
        ({"pace": "1.1"}, 1, ("all cases", "slower")),
        (
            {"pace": "(1.5 if p == 6 else 0.85)"},
            1,
            (CASE(6), "slower"),
        ),
        (
            {"before": "weight *= 1.03"},
            1,
            (CASE(5), "unsolved"),
        ),
        ({"before": "os.abort()"}, 1, (CASE(8), "wrong")),
    ],
)
def test_two_plugin_files_are_judged(tmp_path, suite, change, code, expected):
    base, new = timed_plugin(tmp_path / "a.py"), timed_plugin(tmp_path / "b.py", **change)
    assert expected in verdicts(base, new, *suite, "--out", "out", code=code)
    assert bool(ElementTree.parse("out/junit.xml").findall(".//failure")) == bool(code)
    assert ("Failed" if code else "Passed") in Path("out/gate.md").read_text()


def test_another_library_is_built_on_each_side_and_its_tree_is_left_alone(tmp_path, suite):
    Path("pace.txt").write_text("1")
    Path("build.py").write_text(
        "import sysconfig\n"
        "path = sysconfig.get_path('purelib') + '/theirs.py'\n"
        "open(path, 'w').write('PACE = ' + open('pace.txt').read())\n"
        "open('built', 'w')\n"
    )
    timed_plugin(tmp_path / "plugin.py", "__import__('theirs').PACE")
    commit()
    Path("pace.txt").write_text("2")
    before = git("status", "--porcelain", "--ignored"), git("worktree", "list")
    found = verdicts("HEAD", "-s", "plugin.py", "--install", "python build.py", *suite, code=1)
    assert ("all cases", "slower") in found
    assert (git("status", "--porcelain", "--ignored"), git("worktree", "list")) == before
    assert "--install failed" in invoke("gate", "HEAD", "--install", "exit 3", code=2)


@pytest.mark.slow
def test_each_side_runs_its_own_library_and_solvers_come_and_go(tmp_path, suite, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)  # It may lead to the real sqrtbench first.
    for folder in ("solvers", "src/sqrtbench"):
        Path(folder).mkdir(parents=True)
    Path("objective.py").touch()
    library = Path("src/sqrtbench/__init__.py")
    library.write_text("PACE = 2")
    timed_plugin(Path("solvers/mine.py"), "__import__('sqrtbench').PACE")
    old = write_plugin(Path("solvers/old.py"))
    commit()
    library.write_text("PACE = 1")
    old.unlink()
    write_plugin(Path("solvers/fresh.py"))
    found = verdicts("HEAD", *suite)
    assert {("all cases", "faster"), ("all cases", "removed"), ("all lasso cases", "new")} <= found
    write_plugin(Path("solvers/fresh.py"), before="root = False")
    assert "ordinary Lasso" in invoke("gate", "HEAD", "-s", "fresh", *suite, code=1)


def test_bad_input_and_an_empty_gate_exit_2(tmp_path, suite, monkeypatch):
    plugin = write_plugin(tmp_path / "a.py")
    assert "not in a git repository" in invoke("gate", "main", code=2)
    Path("b.py").write_text("import absent")
    assert "No module named 'absent'" in invoke("gate", plugin, "b.py", *suite, code=2)
    Path("slope.yml").write_text(SUITE.replace("lasso", "slope"))
    assert "nothing was compared" in invoke("gate", plugin, plugin, "--suite", "slope.yml", code=2)
    commit()
    commit()
    assert "Unknown git ref 'nope'" in invoke("gate", "nope", code=2)
    assert "has the solver 'nope'" in invoke("gate", "HEAD", "-s", "nope", *suite, code=2)
    git("clone", "-q", "--depth=1", tmp_path.as_uri(), "shallow")
    monkeypatch.chdir("shallow")
    assert "shallow" in invoke("gate", "HEAD~1", code=2)


@pytest.mark.parametrize(
    ("slowdown", "threshold", "least", "most"),
    [(1.0, 0.05, 0, 1 / 60), (1.1, 0.05, 0.95, 1), (1.0, 0.02, 0, 1 / 60), (1.05, 0.02, 0.95, 1)],
)
def test_the_decision_meets_its_error_rates_under_two_percent_noise(
    slowdown, threshold, least, most
):
    rng, alarms = np.random.default_rng(0), []
    for _ in range(500):
        logs = list(np.log(slowdown) + rng.normal(0, 0.02, 40))
        looks = (decide(logs[:k], threshold, 2).verdict for k in range(FEWEST_ROUNDS, 41))
        alarms.append(next((v for v in looks if v != "unsure"), "") == "slower")
    assert least <= np.mean(alarms) <= most


def outcomes_of_noise(slowdown, noise, trials):
    """Return the first decided look of each trial of up to 30 rounds, or else the last."""
    rng, found = np.random.default_rng(0), []
    for logs in np.log(slowdown) + rng.normal(0, noise, (trials, 30)):
        for rounds in range(FEWEST_ROUNDS, 31):
            if (change := decide(list(logs[:rounds]), 0.05, 2)).verdict != "unsure":
                break
        found.append(change)
    return found


@pytest.mark.parametrize("noise", [0.01, 0.05])
def test_a_slowdown_by_the_threshold_is_called_the_same_in_under_one_trial_of_twenty(noise):
    assert np.mean([c.verdict == "same" for c in outcomes_of_noise(1.05, noise, 1500)]) < 0.05


@pytest.mark.parametrize(("noise", "rounds"), [(0.01, 3.3), (0.02, 4.5), (0.03, 6.2)])
def test_no_change_is_soon_called_the_same(noise, rounds):
    changes = outcomes_of_noise(1, noise, 500)
    assert np.mean([change.verdict == "same" for change in changes]) >= 0.99
    assert np.mean([change.rounds for change in changes]) <= rounds


def test_rounds_go_on_while_undecided_and_end_with_the_budget(tmp_path, suite):
    # Each process draws its own luck, from the round's seed.
    luck = "1.02 * (1.2 if self._run_context.repetition % 2 else 1 / 1.2)"
    base, new = timed_plugin(tmp_path / "a.py"), timed_plugin(tmp_path / "b.py", luck)
    Path("suite.yml").write_text(SUITE.replace("[5,6,7,8]", "5"))

    def rounds(*options):
        findings = json.loads(invoke("gate", base, new, *suite, "--json", *options))["findings"]
        assert findings[0]["verdict"] == "unsure"
        return findings[0]["change"]["rounds"]

    assert rounds("--threshold", 2, "--budget", 0.01) == FEWEST_ROUNDS
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sqrtbench.gate.decision.is_spent", lambda rounds, *_: rounds == 11)
        assert rounds("--threshold", 2) == 11


def test_track_records_commits(tmp_path, suite):
    write_plugin(tmp_path / "plugin.py")
    commit()
    assert "history: 1" in invoke("track", "history", "HEAD", "-s", "plugin.py", *suite)
    record = json.loads(Path("history", git("rev-parse", "HEAD").strip() + ".json").read_text())
    assert [ratio > 0 for ratio in record["ratios"]["plugin"].values()] == [True] * 4


def test_a_baseline_catches_more_steps_and_lost_cases(suite):
    invoke("baseline", "b.json", "--renew", *suite)
    assert "no longer run" in invoke(
        "baseline", benchmark_folder() / "ci/baseline.json", *suite, code=1
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sqrtbench.algorithms.methods.primal_dual.iterations_per_step", lambda *_: 1)
        assert "primal-dual on" in invoke("baseline", "b.json", *suite, code=1)


@pytest.mark.parametrize(("n_unlucky", "code"), [(5, 0), (6, 1)])
def test_a_baseline_fails_only_if_most_copies_of_a_case_take_longer(
    suite, monkeypatch, n_unlucky, code
):
    monkeypatch.setattr("sqrtbench.gate.baseline.SOLVERS", ["fista"])
    invoke("baseline", "b.json", "--renew", *suite)
    real, tries = baseline.iterates, itertools.count()

    def unlucky_at_first(solver, problem):
        stuck = itertools.repeat((np.zeros(problem.X.shape[1]), None))
        return stuck if next(tries) < n_unlucky else real(solver, problem)

    monkeypatch.setattr(baseline, "iterates", unlucky_at_first)
    invoke("baseline", "b.json", *suite, code=code)
