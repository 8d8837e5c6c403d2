"""The environment of a plugin that opens with a PEP 723 block: made once, and cached."""

import configparser
import hashlib
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Callable
from dataclasses import replace
from importlib import metadata
from pathlib import Path

from filelock import FileLock
from uv import find_uv_bin

from sqrtbench.core.cache import cache_folder
from sqrtbench.harness.environments import own_wheel, pip_settings
from sqrtbench.harness.environments.interpreters import find_python
from sqrtbench.harness.environments.script_block import Block, read_block
from sqrtbench.harness.processes.source import Source

_PYTHON = "Scripts/python.exe" if os.name == "nt" else "bin/python"
_LONGEST_REASON = 500


class BuildError(Exception):
    """A plugin's environment cannot be made. The message says why, on one line."""


def in_own_environment(source: Source, note: Callable[[str], None]) -> Source:
    """Return the source, set to run in the environment that its PEP 723 block asks for.

    Parameters
    ----------
    source : Source
        The plugin. Without a block it is returned as it is.
    note : callable
        Is told what is being installed, if anything is.

    Returns
    -------
    Source
        Its ``environment`` is to be laid over ``os.environ``.

    Raises
    ------
    BuildError
        If the block is malformed, or its packages cannot be installed.
    """
    try:
        block = read_block(source.file)
    except (OSError, ValueError) as error:
        raise BuildError(f"Bad script block in {source.file.name}: {_one_line(error)}") from None
    if block is None:
        return source
    try:
        folder = _ensure(block, lambda what: note(f"Installing {what} for {source.name}."))
    except (BuildError, OSError, configparser.Error) as error:
        raise BuildError(f"No environment for {source.file.name}: {_one_line(error)}") from None
    environment = source.environment | _variables(folder, source.environment)
    return replace(source, python=str(folder / _PYTHON), environment=environment)


def _ensure(block: Block, installing: Callable[[str], None]) -> Path:
    """Return the block's environment, and build it first unless a build has finished."""
    minor = ".".join(metadata.version("benchopt").split(".")[:2])
    requirements = [*sorted(block.dependencies), f"benchopt=={minor}.*", "numpy", "scipy"]
    needs = (requirements, sorted(block.contents), str(block.python), own_wheel.contents())
    key = hashlib.sha256(repr((needs, sys.version, sys.base_prefix)).encode()).hexdigest()[:20]
    folder = environments_folder() / key
    if _is_ready(folder):
        return folder
    folder.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(folder.with_suffix(".lock")):
        if _is_ready(folder):
            return folder
        python = find_python(block.python)
        if python is None:
            raise BuildError(f"it requires Python {block.python}, and none is installed")
        installing(", ".join(block.dependencies or requirements))
        (folder / "ready").unlink(missing_ok=True)
        shutil.rmtree(folder, ignore_errors=True)
        try:
            # In place, as a virtual environment cannot be moved; so the mark comes last.
            _build(folder, python, requirements)
            (folder / "ready").write_text("\n".join(requirements) + "\n", encoding="utf-8")
        except BaseException:
            shutil.rmtree(folder, ignore_errors=True)
            raise
    return folder


def _is_ready(folder: Path) -> bool:
    return (folder / "ready").exists() and (folder / _PYTHON).exists()


def _build(folder: Path, base: str, requirements: list[str]) -> None:
    options, variables = pip_settings.for_uv()
    variables |= _variables(folder, {})
    uv = [find_uv_bin(), "--quiet", "--color=never", "--no-python-downloads"]
    python = str(folder / _PYTHON)

    def run(*command: str) -> subprocess.CompletedProcess:
        # Away from the user's project, whose [tool.uv] is not meant for this environment.
        return subprocess.run(
            command,
            cwd=folder.parent,
            env=variables,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
        )

    _require(run(*uv, "venv", "--no-project", "--python", base, str(folder)))
    # Whoever asks for sqrtbench, the block or one of its packages, gets ours.
    pin = folder / "constraints.txt"
    pin.write_text(f"sqrtbench @ {own_wheel.write(folder).as_uri()}\n", encoding="utf-8")
    options += ["--python", python, "--constraints", f"{folder.name}/{pin.name}"]
    install = [*uv, "pip", "install", *options, "--", *requirements]
    _require(run(*install))
    if any(packages_folder(folder).glob("numpy-1.*.dist-info")):
        # benchopt imports pyarrow, which from 26 on needs NumPy 2 without declaring it.
        _require(run(*install, "pyarrow<26"))
    # Tests are half of the code and never imported. A file that does not compile is no failure.
    tests = r"site-packages.*[/\\]tests[/\\]"
    run(python, "-m", "compileall", "-qq", "-j0", "-x", tests, str(packages_folder(folder)))
    # Packages that resolve may still not load together.
    _require(run(python, "-I", "-c", "import benchopt, numpy, scipy.sparse"))


def _require(done: subprocess.CompletedProcess) -> None:
    """Raise the cause of a failure, without the log around it."""
    if done.returncode == 0:
        return
    report = re.split(r"^\s*hint:", done.stderr, flags=re.MULTILINE)[0]
    report = report[max(report.find("error:"), 0) :] if "\nerror:" in report else report
    headline, *log = re.split(r"\[std(?:out|err)\]|Traceback \(most recent call last\):", report)
    if log:
        lines = "\n".join(log).strip().splitlines()
        errors = [line for line in lines if re.search(r"(?i)(error|exception)\w*:", line)]
        headline = ": ".join([*headline.strip().splitlines()[:1], *(errors or lines)[-1:]])
    reason = re.sub(r"\s+cause:", ":", headline).strip().removeprefix("error: ")
    raise BuildError(reason or f"{Path(done.args[0]).name} ended with status {done.returncode}")


def _one_line(error: Exception) -> str:
    line, half = " ".join(str(error).split()), _LONGEST_REASON // 2
    # A resolver's chain of reasons has the clash at its two ends.
    return line if len(line) <= _LONGEST_REASON else f"{line[:half]} … {line[-half:]}"


def _variables(folder: Path, given: dict[str, str]) -> dict[str, str]:
    """Return the variables that activate an environment. Python ignores an empty one."""
    path = given.get("PATH", os.environ.get("PATH", os.defpath))
    # The shell's PYTHONPATH is dropped. The source's own is kept, behind the environment.
    kept = given.get("PYTHONPATH")
    return {
        "PATH": f"{(folder / _PYTHON).parent}{os.pathsep}{path}",
        "VIRTUAL_ENV": str(folder),
        "PYTHONPATH": f"{packages_folder(folder)}{os.pathsep}{kept}" if kept else "",
        "PYTHONHOME": "",
    }


def environments_folder() -> Path:
    """Return where the plugins' environments are kept."""
    return cache_folder().absolute() / "environments"


def packages_folder(folder: Path) -> Path:
    """Return an environment's site-packages."""
    return next(folder.glob("lib/*/site-packages"), folder / "Lib" / "site-packages")
