"""Which files a plugin reads or runs beside its modules: programs, scripts, sources, settings."""

import contextlib
import os
import re
import shutil
import sys
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

# Python's audit events that start a program, and the places of its name and arguments in each.
_STARTS = {
    "subprocess.Popen": slice(0, 2),
    "os.exec": slice(0, 2),
    "os.posix_spawn": slice(0, 2),
    "os.spawn": slice(1, 3),
    "os.system": slice(0, 1),
}
# Installed code is known by its modules, and these hold none. The last is a case's shared X.
_NOT_INPUTS = re.compile(
    r"^/(proc|sys|dev|run)/|-packages/|__pycache__|\.(nbi|nbc|lock)$|/sqrtbench-\w+\.matrix$"
)
_NOT_RESULTS = re.compile(r"^/(proc|sys|dev|run)/|\.pyc(\.\d+)?$")
_WORD = re.compile(r"[\w./+@-]+")
_LONGEST_SCRIPT = 200_000
# Files' times come from a coarser clock than ours.
_TICK_NS = 20_000_000


class FileWatch:
    """Notes files as they are used. One that the plugin has itself made is no input."""

    def __init__(self) -> None:
        self._used: set[Path] = set()
        self._events: dict[str, tuple[str, tuple]] = {}
        self._seen: set[tuple[Path, bool]] = set()
        self._made: set[Path] = set()
        self._since = time.time_ns()
        sys.addaudithook(self._hear)

    def inputs(self, loaded: Iterable[str]) -> set[str]:
        """Return the paths so far, with those of the loaded code that it has not built itself."""
        # Python files always count: the user may have saved one just as it was imported.
        built = {str(path) for path in self._made if path.suffix != ".py"}
        return {*map(str, self._used), *loaded} - built

    def has_written(self) -> bool:
        """Return whether it has made any file but Python's own bytecode."""
        return any(not _NOT_RESULTS.search(str(path)) for path in self._made)

    def sift(self) -> None:
        """Look into what has been heard. That takes time, so it is done between solves."""
        heard, since = list(self._events.values()), self._since
        written = [a for e, a in heard if e == "open" and a[2] & (os.O_WRONLY | os.O_RDWR)]
        self._made.update(Path(os.fsdecode(arguments[0])).absolute() for arguments in written)
        for event, arguments in heard:
            if event == "open":
                self._add(Path(os.fsdecode(arguments[0])).absolute(), since, is_run=False)
                continue
            folder = arguments[2] if event == "subprocess.Popen" else None
            for part in filter(None, arguments[_STARTS[event]]):
                for word in map(os.fsdecode, part if isinstance(part, list | tuple) else [part]):
                    found = [word, *_WORD.findall(word)]
                    for name in (*found, *filter(None, map(shutil.which, found))):
                        self._add(Path(os.fsdecode(folder or ""), name).absolute(), since)
        self._events, self._since = {}, time.time_ns()

    def _hear(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event in _STARTS or (event == "open" and not isinstance(arguments[0], int)):
            self._events[repr(arguments[:3])] = event, arguments

    def _add(self, path: Path, since: int, is_run: bool = True) -> None:
        if (path, is_run) in self._seen or path in self._made or _NOT_INPUTS.search(str(path)):
            return
        self._seen.add((path, is_run))
        with contextlib.suppress(OSError, ValueError):  # Most words name no file.
            status = path.stat()
            if since - _TICK_NS < status.st_mtime_ns <= time.time_ns():
                self._made.add(path)
            elif path.is_file():
                self._used.add(path)
                if is_run and status.st_size < _LONGEST_SCRIPT:
                    # A script or a source may name further ones, beside it or elsewhere.
                    for word in set(_WORD.findall(path.read_text(encoding="utf-8"))):
                        self._add(path.parent / word.lstrip("/"), since)
                        self._add(Path(word).absolute(), since)
