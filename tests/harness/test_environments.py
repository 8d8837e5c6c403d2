import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from importlib import metadata
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import ONE_CASE, invoke, outcomes, write_plugin
from wheels import write_wheel

import sqrtbench
from sqrtbench.core.cache import cache_folder
from sqrtbench.harness.environments import building, own_wheel, pip_settings
from sqrtbench.harness.environments.building import BuildError, in_own_environment
from sqrtbench.harness.environments.script_block import read_block
from sqrtbench.harness.processes.source import Source

KERNELS = os.environ.get("NUMBA_CACHE_DIR") or str(cache_folder() / "kernels")


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", KERNELS)
    monkeypatch.setenv("SQRTBENCH_CACHE", str(tmp_path / "a cache"))


@pytest.fixture
def empty_builds(monkeypatch):
    def build(environment, base, requirements):
        environment.python.parent.mkdir(parents=True)
        environment.python.touch()

    monkeypatch.setattr(building, "_build", build)


@pytest.fixture
def no_index(tmp_path, monkeypatch):
    """Leave pip's settings with only a folder of stand-ins."""
    for name in ("benchopt", "numpy", "scipy"):
        write_wheel(tmp_path / "links", name, metadata.version(name))
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", f"{tmp_path / 'links'} {tmp_path / 'missing'}")
    return tmp_path / "links"


def plugin(folder, *dependencies, python=""):
    lines = [f"dependencies = {json.dumps(dependencies)}", f'requires-python = "{python}"']
    file = folder / "plugin.py"
    file.write_text("".join(f"# {line}\n" for line in ["/// script", *lines, "///"]))
    return Source(file)


def printed(source, code):
    command, variables = [source.python, "-c", code], os.environ | source.environment
    return subprocess.check_output(command, env=variables, text=True).split()


@pytest.mark.slow
def test_a_real_environment_with_numpy_1(tmp_path, monkeypatch):
    wheel = write_wheel(tmp_path / "my wheels", "tiny", "3.0")
    python = "<3.13"  # NumPy 1 has no wheels for later ones.
    if building.find_python(read_block(plugin(tmp_path, python=python).file).python) is None:
        pytest.skip("no Python here runs NumPy 1")
    source, notes = plugin(tmp_path, "numpy<2", f"tiny @ {wheel.as_uri()}", python=python), []
    ours = str(Path(np.__file__).parents[1])
    monkeypatch.setenv("PYTHONPATH", ours)
    with ThreadPoolExecutor(3) as pool:
        first, *others = pool.map(in_own_environment, [source] * 3, [notes.append] * 3)
    assert others == [first, first]
    assert len(notes) == 1 and "numpy<2" in notes[0]
    code = """
import importlib.util as u, os, benchopt, numpy, scipy.linalg
print(numpy.__version__[0], u.find_spec("numba"), u.find_spec("sqrtbench"))
print(os.path.exists(u.find_spec("tiny").cached), __import__("tiny").__version__)
"""
    assert printed(first, code) == ["1", "None", "None", "True", "3.0"]
    behind = in_own_environment(replace(source, environment={"PYTHONPATH": ours}), pytest.fail)
    assert printed(behind, "import numpy; print(numpy.__version__[0])") == ["1"]

    old = write_plugin(tmp_path / "old.py", before="import tiny; assert np.__version__ < '2'")
    old.write_text(source.file.read_text() + old.read_text())
    invoke("run", *ONE_CASE, "-s", old, "-s", "auto", "--out", tmp_path)
    assert outcomes(tmp_path)["status"].to_dict() == {"auto": "solved", "old": "solved"}
    table = pd.read_parquet(tmp_path / "results.parquet").query("phase == 'race'")
    assert table.groupby("round")["solver_name"].nunique().max() == 2
    assert table.groupby("solver_name")["version-numpy"].first().str[0].tolist() == ["2", "1"]
    assert "old passes" in invoke("check", old)


def test_no_block_changes_nothing(tmp_path):
    source = Source(tmp_path / "plain.py")
    source.file.write_text("# /// other\n# ///\nimport numpy\n")
    assert in_own_environment(source, pytest.fail) is source


def test_a_byte_order_mark_and_crlf_are_read(tmp_path):
    file = plugin(tmp_path, "numpy<2").file
    file.write_bytes(b"\xef\xbb\xbf" + file.read_bytes().replace(b"\n", b"\r\n"))
    assert read_block(file).dependencies == ["numpy<2"]


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        ("# dependencies = []", "after the last"),
        ("# dependencies = [\n# ///", "Invalid"),
        ("# dependencies = 'numpy'\n# ///", "list of strings"),
        ("# dependencies = [' --no-deps']\n# ///", "option"),
        ("# dependencies = ['numpy 2']\n# ///", "no requirement"),
        ("# dependencies = ['./gone.whl']\n# ///", "does not exist"),
        ("# requires-python = 3.11\n# ///", "must be a string"),
        ("# requires-python = 'new'\n# ///", "new"),
        ("# requires-python = '>=4'\n# ///", "requires Python >=4"),
        ("# ///\n\n# /// script\n# ///", "more than one"),
    ],
)
def test_a_bad_block_says_why(tmp_path, body, reason):
    (file := tmp_path / "bad.py").write_text(f"# /// script\n{body}\n")
    with pytest.raises(BuildError, match=reason):
        in_own_environment(Source(file), pytest.fail)


@pytest.mark.parametrize(
    ("needs", "reason"),
    [("absent", "absent was not found"), ("old", "old depend on numpy<1"), (None, "scipy")],
)
def test_a_failed_build_gives_its_cause_and_is_tried_again(tmp_path, no_index, needs, reason):
    write_wheel(no_index, "old", requires=["numpy<1"])
    # With no needs it resolves, but the stand-in for SciPy does not load.
    source, notes = plugin(tmp_path, *filter(None, [needs])), []
    for _ in range(2):
        with pytest.raises(BuildError, match=reason) as caught:
            in_own_environment(source, notes.append)
    assert len(notes) == 2
    assert "\n" not in str(caught.value)


def test_an_interrupted_build_is_made_again(tmp_path, empty_builds):
    source, notes = plugin(tmp_path), []
    built = in_own_environment(source, notes.append)
    Path(built.environment["VIRTUAL_ENV"], "ready").unlink()
    assert in_own_environment(source, notes.append) == built
    assert len(notes) == 2


@pytest.mark.parametrize("form", ["./lib", "lib @ ./lib", "lib[a] @ {url} ; os_name != 'x'"])
def test_a_changed_folder_gets_a_new_environment(tmp_path, empty_builds, form):
    (library := tmp_path / "lib").mkdir()
    (library / "lib.py").write_text("a = 1")
    source = plugin(tmp_path, form.format(url=library.as_uri()))
    first = in_own_environment(source, print)
    for left in ("build", "lib.egg-info", "__pycache__"):
        (library / left).mkdir()
        (library / left / "file").touch()
    assert in_own_environment(source, pytest.fail) == first
    (library / "lib.py").write_text("a = 2")
    assert in_own_environment(source, print) != first


def test_a_changed_wheel_is_installed_anew(tmp_path, no_index):
    write_wheel(no_index, "scipy", "99", "import sys; sys.modules['scipy.sparse'] = sys")
    for answer in "12":
        wheel = write_wheel(tmp_path, "tiny", code=f"print({answer})")
        built = in_own_environment(plugin(tmp_path, wheel.name), print)
        assert printed(built, "import tiny") == [answer]


@pytest.mark.parametrize("needs", ["sqrtbench", "addon"])
def test_sqrtbench_is_always_this_installation(tmp_path, no_index, monkeypatch, needs):
    write_wheel(no_index, "scipy", "99", "import sys; sys.modules['scipy.sparse'] = sys")
    write_wheel(no_index, "sqrtbench", "99")
    write_wheel(no_index, "addon", requires=["sqrtbench"])
    write_wheel(no_index, "numba", "0.61.99")
    files = own_wheel.contents()
    (name,) = (name for name in files if name.endswith("METADATA"))
    lines = files[name].splitlines(keepends=True)
    files[name] = "".join(x for x in lines if "Requires-Dist" not in x or "numba" in x)
    monkeypatch.setattr(own_wheel, "contents", files.copy)
    built = in_own_environment(plugin(tmp_path, needs), print)
    code = "import numba, importlib.util as u; print(u.find_spec('sqrtbench').origin)"
    assert printed(built, code) == sqrtbench.__file__.split()


def test_pips_settings_reach_uv_in_pips_order(tmp_path, monkeypatch):
    for key in [key for key in os.environ if key.startswith(("PIP_", "UV_"))]:
        monkeypatch.delenv(key)
    a, b, c = (tmp_path / name for name in "abc")
    for folder in (a, b, c):
        folder.mkdir()
    (file := tmp_path / "pip.conf").write_text(
        f"[install]\nindex-url = {b.as_uri()}\n[global]\nindex_url = {a.as_uri()}\n"
        f"extra-index-url =\n  {a.as_uri()}\n  {c}\nfind-links = {a}\ncert = {sys.executable}\n"
    )
    monkeypatch.setenv("PIP_CONFIG_FILE", str(file))
    monkeypatch.setenv("PIP_FIND_LINKS", f"{b} {c}")
    options, variables = pip_settings.for_uv()
    assert options == [f"--cert={sys.executable}"]
    assert variables["UV_INDEX_URL"] == b.as_uri()
    assert variables["UV_EXTRA_INDEX_URL"] == f"{a.as_uri()} {c.as_uri()}"
    assert variables["UV_FIND_LINKS"] == f"{b.as_uri()},{c.as_uri()}"


def test_a_failed_build_is_a_row_and_the_run_goes_on(tmp_path, no_index):
    broken = write_plugin(tmp_path / "broken.py")
    broken.write_text(plugin(tmp_path, "absent-package").file.read_text() + broken.read_text())
    printed = invoke("run", *ONE_CASE, "-s", broken, "-s", "cd", "--out", tmp_path, code=1)
    assert "Installing absent-package for broken" in printed
    assert outcomes(tmp_path)["status"].to_dict() == {"broken": "error", "cd": "solved"}
    assert "absent-package" in outcomes(tmp_path).loc["broken", "reason"]
