"""Find an installed Python of the versions that a plugin asks for."""

import contextlib
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from packaging.specifiers import SpecifierSet
from uv import find_uv_bin

_PRINT_VERSION = "import sys; print('%d.%d.%d' % sys.version_info[:3])"


def find_python(versions: SpecifierSet) -> str | None:
    """Return this interpreter if it fits, else another that does, else None."""
    if ".".join(map(str, sys.version_info[:3])) in versions:
        return sys.executable
    for python in filter(None, _candidates(versions)):
        version = _output([python, "-I", "-S", "-c", _PRINT_VERSION])
        if version and version in versions:
            return python
    return None


def _candidates(versions: SpecifierSet) -> Iterator[str | None]:
    yield _output([find_uv_bin(), "python", "find", "--system", "--no-project", str(versions)])
    # uv gives up at the first pyenv shim that is not active, so look past it and behind it.
    yield from (shutil.which(f"python3.{minor}") for minor in range(20, 8, -1))
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    yield from map(str, sorted(pyenv.glob("versions/3.*/bin/python")))


def _output(command: list[str]) -> str | None:
    with contextlib.suppress(OSError, subprocess.SubprocessError):
        return subprocess.check_output(
            command, stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL, text=True, timeout=30
        ).strip()
    return None
