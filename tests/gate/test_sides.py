"""Each side of a gate is a whole copy, and runs its own code."""

import contextlib
import importlib.util
import json
import os
import pickle
import shutil
import site
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from commands import invoke, write_plugin
from repositories import commit, git, snapshot, write
from wheels import write_wheel

import sqrtbench
from sqrtbench.gate.sides.origins import OriginError
from sqrtbench.gate.sides.side import bundled_solvers, open_side
from sqrtbench.harness.errors import InputError

SUITE = "objective: sqrt[penalty=lasso]\ndataset: simulated[n_features=5]\ntimeout: 5\n"
# As editable installs do: setuptools adds a hook last, and meson-python first, where it rebuilds.
HOOK = """
import sys, importlib.util
class Finder:
    @classmethod
    def find_spec(cls, name, path=None, target=None):
        if name in {files!r}:
            {effect}
            return importlib.util.spec_from_file_location(name, {files!r}[name])
sys.meta_path.insert({at}, Finder)
"""


@pytest.fixture(autouse=True)
def packages(tmp_path, monkeypatch):
    """Enter an empty folder, and return one that stands for the user's site-packages."""
    folder, sites = tmp_path / "packages", site.getsitepackages()
    write({tmp_path / "suite.yml": SUITE, folder / "empty.pth": ""})
    (tmp_path / "repository").mkdir()
    monkeypatch.chdir(tmp_path / "repository")
    monkeypatch.setattr(site, "getsitepackages", lambda: [str(folder), *sites])
    return folder


def side(spec, install=None):
    return open_side(spec, Path(tempfile.mkdtemp(dir=Path.cwd().parent)), install)


def run(opened, code):
    """Return what code prints on a side, and have the side verify what that loaded."""
    report = (
        "import json, sys; "
        "print(json.dumps({n: getattr(m, '__file__', None) for n, m in sys.modules.items()}))"
    )
    done = subprocess.run(
        [opened.runner.python, "-BP", "-c", f"{code}\n{report}"],
        env=os.environ | opened.runner.environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    *printed, modules = done.stdout.splitlines()
    pickle.loads(pickle.dumps(opened.runner.verify))(json.loads(modules))
    return "\n".join(printed)


def versions(file, module="tiny", first=""):
    """Commit a library, change it, and return the version that each side imports."""
    commit({file: "V = 'old'"})
    write({file: "V = 'new'"})
    before = snapshot()
    found = [run(side(s), f"{first}\nimport {module}; print({module}.V)") for s in ("HEAD", None)]
    assert snapshot() == before
    return found


def gate(*arguments, code=0):
    printed = invoke("gate", *arguments, "--suite", "../suite.yml", "--json", code=code)
    return printed if code == 2 else json.loads(printed)["findings"]


@pytest.mark.parametrize(
    ("file", "module", "entry"),
    [
        ("python/tiny/__init__.py", "tiny", "python"),
        ("lib/tiny.py", "tiny", "lib"),
        ("projects/a/src/acme/tiny/core.py", "acme.tiny.core", "projects/a/src"),
    ],
)
@pytest.mark.parametrize("way", ["pth", "PYTHONPATH", "sys.path", "copy", "link"])
def test_each_side_imports_its_own_library(packages, monkeypatch, file, module, entry, way):
    top = Path(file).relative_to(entry).parts[0]
    if way == "pth":
        write({packages / "easy-install.pth": str(Path(entry).resolve())})
    elif way == "PYTHONPATH":
        monkeypatch.setenv("PYTHONPATH", entry)
    elif way == "copy":
        write({packages / Path(file).relative_to(entry): "V = 'installed'"})
    elif way == "link":
        (packages / top).symlink_to(Path(entry, top).resolve())
    first = f"import sys; sys.path.insert(0, {str(Path(entry).resolve())!r})" * (way == "sys.path")
    assert versions(file, module, first) == ["old", "new"]


@pytest.mark.parametrize(
    ("file", "at", "effect"),
    [("lib/__init__.py", 99, "pass"), ("python/tiny/__init__.py", 0, "open('rebuilt', 'w')")],
)
def test_import_hooks_lead_to_the_copy(packages, file, at, effect):
    hook = HOOK.format(files={"tiny": str(Path(file).resolve())}, at=at, effect=effect)
    write({packages / "_editable_tiny.py": hook, packages / "tiny.pth": "import _editable_tiny"})
    assert versions(file) == ["old", "new"]


def test_a_hook_does_not_supply_what_the_copy_has_not_built(packages):
    files = {"tiny.built": str(packages / "built.py")}
    hook = HOOK.format(files=files, at=0, effect="pass")
    write({packages / "hook.py": hook, packages / "a.pth": "import hook", files["tiny.built"]: ""})
    commit({"python/tiny/__init__.py": ""})
    assert (
        run(side("HEAD"), "import importlib.util as u; print(u.find_spec('tiny.built'))") == "None"
    )


def test_namesakes_and_a_virtualenv_in_the_repository_are_not_the_library(packages):
    inside = Path(".venv/lib/other").resolve()
    commit({"plugins/peer.py": "V = 'plugin'", "tests/dependency/__init__.py": "V = 'mock'"})
    write({".venv/pyvenv.cfg": "", inside / "dependency/__init__.py": "V = 'real'"})
    write({packages / "a.pth": str(inside), packages / "peer/__init__.py": "V = 'real'"})
    opened = side(None)
    assert run(opened, "import peer, dependency; print(peer.V, dependency.V)") == "real real"
    assert not (opened.root / ".venv").exists()


def test_an_outside_plugins_helper_and_an_unrelated_module_are_left_alone(packages):
    commit({"scripts/helper.py": "V = 'script'", "scripts/progress.py": "def main(): pass"})
    write({"../outside/helper.py": "V = 'helper'", packages / "progress.py": "V = 'real'"})
    code = "import sys; sys.path.append('../outside'); import helper, progress"
    assert run(side("HEAD"), f"{code}; print(helper.V, progress.V)") == "helper real"


def test_code_that_is_not_the_sides_own_is_refused(packages):
    commit({"a/twice/__init__.py": "", "b/twice/__init__.py": "", "lib/__init__.py": ""})
    about = packages / "tiny-1.dist-info"
    write(
        {
            about / "METADATA": "Name: tiny",
            about / "RECORD": "tiny/__init__.py,,",
            about / "direct_url.json": json.dumps({"url": Path.cwd().as_uri(), "dir_info": {}}),
            packages / "tiny/__init__.py": "",
            packages / "twice/__init__.py": "",
        }
    )
    opened, native = side("HEAD"), str(Path("build/libtiny.so").resolve())
    for name in ("tiny", "twice"):
        with pytest.raises(OriginError, match=r"an installed copy.*--install"):
            run(opened, f"import {name}")
    with pytest.raises(OriginError, match=r"libtiny\.so, which is in the working tree"):
        opened.runner.verify({native: native})
    command = "cp -r lib $(python -c 'import site; print(site.getsitepackages()[0])')/tiny"
    run(side("HEAD", command), "import tiny")


@pytest.mark.parametrize("is_from_the_copy", [True, False])
def test_a_plugins_own_environment_must_get_the_library_from_the_copy(
    tmp_path, monkeypatch, is_from_the_copy
):
    monkeypatch.setenv("SQRTBENCH_CACHE", str(tmp_path))
    commit({"pyproject.toml": "[project]\nname = 'tiny'", "tiny.py": ""})
    opened, packages = side("HEAD"), tmp_path / "environments/a/lib/python3/site-packages"
    files = {"METADATA": "Name: tiny", "RECORD": "tiny.py,,"}
    if is_from_the_copy:
        files["direct_url.json"] = json.dumps({"url": opened.root.as_uri()})
    write({packages / "tiny-1.dist-info" / name: text for name, text in files.items()})
    write({packages / "tiny.py": ""})
    refusal = pytest.raises(OriginError, match="script block")
    with contextlib.nullcontext() if is_from_the_copy else refusal:
        opened.runner.verify({"tiny": str(packages / "tiny.py")})


def test_sqrtbench_may_be_the_library_while_it_drives_the_plugin(packages, monkeypatch):
    harness = Path("src/sqrtbench/harness").resolve()
    monkeypatch.setattr(sqrtbench.harness, "__file__", str(harness / "__init__.py"))
    monkeypatch.setenv("PYTHONPATH", "src")
    write({harness / "workers/driver.py": ""})
    first = f"import sys; sys.path.append({str(harness / 'workers')!r}); import driver"
    assert versions("src/sqrtbench/__init__.py", "sqrtbench", first) == ["old", "new"]
    assert "auto" in bundled_solvers()


@pytest.mark.parametrize("ignored", ["", "bench/"])
def test_a_plugin_is_lent_with_its_helpers_but_not_the_library(ignored):
    commit({"old/tiny/__init__.py": "V = 'old'", ".gitignore": ignored})
    write(
        {
            "bench/plugin.py": "import helper, tiny; 'libtiny.so'",
            "bench/helper.py": "from parts import a; 'settings.json'",
            **{f"bench/{n}": "" for n in ("parts/a.py", "settings.json", "tiny.py", "libtiny.so")},
        }
    )
    base = side("HEAD")
    (source,) = base.solvers(["bench/plugin.py"]).values()
    lent = {path.name for path in source.file.parent.iterdir()}
    assert lent == {"plugin.py", "helper.py", "parts", "settings.json"}
    assert not base.has(source)


@pytest.mark.parametrize("plugin", ["plugin.py", "../plugin.py"])
def test_a_plugin_that_the_base_lacks_runs_on_both_libraries(plugin):
    commit({"python/tiny/__init__.py": "BIAS = 1"})
    write({"python/tiny/__init__.py": "BIAS = None"})
    write_plugin(Path(plugin), before="weight *= __import__('tiny').BIAS")
    assert [f["verdict"] for f in gate("HEAD", "-s", plugin, code=1)] == ["wrong"]


@pytest.mark.parametrize(
    ("top", "why"), [("from tiny import BIAS", "failed to import"), ("", "solves no case")]
)
def test_a_plugin_that_cannot_run_on_the_base_is_new_and_that_is_said(monkeypatch, top, why):
    monkeypatch.setattr("sqrtbench.gate.judge.judge_newcomers", lambda *_: [])
    commit({"tiny.py": ""})
    plugin = write_plugin(Path("plugin.py"), before="weight *= __import__('tiny').BIAS")
    write({"tiny.py": "BIAS = 1", plugin: top + plugin.read_text()})
    (finding,) = gate("HEAD", "-s", plugin)
    assert finding["verdict"] == "new"
    assert why in finding["detail"]


def test_a_missing_generated_file_calls_for_install(packages):
    commit({".gitignore": "_version.py", "lib/_version.py": "", "plugin.py": "import _version"})
    write({packages / "a.pth": str(Path("lib").resolve())})
    assert "--install" in gate("HEAD", "-s", "plugin.py", code=2)


def test_install_reaches_only_the_side_however_pip_is_called(tmp_path, monkeypatch):
    wheel = write_wheel(tmp_path / "wheels", "sqrtbench_stray")
    commit({"a.txt": ""})
    monkeypatch.setenv("PIP_TARGET", str(tmp_path / "elsewhere"))
    monkeypatch.setenv("PIP_USER", "1")
    command = f"{sys.executable} -m pip install -q --no-index {wheel}"
    open_side("HEAD", tmp_path / "side", f"{command} && pip3.{sys.version_info.minor} --version")
    assert [
        path.relative_to(tmp_path).parts[0] for path in tmp_path.rglob("sqrtbench_stray.py")
    ] == ["side"]
    assert importlib.util.find_spec("sqrtbench_stray") is None

    (tmp_path / "pip.conf").write_text(f"[install]\ntarget = {tmp_path / 'elsewhere'}\n")
    monkeypatch.setenv("PIP_CONFIG_FILE", str(tmp_path / "pip.conf"))
    with pytest.raises(InputError, match="configured with a target"):
        open_side("HEAD", tmp_path / "other", command)


def test_templates_and_hidden_files_are_not_solvers():
    files = "a.py", "template_solver.py", "._a.py", "_helper.py"
    commit({"objective.py": ""} | {f"solvers/{name}": "" for name in files})
    assert list(side("HEAD").solvers([])) == ["a"]


def test_results_are_not_sides():
    commit({"run/results.parquet": "", "docs/a.md": ""})
    for spec in ("run", "run/results.parquet"):
        assert "holds the results of a run" in gate(spec, spec, code=2)
    assert "neither a git ref" in gate("docs", code=2)
    git("branch", "docs")
    assert side("docs").root


def clone(monkeypatch, *options):
    """Make two commits, and enter a clone of them."""
    commit({"a/one.txt": "old", "b/two.txt": "two"})
    git("checkout", "-qb", "feature")
    commit({"a/one.txt": "new"})
    git("config", "uploadpack.allowFilter", "true")
    monkeypatch.delenv("GIT_NO_LAZY_FETCH", raising=False)
    git("clone", "-q", *options, Path.cwd().as_uri(), "../clone")
    monkeypatch.chdir("../clone")


@pytest.mark.parametrize(
    "options",
    ["--filter=blob:none", "--filter=tree:0", "--filter=blob:none --sparse", "--depth=1"],
)
def test_each_side_of_a_thin_clone_is_whole(monkeypatch, options):
    clone(monkeypatch, "--no-single-branch", *options.split())
    before = snapshot()
    for spec, text in (("origin/main", "old"), ("main", "old"), (None, "new")):
        root = side(spec).root
        assert [(root / name).read_text() for name in ("a/one.txt", "b/two.txt")] == [text, "two"]
    assert snapshot() == before


@pytest.mark.parametrize("omitted", ["blob:none", "tree:0"])
def test_a_partial_clone_without_its_remote_is_refused(monkeypatch, omitted):
    clone(monkeypatch, f"--filter={omitted}")
    shutil.rmtree("../repository")
    with pytest.raises(InputError, match="is not whole"):
        side("HEAD~1")


def test_a_build_can_ask_git_for_the_version_even_under_a_hook(monkeypatch):
    commit({"a.txt": "", "gone.txt": ""})
    git("tag", "-am", "A release", "v1.0")
    commit()
    Path("gone.txt").unlink()
    expected = {"v1.0": "v1.0", None: git("describe", "--dirty")}
    monkeypatch.setenv("GIT_DIR", str(Path(".git").resolve()))
    before = snapshot()
    for spec, version in expected.items():
        root = side(spec, "git describe --dirty >version && git tag built").root
        assert (root / "version").read_text().strip() == version
    assert snapshot() == before


def test_nested_submodules_are_at_each_sides_commit_without_their_remotes():
    for name in ("inner", "outer"):
        commit({"v.txt": "old"}, f"../{name}")
    git("-C", "../outer", "submodule", "-q", "add", Path("../inner").resolve(), "inner")
    commit(folder="../outer")
    commit()
    git("submodule", "-q", "add", Path("../outer").resolve(), "outer")
    git("submodule", "-q", "update", "--init", "--recursive")
    commit()
    for name in ("inner", "outer"):
        shutil.rmtree(f"../{name}")
    for folder in ("outer/inner", "outer", "."):
        commit({"v.txt": "new"}, folder)
    write({"outer/inner/v.txt": "edited"})
    before = snapshot()
    for spec, text in (("HEAD~1", "old"), ("HEAD", "new"), (None, "edited")):
        assert (side(spec).root / "outer/inner/v.txt").read_text() == text
    assert snapshot() == before
    git("submodule", "-q", "deinit", "-f", "outer")
    assert (side(None).root / "outer/inner/v.txt").read_text() == "new"
    shutil.rmtree(".git/modules")
    git("rm", "-q", "outer")
    with pytest.raises(InputError, match="submodule outer is needed"):
        side("HEAD")
