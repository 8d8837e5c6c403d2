"""Where a solver plugin is, and what it runs under."""

import ast
import contextlib
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Source:
    """A solver plugin.

    Attributes
    ----------
    file
        The file that defines it.
    python, environment
        The interpreter to run it under, and environment variables to add.
    verify
        Is given the file of each module that the plugin's process has loaded, by module name,
        and raises `InputError` if one is not from where it should be.
    options, index
        The values asked for its parameters, by place and by name, and which of their
        combinations is meant.
    """

    file: Path
    python: str = sys.executable
    environment: dict[str, str] = field(default_factory=dict)
    verify: Callable[[dict[str, str]], None] | None = None
    options: tuple[list, dict] = field(default_factory=lambda: ([], {}))
    index: int = 0

    @property
    def declared_name(self) -> str | None:
        """The name in its class, if that can be read without running it."""
        name = declared(self.file, "Solver").get("name")
        return None if name is None else str(name)

    @property
    def name(self) -> str:
        """Its declared name, or else its file's."""
        return self.declared_name or self.file.stem


def plugin_files(folder: Path) -> list[Path]:
    """Return the files of a folder that benchopt takes for plugins."""
    return sorted(f for f in folder.glob("[!._]*.py") if not f.name.startswith("template_"))


def declared(file: Path, class_name: str) -> dict[str, Any]:
    """Return a class's docstring and constants, as far as they can be read without running it."""
    try:
        classes = [n for n in ast.parse(file.read_bytes()).body if isinstance(n, ast.ClassDef)]
    except (SyntaxError, ValueError):
        return {}
    found: dict[str, Any] = {}
    for node in (node for node in classes if node.name == class_name):
        found["__doc__"] = ast.get_docstring(node) or ""
        for line in (line for line in node.body if isinstance(line, ast.Assign)):
            with contextlib.suppress(ValueError, TypeError):
                found.setdefault(ast.unparse(line.targets[0]), ast.literal_eval(line.value))
    return found
