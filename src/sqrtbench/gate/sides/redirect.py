"""Sending imports to a copy of the repository, in place of the working tree or an install of it.

This file is also put into each copy's environment, and started with its interpreter. So it
imports only the standard library.
"""

import json
import os
import re
import site
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import spec_from_file_location
from pathlib import Path
from typing import Any, NamedTuple


def is_environment(folder: Path) -> bool:
    """Return whether a folder holds installed packages, as a virtualenv does."""
    marks = "pyvenv.cfg", "conda-meta"
    return folder.name == "site-packages" or any((folder / mark).exists() for mark in marks)


class Layout(NamedTuple):
    """Where a copy's code is. All paths are absolute, with links resolved.

    Attributes
    ----------
    origin, root, environment
        The user's working tree, the copy, and the copy's own environment.
    exempt
        A folder that is not the library's even if it lies in the working tree.
    installs
        The folders that the user's packages are installed in.
    held
        The packages and lone modules in the copy, by the last part of their names.
    """

    origin: str
    root: str
    environment: str
    exempt: str
    installs: list[str]
    held: dict[str, list[str]]

    def owns(self, path: str) -> bool:
        """Return whether a path is in the copy or its environment."""
        return _is_under(os.path.realpath(path), self.root, self.environment)

    def counterpart(self, path: str) -> str | None:
        """Return where the copy would have a path of the working tree; None for any other."""
        path = os.path.realpath(path)
        if not _is_under(path, self.origin):
            return None
        if _is_under(path, self.root, self.environment, self.exempt):
            return None
        inner = Path(path).relative_to(self.origin)
        if any(is_environment(self.origin / folder) for folder in (inner, *inner.parents)[:-1]):
            return None
        return str(self.root / inner)

    def twins(self, name: str, installed: str | None) -> list[Path]:
        """Return the copy's files for a module that is installed as that file, or not at all."""
        parts = tuple(name.split("."))
        if parts[0] in sys.stdlib_module_names:
            return []
        # What lies beside an outside plugin is that plugin's, whatever the copy holds.
        if installed and Path(installed).stem == name:
            folder = Path(installed).parent
            if os.path.realpath(folder) not in self.installs and not is_environment(folder):
                return []
        places = (Path(self.root, place) for place in self.held.get(parts[-1], []))
        return [
            place / "__init__.py" if place.is_dir() else place
            for place in places
            if place.with_suffix("").parts[-len(parts) :] == parts and _is_like(place, installed)
        ]


def _is_under(path: str, *folders: str) -> bool:
    return (path + os.sep).startswith(tuple(f.rstrip(os.sep) + os.sep for f in folders))


def _is_like(place: Path, installed: str | None) -> bool:
    """Tell a version of a library from a namesake, such as the plugin solvers/celer.py."""
    if installed is None:
        return place.is_dir()
    if place.is_dir() != Path(installed).name.startswith("__init__."):
        return False
    if place.is_dir():
        ours, theirs = _contents(place), _contents(Path(installed).parent)
        if ours and theirs:
            return _overlap(ours, theirs)
        place /= "__init__.py"
    return installed.endswith(".py") and _overlap(_defined(place), _defined(Path(installed)))


def _contents(package: Path) -> set[str]:
    names = {file.name.partition(".")[0] for file in package.glob("[!.]*")}
    return names - {"__init__", "__pycache__"}


def _defined(file: Path) -> set[str]:
    """Return roughly the names that a module defines at its top level."""
    text = file.read_text(errors="replace") if file.is_file() else ""
    pattern = r"(?m)^(?:def (\w+)|class (\w+)|(\w+) *[:=]|from [\w.]+ import (\w+))"
    return set(map("".join, re.findall(pattern, text)))


def _overlap(ours: set[str], theirs: set[str]) -> bool:
    return ours == theirs or 2 * len(ours & theirs) >= max(1, min(len(ours), len(theirs)))


class _CopyFinder:
    """Searches the path as Python does, but with the copy in the place of the working tree."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self._entries: dict[str, str] = {}

    def find_spec(self, name: str, path: Sequence[str] | None, target: Any = None) -> Any:
        spec = self.search(name, path) or PathFinder.find_spec(name, path)
        return self.redirect(spec)

    def search(self, name: str, path: Sequence[str] | None) -> ModuleSpec | None:
        entries = [self.move(entry) for entry in (sys.path if path is None else path)]
        spec = PathFinder.find_spec(name, entries)
        file = spec.origin if spec else None
        if not (file and self.layout.owns(file)):
            twins = self.layout.twins(name, file)
            if len(twins) == 1:
                return spec_from_file_location(name, twins[0])
        return spec

    def move(self, entry: str) -> str:
        if entry not in self._entries:
            # An entry that is no path at all is an import hook's marker.
            is_path = Path(entry).is_absolute() or Path(entry).exists()
            self._entries[entry] = (is_path and self.layout.counterpart(entry)) or entry
        return self._entries[entry]

    def redirect(self, spec: ModuleSpec | None) -> ModuleSpec | None:
        if not (spec and spec.origin and Path(spec.origin).is_absolute()):
            return spec
        file = self.layout.counterpart(spec.origin)
        if file is None:
            return spec
        if not Path(file).exists():
            raise ModuleNotFoundError(
                f"No module named {spec.name!r} in this side's copy; the working tree has it as "
                f"{spec.origin}",
                name=spec.name,
            )
        return spec_from_file_location(spec.name, file)


class _TamedHook:
    """An import hook of the user's environment, such as an editable install leaves."""

    def __init__(self, hook: Any, finder: _CopyFinder) -> None:
        self._hook, self._finder = hook, finder

    def __getattr__(self, name: str) -> Any:
        return getattr(self._hook, name)

    def find_spec(self, name: str, path: Sequence[str] | None = None, target: Any = None) -> Any:
        # It is not even asked for what the copy has, since asking may rebuild the working tree.
        parent = sys.modules.get(name.rpartition(".")[0])
        spec = self._finder.search(name, path)
        files = getattr(parent, "__file__", None), spec.origin if spec else None
        if any(file and self._finder.layout.owns(file) for file in files):
            return None
        return self._finder.redirect(self._hook.find_spec(name, path, target))


def start() -> None:
    """Put the copy, and then the user's packages, behind those of the copy's environment."""
    if any(isinstance(finder, _CopyFinder) for finder in sys.meta_path):
        return  # Python reads a virtualenv's .pth files twice.
    if "pip-build-env-" in os.environ.get("PYTHONPATH", ""):
        return  # The user's packages would hide those that pip has fetched for an isolated build.
    settings = json.loads(Path(__file__).with_suffix(".json").read_bytes())
    finder = _CopyFinder(Layout(*settings["layout"]))
    sys.path += [str(Path(finder.layout.root, "src")), finder.layout.root]
    sys.meta_path.insert(sys.meta_path.index(PathFinder), finder)
    own = list(sys.meta_path)
    for folder in settings["sites"]:
        site.addsitedir(folder)
    sys.path[:] = map(finder.move, sys.path)
    sys.meta_path[:] = [
        hook if hook in own or not hasattr(hook, "find_spec") else _TamedHook(hook, finder)
        for hook in sys.meta_path
    ]
