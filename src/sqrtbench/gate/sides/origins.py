"""Checking where the code that runs for a copy really came from."""

import contextlib
import json
import os
import re
import tomllib
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

from packaging.utils import canonicalize_name

from sqrtbench.gate.sides.redirect import Layout
from sqrtbench.harness.environments.virtual import Environment, environments_folder
from sqrtbench.harness.errors import InputError

# The files that name a project, and where the name is in those that are not parsed.
_PROJECT_FILES = {
    "pyproject.toml": "",
    "setup.cfg": r"(?m)^name\s*=\s*([\w.-]+)",
    "setup.py": r"""setup\(\s*name\s*=\s*["']([\w.-]+)""",
}


class OriginError(InputError):
    """A side ran code that is not its own, so a comparison would mean nothing."""


@dataclass(frozen=True, eq=False)
class Origins:
    """The ``verify`` of a copy's sources, given its name and where its code is."""

    label: str
    layout: Layout

    def __call__(self, modules: dict[str, str]) -> None:
        """Raise `OriginError` if one of these files, by module name, is another version's."""
        for name, file in modules.items():
            if file and Path(file).is_absolute() and (why := self._fault(name, file)):
                what = file if name == file else f"{name} from {file}"
                raise OriginError(f"The side for {self.label} loaded {what}, {why}")

    def _fault(self, name: str, file: str) -> str | None:
        file = os.path.realpath(file)
        if self.layout.owns(file) or Path(file).is_relative_to(self.layout.exempt):
            return None
        if self.layout.counterpart(file):
            return (
                "which is in the working tree and not in that side's copy, so both sides would "
                "run the same code. Load it by name or relative to __file__, and if it is built, "
                "say how with --install."
            )
        origin, root = Path(self.layout.origin), Path(self.layout.root)
        if Path(file).is_relative_to(homes := environments_folder().resolve()):
            packages = Environment(homes / Path(file).relative_to(homes).parts[0]).packages
            if file not in _installed_from(origin, root, str(packages)):
                return None
            return (
                "which the plugin's script block installs from elsewhere than that side's copy. "
                'Give its path from the plugin, as in "mylib @ ../".'
            )
        installed = _installed_from(origin, root, *self.layout.installs)
        if file in installed or self.layout.twins(name, file):
            return (
                "which is an installed copy of this repository's code, so both sides would run "
                'the same code. Say how to build each side, as with --install "pip install .".'
            )
        return None


@cache
def _installed_from(origin: Path, root: Path, *sites: str) -> frozenset[str]:
    """Return the files in ``sites`` of this repository's projects, unless built in ``root``."""
    projects = _project_names(root)

    def is_ours(distribution: metadata.Distribution) -> bool:
        folder = _built_in(distribution)
        if folder.is_relative_to(root):
            return False
        is_inside = folder.is_relative_to(origin) and (root / folder.relative_to(origin)).exists()
        return is_inside or canonicalize_name(distribution.name or "") in projects

    return frozenset(
        os.path.realpath(str(file.locate()))
        for distribution in filter(is_ours, metadata.distributions(path=list(sites)))
        for file in distribution.files or []
        if not _is_hook(file)
    )


def _is_hook(file: metadata.PackagePath) -> bool:
    """Return whether it may be the module by which an editable install finds the working tree."""
    return len(file.parts) == 1 and file.suffix == ".py" and file.name.startswith("_")


def _built_in(distribution: metadata.Distribution) -> Path:
    """Return the folder that it was installed from, or an empty path."""
    with contextlib.suppress(ValueError, KeyError):
        record = json.loads(distribution.read_text("direct_url.json") or "")
        url = urlparse(record["url"])
        # A wheel that is kept in the repository is more likely a dependency.
        if url.scheme == "file" and "archive_info" not in record:
            return Path(url2pathname(url.path)).resolve()
    return Path()


def _project_names(root: Path) -> set[str]:
    """Return the names of the projects at the top of a copy, or one folder down."""
    names = []
    for name, pattern in _PROJECT_FILES.items():
        for file in (root / name, *root.glob(f"*/{name}")):
            with contextlib.suppress(OSError, ValueError, KeyError):
                text = file.read_text(encoding="utf-8")
                names += (
                    re.findall(pattern, text)
                    if pattern
                    else [tomllib.loads(text)["project"]["name"]]
                )
    return set(map(canonicalize_name, names))
