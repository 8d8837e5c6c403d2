"""Checking where the code that a side has loaded really came from."""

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

from sqrtbench.gate.git import git, records
from sqrtbench.gate.sides.redirect import Layout
from sqrtbench.harness.environments.building import environments_folder, packages_folder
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
    """The ``verify`` of a side's sources.

    Attributes
    ----------
    label, layout
        The side's name, and where its code is.
    installed
        The files that an install of this repository has put into the user's environment.
    """

    label: str
    layout: Layout
    installed: frozenset[str]

    def __call__(self, modules: dict[str, str]) -> None:
        """Raise `OriginError` if one of these files, by module name, is another version's."""
        for name, file in modules.items():
            if file and Path(file).is_absolute() and (why := self._fault(name, file)):
                what = file if name == file else f"{name} from {file}"
                raise OriginError(f"The side for {self.label} loaded {what}, {why}")

    def _fault(self, name: str, file: str) -> str | None:
        file = os.path.realpath(file)
        if self.layout.owns(file) or any(map(Path(file).is_relative_to, self.layout.exempt)):
            return None
        if self.layout.counterpart(file):
            return (
                "which is in the working tree and not in that side's copy, so both sides would "
                "run the same code. Load it by name or relative to __file__, and if it is built, "
                "say how with --install."
            )
        if Path(file).is_relative_to(homes := environments_folder().resolve()):
            home = homes / Path(file).relative_to(homes).parts[0]
            if file not in _not_from_the_copy(self.layout.origin, self.layout.root, home):
                return None
            return (
                "which the plugin's script block installs from elsewhere than that side's copy. "
                'Give its path from the plugin, as in "mylib @ ../".'
            )
        if file in self.installed or self.layout.twins(name, file):
            return (
                "which is an installed copy of this repository's code, so both sides would run "
                'the same code. Say how to build each side, as with --install "pip install .".'
            )
        return None


def installed_from(origin: Path, root: Path, sites: list[str]) -> frozenset[str]:
    """Return the files in ``sites`` of this repository's projects, unless built in ``root``."""
    projects = _project_names(root)
    return frozenset(
        os.path.realpath(str(file.locate()))
        for distribution in metadata.distributions(path=sites)
        if _normal(distribution.name or "") in projects or _was_built_in(distribution, origin)
        if not _was_built_in(distribution, root)
        for file in distribution.files or []
        if not _is_hook(file)
    )


@cache
def _not_from_the_copy(origin: str, root: str, environment: Path) -> frozenset[str]:
    return installed_from(Path(origin), Path(root), [str(packages_folder(environment))])


def _is_hook(file: metadata.PackagePath) -> bool:
    """Return whether it may be the module by which an editable install finds the working tree."""
    return len(file.parts) == 1 and file.suffix == ".py" and file.name.startswith("_")


def _was_built_in(distribution: metadata.Distribution, origin: Path) -> bool:
    try:
        record = json.loads(distribution.read_text("direct_url.json") or "")
        url = urlparse(record["url"])
    except (ValueError, KeyError):
        return False
    # A wheel that is kept in the repository is more likely a dependency.
    if url.scheme != "file" or "archive_info" in record:
        return False
    folder = Path(url2pathname(url.path)).resolve()
    return folder.is_relative_to(origin) and bool(git("ls-files", "--", str(folder), cwd=origin))


def _project_names(root: Path) -> set[str]:
    """Return the names of the projects at the top of a copy, or one folder down."""
    patterns = (f":(glob){folder}{file}" for folder in ("", "*/") for file in _PROJECT_FILES)
    names = []
    for name in records(git("ls-files", "-z", "--", *patterns, cwd=root)):
        with contextlib.suppress(OSError, ValueError, KeyError):
            text = (root / name).read_text(encoding="utf-8")
            if name.endswith(".toml"):
                names.append(tomllib.loads(text)["project"]["name"])
            else:
                names += re.findall(_PROJECT_FILES[Path(name).name], text)
    return set(map(_normal, names))


def _normal(name: str) -> str:
    return re.sub(r"[-_.]+", "-", name).lower()
