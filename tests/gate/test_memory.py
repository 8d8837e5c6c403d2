"""The verdict `heavier`. Its plugins run on a clock of their own, so only memory can differ."""

import json
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from commands import invoke, timed_plugin

from sqrtbench.gate.memory import Memory

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux reports memory")
STORED = Path(__file__).parents[1] / "stored"
SUITE = "objective: sqrt[penalty=lasso]\ndataset: simulated[n_features=[5,6]]\ntimeout: 5\n"
LAST_CASE = "simulated[n_features=6] sqrt[penalty=lasso,reg=0.5]"
TAKE = "b'x' * (40_000_000 + os.getpid())"
CHILD = (
    f"[sys.executable, '-Sc', \"import os, sys; x = {TAKE}; print(flush=True); sys.stdin.read()\"]"
)
START = f"import subprocess, sys; child = subprocess.Popen({CHILD}, stdin=-1, stdout=-1); child.stdout.readline()"  # noqa: E501
WARM_UP = "\nSolver.warm_up = lambda self: exec({!r}, globals())\n".format
# The code to add at the end of the file, the code to add to `run`, and the cases that show it.
WAYS = {
    "kept from the import": (f"table = {TAKE}", "", "all cases"),
    "for a moment of the import": (TAKE, "", LAST_CASE.replace("=6", "=5")),
    "kept from warm_up": (WARM_UP(f"table = {TAKE}"), "", "all cases"),
    "for a moment of warm_up": (WARM_UP(TAKE), "", "all cases"),
    "for a moment of one case's run": ("", f"p == 6 and {TAKE}", LAST_CASE),
    "by a child that stays": (START, "", "all cases"),
    "by a child that ends": (
        WARM_UP(f"{START}; time.sleep(0.1); child.communicate()"),
        "",
        "all cases",
    ),
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sqrtbench.harness.race.schedule._DUEL_TURNS", (0, 2, 2))
    Path("suite.yml").write_text(SUITE)
    timed_plugin(Path("base.py"))


def gate(end, before="", *options, code):
    new = timed_plugin(Path("new.py"), before=before)
    new.write_text(f"{new.read_text()}\n{end}\n")
    printed = invoke(
        "gate", "base.py", new, "--suite", "suite.yml", "--out", ".", *options, code=code
    )
    return printed, json.loads(Path("gate.json").read_text())


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.slow
def test_forty_megabytes_more_fail_however_they_are_taken(way):
    end, before, case = WAYS[way]
    (finding,) = (f for f in gate(end, before, code=1)[1]["findings"] if f["verdict"] == "heavier")
    assert finding["case"] == case
    assert finding["memory"]["new"] - finding["memory"]["base"] > 35e6


def test_heavier_is_in_every_output_and_the_json_keeps_its_old_fields():
    printed, record = gate(f"table = {TAKE}", code=1)
    assert "heavier" in printed and "heavier" in Path("gate.md").read_text()
    (failure,) = ElementTree.parse("junit.xml").findall(".//failure")
    assert failure.get("message").startswith("heavier: +")
    old, *_, new = stored = [json.loads(path.read_text()) for path in sorted(STORED.glob("gate-*"))]
    assert record["format"] == new["format"] and record.keys() == new.keys()
    assert record["findings"][0].keys() == new["findings"][0].keys()
    for sample in stored:
        assert record.keys() >= sample.keys()
        assert record["findings"][0].keys() >= sample["findings"][0].keys()
    assert record["findings"][0]["change"].keys() == old["findings"][0]["change"].keys()


def test_a_rise_under_the_threshold_passes_and_is_recorded():
    overall = gate(f"table = {TAKE}", "", "--memory-threshold", 500, code=0)[1]["findings"][0]
    assert overall["memory"]["new"] - overall["memory"]["base"] == pytest.approx(40e6, abs=5e6)


@pytest.mark.slow
def test_what_only_fills_a_cache_once_is_not_a_rise():
    gate(f"os.path.exists('cache') or ({TAKE}, open('cache', 'w'))", code=0)


def test_memory_that_cannot_be_measured_is_not_passed_in_silence(monkeypatch):
    monkeypatch.setattr("sqrtbench.gate.comparison.compare_memory", lambda *_: "nothing tells")
    printed, record = gate("", code=0)
    assert "For mine, memory was not compared." in " ".join(printed.split())
    assert [finding["memory"] for finding in record["findings"]] == [None] * 4


def test_a_rise_must_pass_both_the_share_and_the_floor():
    pairs = (100e6, 115e6), (1000e6, 1050e6), (50e6, 58e6), (115e6, 100e6)
    assert [Memory(*pair).is_heavier(0.1) for pair in pairs] == [True, False, False, False]
