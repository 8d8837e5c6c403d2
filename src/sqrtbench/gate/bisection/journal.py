"""The comparisons of an unfinished bisection, so that repeating it goes on from there.

The search depends on nothing but their findings, so replaying them in order restores its state.
"""

import contextlib
import json
from typing import Any

from sqrtbench.core.cache import cache_folder
from sqrtbench.gate.findings import Finding, restored
from sqrtbench.harness.fingerprint import digest, library_digest
from sqrtbench.harness.storage import write_text


class Journal:
    """The comparisons of the bisection that some settings describe.

    It is kept in the cache, and read only by the very code that wrote it.
    """

    def __init__(self, *settings: object) -> None:
        self._path = cache_folder() / "bisections" / f"{digest(library_digest(), *settings)}.json"
        self._entries: list[dict[str, Any]] = []
        self._stored: list[tuple[list[str], list[Finding], dict[str, str]]] = []
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):  # It starts anew.
            self._stored = [
                (entry["commits"], list(map(restored, entry["findings"])), entry["skipped"])
                for entry in json.loads(self._path.read_bytes())
            ]

    @property
    def n_stored(self) -> int:
        """How many comparisons are yet to be replayed."""
        return len(self._stored)

    def replay(self, base: str, new: str) -> tuple[list[Finding], dict[str, str]] | None:
        """Return the next comparison's findings and the skipped commits, if they are stored."""
        if self._stored and self._stored[0][0] == [base, new]:
            _, findings, skipped = self._stored.pop(0)
            self._entries.append(_entry(base, new, findings, skipped))
            return findings, skipped
        self._stored = []
        return None

    def add(self, base: str, new: str, findings: list[Finding], skipped: dict[str, str]) -> None:
        """Store a comparison. A cache that cannot be written costs only time."""
        self._entries.append(_entry(base, new, findings, skipped))
        with contextlib.suppress(OSError):
            write_text(self._path, json.dumps(self._entries))

    def discard(self) -> None:
        """Let the next bisection measure anew."""
        with contextlib.suppress(OSError):
            self._path.unlink()


def _entry(base: str, new: str, findings: list[Finding], skipped: dict[str, str]) -> dict[str, Any]:
    return {"commits": [base, new], "findings": list(map(vars, findings)), "skipped": dict(skipped)}
