from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from commands import invoke

from sqrtbench.gate.history import add_record
from sqrtbench.gate.trend import read_trend, trends


def record(number, **ratios):
    cases = {solver: {"case": ratio, "unsolved": None} for solver, ratio in ratios.items()}
    return {"commit": f"{99 - number:040}", "depth": number, "date": "", "ratios": cases}


def test_a_drift_of_two_percent_a_commit_is_flagged_and_noise_is_not(tmp_path):
    rng = np.random.default_rng(0)
    for number in range(15):
        noise = rng.lognormal(0, 0.03, 2)
        add_record(
            tmp_path,
            record(
                number, creeping=1.02**number * noise[0], steady=noise[1] * (1 + (number == 14))
            ),
        )
    printed = invoke("track", tmp_path, code=1)
    assert "creeping has slowed" in printed
    assert "steady has slowed" not in printed
    assert "creeping" in (tmp_path / "trend.svg").read_text()


def test_concurrent_writes_lose_nothing(tmp_path):
    records = [record(number % 4, **{f"solver{number // 4}": 1.0}) for number in range(32)]
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda item: add_record(tmp_path, item), records))
    assert trends(tmp_path).notna().to_numpy().sum() == 32


def test_an_interrupted_write_leaves_the_old_record(tmp_path, monkeypatch):
    add_record(tmp_path, record(0, first=1.0))

    def interrupted(path, text, **options):
        path.write_bytes(text[:9].encode())
        raise KeyboardInterrupt

    monkeypatch.setattr("pathlib.Path.write_text", interrupted)
    with pytest.raises(KeyboardInterrupt):
        add_record(tmp_path, record(0, second=1.0))
    assert list(trends(tmp_path)) == ["first"]


def test_steps_are_found_at_their_commits_and_neither_noise_nor_one_odd_commit_is(tmp_path):
    rng, names = np.random.default_rng(1), [f"solver {k}" for k in range(100)]
    for number in range(20):
        noise = dict(zip(names, rng.lognormal(0, 0.02, 100), strict=True))
        stepped = {
            f"{name}, stepped": t * (1.3 if number >= 12 else 1) for name, t in noise.items()
        }
        add_record(tmp_path, record(number, **noise, **stepped, odd=1.0 + (number == 7)))
    found = {(step.solver, step.commit) for step in read_trend(tmp_path, 0.1).steps}
    planted = {(f"{name}, stepped", record(12)["commit"]) for name in names}
    assert len(found & planted) >= 97
    assert len(found - planted) <= 6
    assert "odd" not in dict(found)
