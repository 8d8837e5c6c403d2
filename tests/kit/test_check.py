import subprocess

import pytest
from commands import COMMAND, invoke, write_plugin

from sqrtbench.algorithms.registry import SOLVERS

ONES = "if centred: X, centred, coef = np.column_stack([X, np.ones(n)]), False, np.zeros(p + 1)"
FAULTS = {
    "too large by a factor of √n": {"before": "weight *= np.sqrt(n)"},
    "too small by a factor of √n": {"before": "weight /= np.sqrt(n)"},
    "too large by a factor of n.": {"before": "weight *= n"},
    "too small by a factor of n.": {"before": "weight /= n"},
    "ordinary Lasso": {"before": "root = False"},
    "Slope as a Lasso": {"skips_slope": False},
    "ignores the intercept": {"before": "centred = False"},
    "fits an intercept although": {"before": "centred = True"},
    "intercept is penalised": {
        "before": ONES,
        "after": "if len(coef) > p: coef, self.extra = coef[:p], dict(intercept=coef[p])",
    },
    "modifies its input X": {"before": "if centred: X -= X.mean(axis=0)"},
    "NaN": {"after": "coef[0] = np.nan"},
    "coef has shape (11,), not (12,). Fix": {"after": "coef = coef[1:]"},
    "heavy work in set_objective": {"set_up": "self.gram = X.T @ X"},
    "shortest run does better": {
        "set_up": "self.coef = np.zeros(X.shape[1])",
        "before": "coef = self.coef",
    },
    "remembers its answer": {"before": "coef = self.memory.setdefault(y.tobytes(), coef)"},
    "ZeroDivisionError": {"before": "1 / 0"},
    "no nearer than": {"before": "n_iter = 1"},
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.slow
def test_a_planted_fault_is_named(tmp_path, fault):
    printed = invoke("check", write_plugin(tmp_path / "mine.py", **FAULTS[fault]), code=1)
    (line,) = (line for line in printed.splitlines() if "FAULT" in line)
    assert fault in line


def test_the_plugin_without_a_fault_passes(tmp_path):
    assert "mine passes" in (printed := invoke("check", write_plugin(tmp_path / "mine.py")))
    assert printed.count("one problem after another") == 2


def test_debug_shows_the_whole_traceback_and_stops_at_a_breakpoint(tmp_path):
    plugin = write_plugin(tmp_path / "mine.py", before="breakpoint(); 1 / 0")
    assert "--debug" in invoke("check", plugin, code=1)
    command, typed = [*COMMAND, "check", plugin, "--debug"], "p ('shape', X.shape)\n" + "c\n" * 5
    done = subprocess.run(command, input=typed, capture_output=True, text=True)
    assert done.returncode == 1
    assert "('shape', (50, 12))" in done.stdout + done.stderr
    assert "Traceback" in done.stderr and 'mine.py", line' in done.stderr


@pytest.mark.parametrize("name", [*SOLVERS, "diabetes", "simulated", "qsar"])
@pytest.mark.slow
def test_our_own_plugins_pass(name):
    printed = invoke("check", name)
    assert "passes the check" in printed
    skipped = [line for line in printed.splitlines() if "skips" in line]
    assert all("groups" in line for line in skipped)
    assert bool(skipped) == (name in ("cd", "homotopy", "newton"))


@pytest.mark.parametrize("kind", ["solver", "dataset"])
def test_a_new_plugin_passes_and_nothing_is_overwritten(tmp_path, monkeypatch, kind):
    monkeypatch.chdir(tmp_path)
    invoke("new", kind, "my-idea")
    printed = invoke("check", "my_idea.py")
    assert kind == "dataset" or ("set_path solves" in printed and "set_responses solves" in printed)
    (tmp_path / "my_idea.py").write_text("mine")
    assert "already exists" in invoke("new", kind, "my-idea", code=2)
    assert (tmp_path / "my_idea.py").read_text() == "mine"
    assert "A name is" in invoke("new", kind, "../x", code=2)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("default_rng(0)", "default_rng()", "not repeatable"),
        ('"y": y', '"y": y[1:]', "100 rows"),
        ('"X": X', '"X": X * np.nan', "NaN"),
        ('"true_coef"', '"beta"', "must return"),
    ],
)
def test_a_faulty_dataset_is_named(tmp_path, monkeypatch, old, new, message):
    monkeypatch.chdir(tmp_path)
    invoke("new", "dataset", "mine")
    path = tmp_path / "mine.py"
    path.write_text(path.read_text().replace(old, new))
    assert message in invoke("check", path, code=1)


@pytest.mark.parametrize(
    ("second", "code", "message"),
    [
        ("-y", 0, "with its 2 responses"),
        ("np.random.default_rng().permutation(y)", 1, "not repeatable"),
        ("y * np.nan", 1, "y[:, 1] must be finite"),
    ],
)
def test_every_column_of_y_is_checked(tmp_path, monkeypatch, second, code, message):
    monkeypatch.chdir(tmp_path)
    invoke("new", "dataset", "mine")
    path = tmp_path / "mine.py"
    several = f'"y": np.c_[y, {second}], "true_coef": np.c_[coef, -coef]'
    path.write_text(path.read_text().replace('"y": y, "true_coef": coef', several))
    assert message in invoke("check", path, code=code)
