"""What the gate says of a regression's cause, and how often it starts a solver's process."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from commands import CLOCK, invoke, timed_plugin, with_more

from sqrtbench.gate.decision import FEWEST_ROUNDS, USUAL_ROUNDS, decide

SUITE = "objective: sqrt[penalty=lasso,reg=0.1]\ndataset: diabetes\ntimeout: 5\n"
# The plugins' clock is their own, but the profiler's is real.
DAWDLE = "\ndef dawdle(n_iter):\n    time.sleep(0.005)\n    " + CLOCK.format(0.5) + "\n"
# Each process that imports it leaves a mark, by a call that the worker does not take for output.
COUNTED = "\nimport uuid\nos.mkdir(f'starts/{uuid.uuid4()}')\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sqrtbench.harness.race.schedule._DUEL_TURNS", (0, 2, 2))
    Path("suite.yml").write_text(SUITE)
    Path("starts").mkdir()
    timed_plugin(Path("base.py"))


def gate(code=1):
    printed = invoke("gate", "base.py", "new.py", "--suite", "suite.yml", "--out", ".", code=code)
    return printed, json.loads(Path("gate.json").read_text())


def test_dearer_steps_are_laid_on_their_function():
    with_more(timed_plugin(Path("new.py"), before="dawdle(n_iter)"), DAWDLE)
    printed, record = gate()
    assert len(record["findings"]) == 2
    for finding in record["findings"]:
        steps, seconds, (first, *_) = finding["steps"], finding["seconds"], finding["profile"]
        assert steps["base"] == steps["new"] > 1
        expected = {"base": steps["base"] / 1000, "new": 1.5 * steps["base"] / 1000}
        assert seconds == pytest.approx(expected, rel=0.01)
        assert (first["function"], first["base"]) == ("dawdle", 0) and first["new"] >= 0.005
    for text in (printed, Path("gate.md").read_text(), Path("junit.xml").read_text()):
        assert "dawdle" in text


def test_a_loss_of_convergence_shows_as_more_steps():
    new = timed_plugin(Path("new.py"))
    damped = "new = np.sign(pull) * max(abs(pull) - level, 0) / squares[j]"
    new.write_text(new.read_text().replace(damped, f"{damped}; new += 0.8 * (coef[j] - new)"))
    printed, record = gate()
    steps, seconds = (record["findings"][0][key] for key in ("steps", "seconds"))
    assert steps["new"] > 2 * steps["base"]
    assert seconds["new"] / seconds["base"] == pytest.approx(steps["new"] / steps["base"], rel=0.01)
    assert f" to {steps['new']:.0f}" in printed


def test_a_solver_that_is_given_a_tolerance_may_count_its_own_steps():
    for name, factor in (("base", 1), ("new", 2)):
        count = f"n_iter = {factor} * 40; self.extra = dict(steps=n_iter)"
        plugin = timed_plugin(Path(f"{name}.py"), before=count)
        with_more(plugin, "\nSolver.sampling_strategy = 'tolerance'\n")
    assert gate()[1]["findings"][0]["steps"] == {"base": 40, "new": 80}


def test_libraries_that_differ_are_listed_as_text():
    for side, version in (("base", "1.0"), ("new", "2.0<b>")):
        Path(side).mkdir()
        Path(side, "helper.py").write_text(f"__version__ = {version!r}")
        lookup = f"\nimport sys\nsys.path.append({side!r})\nimport helper\n"
        with_more(timed_plugin(Path(f"{side}.py")), lookup)
    printed, record = gate(code=0)
    assert record["versions"] == [{"library": "helper", "base": "1.0", "new": "2.0<b>"}]
    assert "2.0<b>" in printed and "2.0&lt;b>" in Path("gate.md").read_text()
    assert [finding["profile"] for finding in record["findings"]] == [[], []]


@pytest.mark.parametrize(("writes", "n_starts"), [("", 1), ("open('cache', 'w').close()", 2)])
def test_a_dear_start_is_paid_once_unless_it_may_have_filled_a_cache(monkeypatch, writes, n_starts):
    monkeypatch.setattr("sqrtbench.gate.rounds._DEAR_START", 0)
    with_more(timed_plugin(Path("new.py"), "1.5"), COUNTED + writes)
    overall = gate()[1]["findings"][0]
    assert overall["verdict"] == "slower" and overall["memory"] and overall["profile"] is not None
    assert len(list(Path("starts").iterdir())) == n_starts


def test_a_cheap_start_is_paid_in_every_round(monkeypatch):
    monkeypatch.setattr("sqrtbench.gate.rounds._DEAR_START", math.inf)
    with_more(timed_plugin(Path("new.py"), "1.5"), COUNTED)
    rounds = gate()[1]["findings"][0]["change"]["rounds"]
    assert len(list(Path("starts").iterdir())) > rounds >= FEWEST_ROUNDS


def test_a_kept_process_is_still_weighed(monkeypatch):
    monkeypatch.setattr("sqrtbench.gate.rounds._DEAR_START", 0)
    timed_plugin(Path("new.py"), before="b'x' * (40_000_000 + os.getpid())")
    assert "heavier" in {finding["verdict"] for finding in gate()[1]["findings"]}


def verdict_of_kept_processes(rng, truth, luck):
    """Return the first verdict on rounds with 2% of noise, of which the first share their luck."""
    lucks = np.append(np.full(USUAL_ROUNDS, rng.normal(0, luck)), rng.normal(0, luck, 10))
    ratios = math.log(truth) + lucks + rng.normal(0, 0.02, len(lucks))
    for count in range(FEWEST_ROUNDS, len(ratios) + 1):
        change = decide(list(ratios[:count]), 0.05, 2, min(count, USUAL_ROUNDS))
        if change.verdict != "unsure":
            break
    return change.verdict


@pytest.mark.parametrize(
    ("truth", "verdict", "least", "most"),
    [(1, "slower", 0, 0.025), (1.05, "same", 0, 0.05), (1.3, "slower", 1, 1)],
)
def test_the_luck_of_kept_processes_is_allowed_for(truth, verdict, least, most):
    rng = np.random.default_rng(0)
    verdicts = [verdict_of_kept_processes(rng, truth, 0.02) for _ in range(600)]
    assert least <= verdicts.count(verdict) / len(verdicts) <= most
