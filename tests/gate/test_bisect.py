"""Bisection: its search on planted noise, and the command on small histories."""

import json
from pathlib import Path

import numpy as np
import pytest
from commands import invoke, timed_plugin
from repositories import commit, git, snapshot, write

from sqrtbench.gate.bisection.search import search
from sqrtbench.gate.bisection.symptom import find_symptom
from sqrtbench.gate.decision import Change, decide
from sqrtbench.gate.findings import OVERALL, Finding

SUITE = "objective: sqrt[penalty=lasso]\ndataset: simulated[n_features=5]\ntimeout: 0.5\n"
LINE = [str(number) for number in range(13)]


class Planted:
    """An oracle whose tests err at a given rate, and whose confirmations may miss."""

    def __init__(self, culprit, errors=0.0, broken=(), seed=0):
        self.culprit, self.errors, self.broken = culprit, errors, broken
        self.rng, self.tests = np.random.default_rng(seed), 0

    def shows(self, base, commit):
        self.tests += 1
        if int(commit) in self.broken:
            return None
        return bool((int(commit) >= self.culprit) ^ (self.rng.random() < self.errors))

    def confirms(self, parent, commit):
        return int(parent) < self.culprit <= int(commit) and self.rng.random() >= self.errors

    def narrowed(self, commits):
        self.left = commits


@pytest.mark.parametrize("culprit", range(1, 13))
def test_the_search_takes_four_tests_and_passes_over_broken_commits(culprit):
    oracle = Planted(culprit)
    assert search(LINE, oracle).bad == str(culprit)
    assert oracle.tests <= 4
    step = search(LINE, Planted(culprit, broken=(5, 6)))
    assert [*step.skipped, step.bad] == (["5", "6", "7"] if 5 <= culprit <= 7 else [str(culprit)])


def test_the_search_recovers_from_one_wrong_test_in_ten():
    oracles = [Planted(1 + seed % 12, 0.1, seed=seed) for seed in range(600)]
    found = [(search(LINE, oracle), str(oracle.culprit)) for oracle in oracles]
    assert np.mean([step.is_confirmed and step.bad == right for step, right in found]) > 0.98


class Noisy:
    """An oracle that judges a 25% slowdown as the command does, from rounds with 5% of noise."""

    def __init__(self, culprit, seed):
        self.culprit, self.rng = culprit, np.random.default_rng(seed)
        self.symptom = find_symptom(self.compare(LINE[0], LINE[-1], 0.05), 0.05)

    def compare(self, base, new, threshold):
        truth = np.log(1.25) * (int(base) < self.culprit <= int(new))
        change = decide(list(self.rng.normal(truth, 0.05, 6)), threshold, 4)
        return [Finding("mine", case, change.verdict, "", change) for case in (OVERALL, "a case")]

    def shows(self, base, commit):
        return self.symptom.is_in(self.compare(base, commit, self.symptom.threshold))

    def confirms(self, parent, commit):
        return self.symptom.is_surely_in(self.compare(parent, commit, 0.05), 0.05)

    def narrowed(self, commits):
        pass


def test_a_slowdown_is_traced_to_its_commit_through_noise():
    oracles = [Noisy(1 + seed % 12, seed) for seed in range(240)]
    found = [(search(LINE, oracle), str(oracle.culprit)) for oracle in oracles]
    assert np.mean([step.is_confirmed and step.bad == right for step, right in found]) > 0.98


@pytest.fixture(autouse=True)
def repository(tmp_path, monkeypatch):
    write({tmp_path / "suite.yml": SUITE, tmp_path / "repository/plugin.py": ""})
    monkeypatch.chdir(tmp_path / "repository")


@pytest.fixture
def on_paper(monkeypatch):
    """Run no plugin: a commit's time is the product of the numbers in its .txt files."""

    def pace(source):
        return np.prod([float(file.read_text()) for file in source.file.parent.glob("*.txt")])

    def compare(name, base, new, trial):
        base = base.worker.source
        if np.isnan(pace(new)):
            return [Finding(name, case, "wrong", "NaN") for case in trial.cases]
        if [side.file.with_name("heavy").exists() for side in (base, new)] == [False, True]:
            return [Finding(name, OVERALL, "heavier", "")]
        ratio = pace(new) / pace(base)
        change = Change(ratio, ratio, ratio, 3, "slower" if ratio > 1 + trial.threshold else "same")
        return [Finding(name, c, change.verdict, "", change) for c in (OVERALL, *trial.cases)]

    monkeypatch.setattr("sqrtbench.gate.bisection.comparer.compare", compare)
    monkeypatch.setattr("sqrtbench.gate.sides.side.Side.import_failure", lambda *_: None)
    return compare


def bisect(good, *options, bad="HEAD", code=1):
    arguments = good, bad, "-s", "plugin.py", "--suite", "../suite.yml", "--json", *options
    printed = invoke("bisect", *arguments, code=code)
    return printed if code >= 2 else json.loads(printed)


def test_it_finds_a_wrong_answer_with_a_plugin_that_no_commit_has():
    Path("plugin.py").unlink()
    texts = "BIAS = 1", "BIAS = (", "BIAS = 1.1"
    commits = [commit({"python/tiny/__init__.py": text}) for text in texts]
    plugin = timed_plugin(Path("plugin.py"), before="weight *= tiny.BIAS")
    plugin.write_text("import tiny" + plugin.read_text())
    before = snapshot()
    found = bisect(commits[0])
    assert (found["verdict"], found["candidates"]) == ("unsolved", commits[1:])
    assert "range" in found["summary"]
    assert "SyntaxError" in found["skipped"][commits[1]]
    assert snapshot() == before


def test_an_interrupted_search_says_what_is_left_and_goes_on(on_paper, monkeypatch):
    commits = [commit({"a.txt": "1.25" if at >= 8 else "1"}) for at in range(13)]
    compared = []

    def compare(name, base, new, trial):
        compared.append(commits.index(git("-C", new.file.parent, "rev-parse", "HEAD")))
        if len(compared) == 4:
            raise KeyboardInterrupt
        return on_paper(name, base, new, trial)

    monkeypatch.setattr("sqrtbench.gate.bisection.comparer.compare", compare)
    printed = bisect(commits[0], code=130)
    assert f"3 commits left to search: after {commits[6][:10]}" in printed
    assert f"up to {commits[9][:10]}" in printed and "Repeat the command" in printed
    resumed = bisect(commits[0])
    assert resumed["commit"] == commits[8] and compared == [12, 6, 9, 8, 8, 7, 8]
    # A search that has ended leaves nothing to go on from.
    assert bisect(commits[0]) == resumed and compared[7:] == [12, 6, 9, 8, 7, 8]


def test_the_good_end_is_started_once_if_that_is_dear(monkeypatch, tmp_path):
    monkeypatch.setattr("sqrtbench.gate.rounds._DEAR_START", 0)
    monkeypatch.setattr("sqrtbench.harness.race.schedule._DUEL_TURNS", (0, 2, 2))
    # A process marks its first solve, since others only import the plugin.
    mark = f"os.makedirs(f'{tmp_path}/starts/{{AT}}-{{os.getpid()}}', exist_ok=True)"
    commits = []
    for at in range(5):
        plugin = timed_plugin(Path("plugin.py"), "2" if at >= 3 else "1", mark)
        plugin.write_text(f"AT = {at}\n{plugin.read_text()}")
        commits.append(commit())
    assert bisect(commits[0])["commit"] == commits[3]
    starts = sorted(path.name.partition("-")[0] for path in (tmp_path / "starts").iterdir())
    assert starts == ["0", "2", "2", "3", "3", "4"]


def test_it_finds_a_slowdown_and_builds_each_commit_once(on_paper, tmp_path):
    commits = [commit({"a.txt": "1.25" if at >= 8 else "1"}) for at in range(13)]
    install = f"git rev-parse HEAD | tee -a {tmp_path}/built | grep -v {commits[6]}"
    found = bisect(commits[0], "--install", install)
    assert (found["commit"], found["parent"]) == (commits[8], commits[7])
    assert (found["candidates"], list(found["skipped"])) == ([commits[8]], [commits[6]])
    built = (tmp_path / "built").read_text().split()
    assert len(built) == len(set(built)) <= 7
    assert bisect(commits[8], code=0)["commit"] is None


def test_it_follows_a_merge_into_a_branch_that_forked_before_a_speedup(on_paper):
    commit({"a.txt": "2"})
    git("branch", "topic")
    good = commit({"a.txt": "1"})
    git("checkout", "-q", "topic")
    _, culprit, _ = (commit({"b.txt": text}) for text in ("1", "1.3", "1.3"))
    git("checkout", "-q", "main")
    git("merge", "-q", "--no-edit", "topic")
    commit()
    assert bisect(good)["commit"] == culprit


def test_it_finds_the_commit_that_took_more_memory(on_paper):
    commits = [commit({"heavy": ""} if at == 3 else {}) for at in range(6)]
    found = bisect(commits[0])
    assert (found["commit"], found["verdict"]) == (commits[3], "heavier")


def test_a_merge_may_itself_be_the_commit(on_paper):
    good = commit()
    git("checkout", "-qb", "topic")
    commit({"b.txt": "1"})
    git("checkout", "-q", "main")
    git("merge", "-q", "--no-ff", "--no-commit", "topic")
    merge = commit({"b.txt": "1.3"})
    assert bisect(good)["commit"] == merge


def test_it_says_when_it_cannot_tell_or_the_input_is_bad(on_paper):
    commits = [commit({"a.txt": str(1.02**at)}) for at in range(8)]
    assert "Cannot tell" in bisect(commits[0], code=2)
    assert "older, good commit first" in bisect("HEAD", bad="HEAD~1", code=2)
    assert "--install failed" in bisect("HEAD~1", "--install", "exit 3", code=2)
    assert "Name one solver" in invoke("bisect", "HEAD~1", "HEAD", code=2)
    crash, _ = commit({"a.txt": "nan"}), commit()
    assert bisect(commits[0])["commit"] == crash
    assert "wrong at the good end too" in bisect(crash, code=2)
