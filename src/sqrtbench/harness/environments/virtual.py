"""A virtual environment: making it, running in it, and saying why an install failed."""

import os
import re
import subprocess
import sys
from dataclasses import dataclass, replace
from pathlib import Path

from uv import find_uv_bin

from sqrtbench.core.cache import cache_folder
from sqrtbench.harness.errors import InputError
from sqrtbench.harness.processes.source import Source


class BuildError(InputError):
    """An environment cannot be made, or what it needs cannot be installed."""


@dataclass(frozen=True)
class Environment:
    """The virtual environment in a folder."""

    folder: Path

    @property
    def python(self) -> Path:
        """Its interpreter."""
        return self.folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")

    @property
    def packages(self) -> Path:
        """Its site-packages."""
        return next(self.folder.glob("lib/*/site-packages"), self.folder / "Lib/site-packages")

    def create(self, python: str = sys.executable) -> None:
        """Make it, empty."""
        self.uv("venv", "--no-project", "--no-cache", "--python", python, str(self.folder))

    def activated(self, source: Source) -> Source:
        """Return a source that runs in it."""
        path = source.environment.get("PATH", os.environ.get("PATH", os.defpath))
        own = {"PATH": f"{self.python.parent}{os.pathsep}{path}", "VIRTUAL_ENV": str(self.folder)}
        return replace(source, python=str(self.python), environment=source.environment | own)

    def uv(self, *arguments: str, variables: dict[str, str] | None = None) -> None:
        """Run uv, as `run` does."""
        options = "--quiet", "--color=never", "--no-python-downloads"
        self.run(find_uv_bin(), *options, *arguments, variables=variables)

    def run(self, *command: str, variables: dict[str, str] | None = None) -> None:
        """Run a command, and raise `BuildError` with the cause if it fails."""
        self.folder.parent.mkdir(parents=True, exist_ok=True)
        done = subprocess.run(
            command,
            cwd=self.folder.parent,  # The user's [tool.uv] is not meant for this environment.
            env=variables,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
        )
        if done.returncode:
            ending = f"{Path(command[0]).name} ended with status {done.returncode}"
            raise BuildError(_cause(done.stderr) or ending)


def environments_folder() -> Path:
    """Return where the plugins' environments are kept."""
    return cache_folder().absolute() / "environments"


def _cause(report: str) -> str:
    """Return the cause of a failure of uv or Python, without the log around it."""
    report = re.split(r"^\s*hint:", report, flags=re.MULTILINE)[0]
    report = report[max(report.find("error:"), 0) :] if "\nerror:" in report else report
    headline, *log = re.split(r"\[std(?:out|err)\]|Traceback \(most recent call last\):", report)
    if log:
        lines = "\n".join(log).strip().splitlines()
        errors = [line for line in lines if re.search(r"(?i)(error|exception)\w*:", line)]
        headline = ": ".join([*headline.strip().splitlines()[:1], *(errors or lines)[-1:]])
    return re.sub(r"\s+cause:", ":", headline).strip().removeprefix("error: ")
