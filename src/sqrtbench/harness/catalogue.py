"""What there is to run, and whether it can run here. Plugins are read, not imported."""

import ast
import re
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from sqrtbench.harness import benchopt_api
from sqrtbench.harness.environments.interpreters import find_python
from sqrtbench.harness.environments.script_block import read_block
from sqrtbench.harness.location import benchmark_folder
from sqrtbench.harness.processes.source import declared, plugin_files
from sqrtbench.harness.runs.suite import bundled_suites, load_suite


class Item(NamedTuple):
    """A name, a line on it, whether all of it can run here, and what it needs, if anything."""

    name: str
    about: str
    available: bool
    needs: str


def plugins(kind: str) -> list[Item]:
    """Return the bundled plugins of a kind, "solver" or "dataset"."""
    items = [_plugin(file, kind) for file in plugin_files(benchmark_folder() / f"{kind}s")]
    return sorted(items, key=lambda item: item.name.lower())


def suites(datasets: list[Item]) -> list[Item]:
    """Return the bundled suites, each with the first sentence of its comment."""
    missing, items = {item.name: item.needs for item in datasets if not item.available}, []
    for name, path in sorted(bundled_suites().items()):
        comments = re.findall(r"^# (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
        patterns = [pattern for some, _ in load_suite(name).blocks for pattern in some]
        used = [part[0] for pattern in patterns for part in benchopt_api.split_pattern(pattern)]
        lacking = [missing[dataset] for dataset in used if dataset in missing]
        needs = f"skips {len(lacking)} of {len(used)} datasets; {lacking[0]}" if lacking else ""
        items.append(
            Item(name, re.split(r"(?<=\.) ", " ".join(comments[1:]))[0], not lacking, needs)
        )
    return items


def _plugin(file: Path, kind: str) -> Item:
    facts = declared(file, kind.capitalize())
    name, about = str(facts.get("name", file.stem)), facts.get("__doc__", "").partition("\n")[0]
    try:
        block, body = read_block(file), ast.parse(file.read_bytes()).body
    except (SyntaxError, ValueError) as error:
        return Item(name, about, False, f"its file is broken: {error}")
    if block is not None:
        if find_python(block.python) is None:
            return Item(name, about, False, f"install Python {block.python}")
        return Item(name, about, True, "installs an environment of its own when first run")
    modules = [node.module or "" for node in body if isinstance(node, ast.ImportFrom)]
    modules += [a.name for node in body if isinstance(node, ast.Import) for a in node.names]
    for module in filter(None, (m.partition(".")[0] for m in [facts.get("package", ""), *modules])):
        is_helper = any(any(folder.glob(f"{module}*")) for folder in file.parents[:2])
        if sys.modules.get(module, True) is None or not (find_spec(module) or is_helper):
            return Item(name, about, False, f"pip install {module}")
    return Item(name, about, True, str(facts.get("needs", "")))
