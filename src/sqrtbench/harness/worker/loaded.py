"""Which code a process has loaded."""

import contextlib
import os
import re
import sys
from functools import cache
from importlib import metadata
from pathlib import Path

from . import tree

# A line of /proc/self/maps for memory that may be executed, and that a file holds.
_EXECUTABLE = re.compile(r"^\S+ ..x. \S+ \S+ [1-9]\d* +(/.*?)(?: \(deleted\))?$", re.MULTILINE)
_providers = cache(metadata.packages_distributions)


def loaded_files() -> dict[str, str]:
    """Return each module's file by its name, and by its path each library of the tree."""
    files = {
        name: vars(module).get("__file__")
        for name, module in list(sys.modules.items())
        if hasattr(module, "__dict__")
    }
    found = {name: file for name, file in files.items() if isinstance(file, str)}
    for process in ("self", *tree.descendants()):
        with contextlib.suppress(OSError):  # Only Linux tells.
            mapped = os.fsdecode(Path(f"/proc/{process}/maps").read_bytes())
            found |= {p: p for p in set(_EXECUTABLE.findall(mapped)) if os.access(p, os.F_OK)}
    return found


def top_level_modules() -> set[str]:
    """Return the names of the packages loaded so far, the standard library aside."""
    return {name.split(".")[0] for name in list(sys.modules)} - sys.stdlib_module_names


def versions(modules: set[str]) -> dict[str, str]:
    """Return the version of the distribution behind each module, or else the module's own."""
    providers, found = _providers(), {}
    for name in sorted(modules):
        own = getattr(sys.modules.get(name), "__dict__", {}).get("__version__")
        names = providers.get(name, [])
        if not names and not isinstance(own, str):
            # An editable install may not say which modules it holds.
            names = [d.metadata["Name"] for d in metadata.distributions(name=name)][:1]
        for distribution in names:
            is_alone = isinstance(own, str) and len(set(names)) == 1
            # Its own word comes first, as the module may shadow what is installed.
            found[distribution.lower()] = str(own) if is_alone else metadata.version(distribution)
        if not names and isinstance(own, str):
            found[name] = own
    return found
