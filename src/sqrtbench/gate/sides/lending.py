"""Putting a plugin, with its helpers, into a copy that lacks it."""

import re
import shutil
from pathlib import Path

from sqrtbench.gate.git import ask
from sqrtbench.gate.sides.checkout import importable

_BUILT = re.compile(r"__pycache__|\.(so(\.\d+)*|dylib|dll|pyd)$")


def lend(plugin: Path, lender: Path, root: Path) -> None:
    """Copy a plugin from the tree ``lender`` to the same place in ``root``.

    What it names beside it comes along, as does a source file of its own name; but never a
    version of what ``root`` has already, and nothing that is built: those are what is compared.
    """
    held, beside = importable(root), lender / plugin.parent
    # A benchmark keeps its helpers beside solvers/.
    folders = [beside, beside.parent] if plugin.parent.name == "solvers" else [beside]
    neighbours = [path for folder in folders for path in folder.iterdir()]
    neighbours = [path for path in neighbours if not (root / path.relative_to(lender)).exists()]
    is_private, waiting = _is_ignored(lender / plugin, lender), [lender / plugin]
    while waiting:
        file = waiting.pop()
        target = root / file.relative_to(lender)
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(file, target)
        text = file.read_text(errors="replace") if file.suffix == ".py" else ""
        words = {file.stem, *re.findall(r"[\w-]+", text)} - held.keys()
        for path in [path for path in neighbours if path.name.partition(".")[0] in words]:
            neighbours.remove(path)
            if is_private or not _is_ignored(path, lender):
                files = path.rglob("*") if path.is_dir() else [path]
                waiting += [f for f in files if f.is_file() and not _BUILT.search(str(f))]


def _is_ignored(path: Path, tree: Path) -> bool:
    return ask("check-ignore", "-q", str(path), cwd=tree) is not None
