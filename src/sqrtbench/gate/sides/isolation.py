"""An environment for a side: what is installed into it comes first, then its copy, then ours."""

import json
import os
import shlex
import shutil
import site
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

from sqrtbench import harness
from sqrtbench.gate.git import unhooked_environment
from sqrtbench.gate.sides import redirect
from sqrtbench.gate.sides.origins import Origins, installed_from
from sqrtbench.gate.sides.redirect import Layout, is_environment
from sqrtbench.harness.environments import pip_settings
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


class BuildError(InputError):
    """The command that builds a side failed."""


def isolate(label: str, origin: Path, root: Path, folder: Path) -> Source:
    """Make the environment in ``folder``; return a source whose file is to be replaced."""
    venv.create(folder, symlinks=os.name != "nt")
    paths = sysconfig.get_paths("venv", {"base": str(folder), "platbase": str(folder)})
    sites = [*[site.getusersitepackages()] * bool(site.ENABLE_USER_SITE), *site.getsitepackages()]
    # The scripts that drive a plugin are ours, even when the library being judged is sqrtbench.
    exempt = [str(Path(harness.__file__).resolve().parent)]
    imports = filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
    installs = [os.path.realpath(entry) for entry in (*sites, *imports)]
    layout = Layout(str(origin), str(root), str(folder), exempt, installs, importable(root))

    starter = Path(paths["purelib"], f"{_STARTER}.py")
    shutil.copyfile(redirect.__file__, starter)
    starter.with_suffix(".json").write_text(json.dumps({"layout": vars(layout), "sites": sites}))
    starter.with_name("zz_sqrtbench.pth").write_text(f"import {_STARTER}; {_STARTER}.start()\n")
    python = str(Path(paths["scripts"], "python"))
    _write_pip(Path(paths["scripts"]), python)

    environment = {n: _moved(os.environ[n], layout) for n in _SEARCH_PATHS if os.environ.get(n)}
    # A tool that the user keeps in an ignored folder is still found, after the copy's.
    tools = paths["scripts"], environment.get("PATH", ""), os.environ.get("PATH", os.defpath)
    environment |= {"PATH": os.pathsep.join(filter(None, tools)), "VIRTUAL_ENV": str(folder)}
    verify = Origins(label, layout, installed_from(origin, root, sites))
    return Source(Path(), python, environment, verify)


def _write_pip(scripts: Path, python: str) -> None:
    """Give the side a pip under each usual name, or the user's own would be found."""
    for name in ("pip", "pip3", f"pip3.{sys.version_info.minor}"):
        pip, text = scripts / name, f'#!/bin/sh\nexec {shlex.quote(python)} -m pip "$@"\n'
        if os.name == "nt":
            pip, text = scripts / f"{name}.bat", f'@"{python}" -m pip %*\n'
        pip.write_text(text, encoding="utf-8")
        pip.chmod(0o755)


def _for_installers(runner: Source) -> dict[str, str]:
    """Return the environment in which pip and uv install into a side, however they are called."""
    if places := [key for key in _ELSEWHERE if key in pip_settings.from_files()]:
        raise InputError(
            f"pip is configured with a {places[0]}, so --install would write there and not into "
            f"the side's own environment. Run with PIP_CONFIG_FILE={os.devnull}, or remove it."
        )
    diverting = {f"PIP_{key.upper()}" for key in _ELSEWHERE} | {"UV_SYSTEM_PYTHON"}
    kept = {key: value for key, value in unhooked_environment().items() if key not in diverting}
    own = {"PIP_PYTHON": runner.python, "UV_PYTHON": runner.python, "PIP_USER": "0"}
    own["UV_PROJECT_ENVIRONMENT"] = runner.environment["VIRTUAL_ENV"]
    return kept | runner.environment | own


def build(command: str, label: str, root: Path, runner: Source) -> None:
    """Run the user's command in a side's copy and environment."""
    done = subprocess.run(
        command,
        shell=True,
        cwd=root,
        env=_for_installers(runner),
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
