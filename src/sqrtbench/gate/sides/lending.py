"""Putting a plugin, with its helpers, into a copy that lacks it."""

import ast
import re
import shutil
from pathlib import Path

from sqrtbench.gate.git import ask
from sqrtbench.gate.sides.isolation import importable

_NATIVE = re.compile(r"\.(so(\.\d+)*|dylib|dll|pyd)$")


def lend(plugin: Path, lender: Path, root: Path) -> None:
    """Copy a plugin from the tree ``lender`` to the same place in ``root``.

    What it names beside it comes along, but never a version of what ``root`` has already,
    and nothing that is built: those are what the gate compares.
    """
    held, beside = importable(root), lender / plugin.parent
    # A benchmark keeps its helpers beside solvers/.
    folders = [beside, beside.parent] if plugin.parent.name == "solvers" else [beside]
    is_private = _is_ignored(lender / plugin, lender)
    waiting = [lender / plugin]
    while waiting:
        file = waiting.pop()
        target = root / file.relative_to(lender)
        if target.exists():
            continue
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(file, target)
        words = _words(file) - held.keys()
        for path in (path for folder in folders for path in folder.iterdir()):
            is_named = path.name.removesuffix(".py") in words or path.name in words
            if not is_named or (root / path.relative_to(lender)).exists():
                continue
            if is_private or not _is_ignored(path, lender):
                files = path.rglob("*") if path.is_dir() else [path]
                waiting += [f for f in files if f.is_file() and not _is_built(f)]


def _words(file: Path) -> set[str]:
    """Return the modules that a Python file imports, and the files that it may open."""
    try:
        nodes = list(ast.walk(ast.parse(file.read_bytes()))) if file.suffix == ".py" else []
    except (SyntaxError, ValueError):
        return set()  # Importing it will say what is wrong.
    words = {node.name.partition(".")[0] for node in nodes if isinstance(node, ast.alias)}
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and node.module:
            words.add(node.module.partition(".")[0])
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            words.add(node.value.partition("/")[0])
    return words


def _is_built(file: Path) -> bool:
    return "__pycache__" in file.parts or bool(_NATIVE.search(file.name))


def _is_ignored(path: Path, tree: Path) -> bool:
    return ask("check-ignore", "-q", str(path), cwd=tree) is not None
