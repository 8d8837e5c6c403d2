"""Writing a new plugin from a template."""

import re
from pathlib import Path

from sqrtbench.harness.errors import InputError
from sqrtbench.harness.location import benchmark_folder
from sqrtbench.harness.processes.source import declared, plugin_files

_TEMPLATES = {
    ("dataset", "python"): ["dataset.py"],
    ("solver", "python"): ["solver.py"],
    ("solver", "c"): ["solver_c.py", "solver.c"],
    ("solver", "r"): ["solver_r.py", "solver.R"],
}


def write_plugin(kind: str, name: str, language: str) -> list[Path]:
    """Write a working solver or dataset, and return its files, the plugin first.

    Raises
    ------
    InputError
        If the name is bad or taken, or one of the files exists. Nothing is written then.
    """
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,60}", name):
        raise InputError(f"A name is a letter, then letters, digits, - or _; {name!r} is not.")
    if (kind, language) not in _TEMPLATES:
        raise InputError(f"A {kind} is written in Python; --language is for solvers.")
    for other in plugin_files(benchmark_folder() / f"{kind}s"):
        if str(declared(other, kind.title()).get("name")).lower() == name.lower():
            raise InputError(f"A {kind} named {name} already exists: {other}.")
    folder = Path(f"{kind}s") if Path(f"{kind}s").is_dir() else Path()
    stem = folder / name.lower().replace("-", "_")
    templates = (Path(__file__).with_name("templates") / t for t in _TEMPLATES[kind, language])
    files = {stem.with_suffix(template.suffix): template for template in templates}
    for path in files:
        if path.exists() or path.is_symlink():
            raise InputError(f"{path} already exists, and was left as it is.")
    for path, template in files.items():
        text = template.read_text(encoding="utf-8").replace('"NAME"', f'"{name}"')
        path.write_text(text, encoding="utf-8")
    return list(files)
