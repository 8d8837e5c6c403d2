"""The environment of a plugin that opens with a PEP 723 block: made once, and cached."""

import configparser
import contextlib
import hashlib
import os
import shutil
import sys
from collections.abc import Callable
from dataclasses import replace
from importlib import metadata

from filelock import FileLock

from sqrtbench.harness.environments import own_wheel, pip_settings
from sqrtbench.harness.environments.interpreters import find_python
from sqrtbench.harness.environments.script_block import Block, read_block
from sqrtbench.harness.environments.virtual import BuildError, Environment, environments_folder
from sqrtbench.harness.processes.source import Source

_LONGEST_REASON = 500
# The shell's are not meant for this environment. Python ignores an empty one.
_UNSET = {"PYTHONPATH": "", "PYTHONHOME": ""}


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
        built = _ensure(block, lambda what: note(f"Installing {what} for {source.name}."))
    except (BuildError, OSError, configparser.Error) as error:
        raise BuildError(f"No environment for {source.file.name}: {_one_line(error)}") from None
    variables = source.environment | _UNSET
    if kept := source.environment.get("PYTHONPATH"):  # The source's own stays, but comes second.
        variables["PYTHONPATH"] = f"{built.packages}{os.pathsep}{kept}"
    return built.activated(replace(source, environment=variables))


def _ensure(block: Block, installing: Callable[[str], None]) -> Environment:
    """Return the block's environment, and build it first unless a build has finished."""
    minor = ".".join(metadata.version("benchopt").split(".")[:2])
    requirements = [*sorted(block.dependencies), f"benchopt=={minor}.*", "numpy", "scipy"]
    needs = (requirements, sorted(block.contents), str(block.python), own_wheel.contents())
    key = hashlib.sha256(repr((needs, sys.version, sys.base_prefix)).encode()).hexdigest()[:20]
    folder = environments_folder() / key
    environment, ready = Environment(folder), folder / "ready"

    def is_ready() -> bool:
        return ready.exists() and environment.python.exists()

    if is_ready():  # A cache that can only be read has no room for a lock.
        return environment
    with FileLock(folder.with_suffix(".lock")):
        if is_ready():
            return environment
        python = find_python(block.python)
        if python is None:
            raise BuildError(f"it requires Python {block.python}, and none is installed")
        installing(", ".join(block.dependencies or requirements))
        ready.unlink(missing_ok=True)
        shutil.rmtree(folder, ignore_errors=True)
        # In place, as a virtual environment cannot be moved; so the mark comes last.
        _build(environment, python, requirements)
        ready.write_text("\n".join(requirements) + "\n", encoding="utf-8")
    return environment


def _build(environment: Environment, base: str, requirements: list[str]) -> None:
    folder, python = environment.folder, str(environment.python)
    environment.create(base)
    options, variables = pip_settings.for_uv()
    variables |= _UNSET
    # Whoever asks for sqrtbench, the block or one of its packages, gets ours.
    pin = folder / "constraints.txt"
    pin.write_text(f"sqrtbench @ {own_wheel.write(folder).as_uri()}\n", encoding="utf-8")
    options += ["--python", python, "--constraints", f"{folder.name}/{pin.name}"]
    environment.uv("pip", "install", *options, "--", *requirements, variables=variables)
    if any(environment.packages.glob("numpy-1.*.dist-info")):
        # benchopt imports pyarrow, which from 26 on needs NumPy 2 without declaring it.
        requirements = [*requirements, "pyarrow<26"]
        environment.uv("pip", "install", *options, "--", *requirements, variables=variables)
    # Tests are half of the code and never imported. A file that does not compile is no failure.
    with contextlib.suppress(BuildError):
        but_tests = "-x", r"site-packages.*[/\\]tests[/\\]", str(environment.packages)
        environment.run(python, "-I", "-m", "compileall", "-qq", "-j0", *but_tests)
    # Packages that resolve may still not load together.
    environment.run(python, "-I", "-c", "import benchopt, numpy, scipy.sparse")


def _one_line(error: Exception) -> str:
    line, half = " ".join(str(error).split()), _LONGEST_REASON // 2
    # A resolver's chain of reasons has the clash at its two ends.
    return line if len(line) <= _LONGEST_REASON else f"{line[:half]} … {line[-half:]}"
