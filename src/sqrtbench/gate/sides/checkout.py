"""The environment of a repository's copy: what is installed there, then the copy, then ours."""

import json
import os
import shlex
import shutil
import site
import subprocess
import sys
from pathlib import Path

from sqrtbench import harness
from sqrtbench.gate.sides import redirect
from sqrtbench.gate.sides.origins import Origins
from sqrtbench.gate.sides.redirect import Layout, is_environment
from sqrtbench.harness.environments import pip_settings
from sqrtbench.harness.environments.virtual import BuildError, Environment
from sqrtbench.harness.errors import InputError
from sqrtbench.harness.processes.source import Source

# A package under one of these is not taken for the library, unless the import path leads to it.
_ASIDE = {
    *("test", "tests", "testing", "doc", "docs", "examples", "benchmarks", "stubs", "build"),
    *("vendor", "vendored", "_vendor", "third_party", "thirdparty", "extern", "external"),
    *("solvers", "datasets", "node_modules"),
}
_SEARCH_PATHS = ("PYTHONPATH", "PATH", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH")
_STARTER = "_sqrtbench_side"
# The settings that send what pip installs to a folder of their own.
_ELSEWHERE = ("target", "prefix", "root")


def isolate(label: str, origin: Path, root: Path, folder: Path) -> Source:
    """Make an environment in ``folder`` for ``root``, a copy of the working tree ``origin``.

    Return a source that runs in it, and whose file is to be replaced.
    """
    environment = Environment(folder)
    environment.create()
    sites = [*[site.getusersitepackages()] * bool(site.ENABLE_USER_SITE), *site.getsitepackages()]
    # The scripts that drive a plugin are ours, even when the library being judged is sqrtbench.
    exempt = str(Path(harness.__file__).resolve().parent)
    imports = filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
    installs = [os.path.realpath(entry) for entry in (*sites, *imports)]
    layout = Layout(str(origin), str(root), str(folder), exempt, installs, importable(root))

    starter = environment.packages / f"{_STARTER}.py"
    shutil.copyfile(redirect.__file__, starter)
    starter.with_suffix(".json").write_text(json.dumps({"layout": layout, "sites": sites}))
    starter.with_name("zz_sqrtbench.pth").write_text(f"import {_STARTER}; {_STARTER}.start()\n")
    _write_pip(environment.python)

    paths = {name: _moved(os.environ[name], layout) for name in _SEARCH_PATHS if os.getenv(name)}
    if "PATH" in paths:  # A tool in an ignored folder is still found, after the copy's.
        paths["PATH"] += os.pathsep + os.environ["PATH"]
    return environment.activated(Source(Path(), environment=paths, verify=Origins(label, layout)))


def _write_pip(python: Path) -> None:
    """Give the environment a pip under each usual name, or the user's own would be found."""
    for name in ("pip", "pip3", f"pip3.{sys.version_info.minor}"):
        pip, text = (
            python.with_name(name),
            f'#!/bin/sh\nexec {shlex.quote(str(python))} -m pip "$@"\n',
        )
        if os.name == "nt":
            pip, text = python.with_name(f"{name}.bat"), f'@"{python}" -m pip %*\n'
        pip.write_text(text, encoding="utf-8")
        pip.chmod(0o755)


def install(command: str, label: str, root: Path, runner: Source, shell: dict[str, str]) -> None:
    """Run the user's command in a copy, so that pip and uv install there however they are called.

    ``runner`` is what `isolate` returned, and ``shell`` the variables to start from.
    """
    if places := [key for key in _ELSEWHERE if key in pip_settings.from_files()]:
        raise InputError(
            f"pip is configured with a {places[0]}, so --install would write there and not into "
            f"the side's own environment. Run with PIP_CONFIG_FILE={os.devnull}, or remove it."
        )
    diverting = {f"PIP_{key.upper()}" for key in _ELSEWHERE} | {"UV_SYSTEM_PYTHON"}
    variables = {key: value for key, value in shell.items() if key not in diverting}
    variables |= {"PIP_PYTHON": runner.python, "UV_PYTHON": runner.python, "PIP_USER": "0"}
    variables["UV_PROJECT_ENVIRONMENT"] = runner.environment["VIRTUAL_ENV"]
    done = subprocess.run(
        command,
        shell=True,
        cwd=root,
        env=variables | runner.environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        errors="replace",
    )
    if done.returncode:
        output = "\n".join(done.stdout.splitlines()[-15:])
        raise BuildError(f"--install failed on {label}, with code {done.returncode}.\n{output}")


def importable(root: Path) -> dict[str, list[str]]:
    """Return by name the places of a tree's outermost packages, and of its modules in none."""
    held: dict[str, list[str]] = {}
    for parent, folders, files in os.walk(root):
        inner = Path(parent).relative_to(root)
        # A project may have a stray __init__.py at its top.
        is_top = not inner.parts or inner.name == "src" or {"pyproject.toml", "setup.py"} & {*files}
        if "__init__.py" in files and not is_top:
            places, folders[:] = [inner], []
        else:
            places = [inner / file for file in files if file.endswith(".py")]
            folders[:] = [
                name
                for name in folders
                if name not in _ASIDE and name[0] != "." and not is_environment(Path(parent, name))
            ]
        for place in places:
            held.setdefault(place.stem, []).append(str(place))
    return held


def _moved(search_path: str, layout: Layout) -> str:
    entries = (os.path.realpath(entry) for entry in search_path.split(os.pathsep))
    return os.pathsep.join(layout.counterpart(entry) or entry for entry in entries)
