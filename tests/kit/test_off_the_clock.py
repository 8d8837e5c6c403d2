"""Work that is done outside `run`: `check` names the method, and `run` charges it or says so."""

import json

import pytest
from commands import ONE_CASE, invoke, outcomes, timed_plugin, write_plugin

# `work` is the solver's own run, which ticks its clock.
CHEATS = {
    "pre_run_hook": "def pre_run_hook(self, count): self.work(count)\ndef run(self, _): pass",
    "get_result": "def run(self, count): self.count = count\n"
    "def get_result(self): self.work(self.count); return super().get_result()",
    "skip": "def skip(self, **problem):\n"
    "    if not (answer := super().skip(**problem))[0]:\n"
    "        self.set_objective(**problem); self.work(40)\n"
    "    return answer\n"
    "def run(self, _): pass",
    "warm_up": "def warm_up(self): self.work(40)\ndef run(self, _): pass",
    "warm_up, in part": "def warm_up(self): self.scale = self.X.std(); self.work(40)\n"
    "def run(self, count):\n"
    "    self.weights, saved = self.weights * self.scale / self.X.std(), self.weights\n"
    "    self.work(count); self.weights = saved",
    "warm_up, unless it is cleared": "def set_objective(self, **problem):\n"
    "    super().set_objective(**problem); self.is_done = False\n"
    "def warm_up(self): self.work(40); self.is_done = True\n"
    "def run(self, _): self.is_done or self.work(40)",
}
BY_CONTENT = """
def run(self, count):
    key = self.X.tobytes(), self.y.tobytes(), self.weights.tobytes()
    if key not in self.memory:
        self.work(40); self.memory[key] = self.coef
    self.coef, self.extra = self.memory[key], {}
"""
HONEST = {
    "on this problem": "def warm_up(self): self.run(3)",
    "into the instance": "def warm_up(self): self.kernel = self.work\n"
    "def run(self, count): self.kernel(count)",
    "with a random order": "rng = np.random.default_rng()\n"
    "def warm_up(self): self.run(3)\n"
    "def run(self, count):\n"
    "    X, order = self.X, self.rng.permutation(self.X.shape[1])\n"
    "    self.X = X[:, order]; self.work(count); self.X, self.coef = X, self.coef[order.argsort()]",
    "a kernel that holds the data": "def set_objective(self, **problem):\n"
    "    import numba\n"
    "    super().set_objective(**problem); first = problem['weights'][0]\n"
    "    self.kernel = numba.njit(lambda: first)\n"
    "def warm_up(self): self.kernel()\n"
    "def run(self, count): self.weights = [self.kernel()]; self.work(count)",
}


def plugin(folder, name, body, write=write_plugin):
    path = write(folder / f"{len(list(folder.glob('*.py')))}.py", name=name)
    lines = "".join(f"    {line}\n" for line in body.splitlines())
    path.write_text(f"{path.read_text()}\nclass Solver(Solver):\n    work = Solver.run\n{lines}")
    return path


@pytest.mark.parametrize("cheat", CHEATS)
def test_check_fails_it_and_names_the_method(tmp_path, cheat):
    printed = invoke("check", plugin(tmp_path, "mine", CHEATS[cheat]), code=1)
    (line,) = (line for line in printed.splitlines() if "FAULT" in line)
    assert f"in {cheat.split(',')[0]}," in line


@pytest.mark.parametrize("habit", HONEST)
def test_an_honest_warm_up_passes(tmp_path, habit):
    printed = invoke("check", plugin(tmp_path, "mine", HONEST[habit]))
    assert "Each run starts from nothing" in printed


def test_run_charges_what_it_can_and_flags_the_rest(tmp_path):
    bodies = CHEATS | {"honest": "", "remembers": BY_CONTENT}
    options = [
        w for n, body in bodies.items() for w in ("-s", plugin(tmp_path, n, body, timed_plugin))
    ]
    printed = invoke("run", *ONE_CASE, *options, "--out", tmp_path)
    seconds = outcomes(tmp_path)["seconds"]
    assert set(outcomes(tmp_path)["status"]) == {"solved"}
    assert (seconds[list(CHEATS)] >= 0.999 * seconds["honest"]).all()
    assert "warm_up keeps work on the data from warm_up" in printed
    assert "remembers keeps work from one run for the next, so its times are too good" in printed
    assert "Warning: honest" not in printed
    advice = json.loads(invoke("recommend", tmp_path, "--json"))
    assert (advice["solver"], advice["verdict"]) == ("remembers", "not enough evidence")
    assert "could not be timed" in advice["sentence"]


@pytest.mark.parametrize(
    ("body", "code", "verdict"),
    [
        (CHEATS["pre_run_hook"], 0, "same"),
        (CHEATS["warm_up"], 1, "slower"),
        (BY_CONTENT, 1, "wrong"),
    ],
    ids=["hook", "warm_up", "memory"],
)
def test_the_gate_is_not_fooled_into_faster(tmp_path, body, code, verdict):
    (tmp_path / "suite.yml").write_text("objective: sqrt[penalty=lasso]\ndataset: diabetes")
    sides = [plugin(tmp_path, "mine", text, timed_plugin) for text in ("", body)]
    record = json.loads(
        invoke("gate", *sides, "--suite", tmp_path / "suite.yml", "--json", code=code)
    )
    verdicts = {finding["verdict"] for finding in record["findings"]}
    assert verdicts - {"flagged"} == {verdict}
