"""Where a solver plugin is, and what it runs under."""

import ast
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path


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
        try:
            classes = [
                n for n in ast.parse(self.file.read_bytes()).body if isinstance(n, ast.ClassDef)
            ]
            for line in (line for c in classes if c.name == "Solver" for line in c.body):
                if isinstance(line, ast.Assign) and ast.unparse(line.targets[0]) == "name":
                    return str(ast.literal_eval(line.value))
        except (SyntaxError, ValueError):
            pass
        return None

    @property
    def name(self) -> str:
        """Its declared name, or else its file's."""
        return self.declared_name or self.file.stem
