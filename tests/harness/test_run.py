"""`sqrtbench run`: what it writes, what it keeps, and how it survives its solvers."""

import numpy as np
import pandas as pd
import pytest
from commands import ONE_CASE, invoke, outcomes, sqrtbench, write_plugin
from known_optima import OPTIMA


def test_every_failure_gets_its_row_and_the_rest_go_on(tmp_path):
    faults = {
        "raises": ("raise KeyError('boom')", "error", "boom"),
        "crashes": ("os.abort()", "error", "signal 6"),
        "greedy": ("np.ones(10**15)", "error", "MemoryError"),
        "diverges": ("coef *= np.nan", "diverged", "nan"),
        "stalls": ("n_iter = 2", "stalled", "settled"),
        # No signal handler runs inside one call of compiled code.
        "hangs": ("sum(range(10**15))", "timeout", "time limit"),
    }
    options = ["-s", "cd"]
    for name, (code, _, _) in faults.items():
        options += ["-s", write_plugin(tmp_path / f"{name}.py", before=f"if n_iter > 2: {code}")]
    printed = sqrtbench("run", *ONE_CASE, *options, "--out", tmp_path, code=1)
    assert "report.html" in printed
    found, table = outcomes(tmp_path), pd.read_parquet(tmp_path / "results.parquet")
    assert found.loc["cd", "status"] == "solved"
    for name, (_, status, reason) in faults.items():
        assert (found.loc[name, "status"], found.loc[name, "seconds"]) == (status, 1)
        assert reason in found.loc[name, "reason"]
        assert table.loc[table["solver_name"] == name, "time"].count() >= 3
    ours = table[table["solver_name"] == "cd"]
    assert ours["objective_value"].min() == pytest.approx(
        OPTIMA["diabetes", "lasso", 0.5], rel=1e-9
    )


@pytest.mark.slow
def test_what_is_valid_is_kept_and_no_edit_leaves_a_stale_curve(tmp_path):
    rng, out = np.random.default_rng(0), tmp_path / "out"
    X, data, helper = rng.standard_normal((30, 4)), tmp_path / "data.npz", tmp_path / "helper.py"
    np.savez(data, X=X, y=X[:, 0] + rng.standard_normal(30))
    helper.write_text("FACTOR = 1")
    plugin = write_plugin(
        tmp_path / "mine.py",
        before="import helper; weight *= helper.FACTOR; n_iter = min(n_iter, 50)",
    )
    command = ["run", "--data", data, *ONE_CASE[2:], "-s", plugin, "--out", out]
    invoke(*command)
    first = outcomes(out)
    assert "Keeping 1 results" in invoke(*command, "-s", "sklearn-lars")
    assert outcomes(out).loc["mine", "seconds"] == first.loc["mine", "seconds"]

    helper.write_text("FACTOR = 0.5")
    assert "replaces" in invoke(*command)
    assert outcomes(out)["status"].to_dict() == {"mine": "stalled", "sklearn-lars": "solved"}
    (earlier,) = (out / "earlier").iterdir()
    assert set(pd.read_parquet(earlier)["status"]) == {"solved"}

    np.savez(data, X=X, y=X[:, 1])
    assert "Keeping 0 results" in invoke(*command)
    assert "Keeping 0 results" in invoke(*command, "--fresh")


def test_peak_memory_and_cold_start_see_what_a_solver_costs(tmp_path):
    plugin = write_plugin(
        tmp_path / "big.py",
        before="np.ones(10**7)",
        set_up="time.sleep(0.3 * self.memory.pop('first', 0))",
    )
    plugin.write_text(plugin.read_text().replace("memory = {}", "memory = {'first': 1}"))
    invoke(
        "run", *ONE_CASE, "--cold-start", "first", "-s", plugin, "--timeout", 30, "--out", tmp_path
    )
    row = pd.read_parquet(tmp_path / "results.parquet").iloc[0]
    assert 70e6 < row["peak_memory"] < 120e6
    assert min(row["cold_start"], row["first_use"]) >= 0.3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nope"], "no suite 'nope'"),
        (["-s", "nope"], "nope"),
        (["-d", "nope"], "nope"),
        (["--timeout", "0"], "timeout must be"),
        (["--cutoff", "1"], "cutoff must be"),
        (["--data", "absent.csv"], "absent.csv"),
        (["--target", "y"], "--data"),
        (["-d", "simulated[design=round]"], "design must be"),
        (["-d", "diabetes", "-o", "sqrt[penalty=slope]", "-s", "skglm"], "nothing to rank"),
    ],
)
def test_bad_input_exits_2(tmp_path, arguments, message):
    assert message in invoke("run", *arguments, "--out", tmp_path, code=2)
