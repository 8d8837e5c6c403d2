"""Handing events from one machine to another, through a folder that both can see.

Each event is a numbered file that appears whole, so a sender may be killed at any moment.
"""

import contextlib
import pickle
from collections.abc import Iterator
from pathlib import Path

from sqrtbench.harness.runs.batch import Event
from sqrtbench.harness.storage import replacing


class Mailbox:
    """One end of such a folder. A sender must first `receive` all that it already holds."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._count = 0

    def send(self, event: Event) -> None:
        """Add an event."""
        with replacing(self._next_file()) as temporary:
            temporary.write_bytes(pickle.dumps(event))
        self._count += 1

    def receive(self) -> Iterator[Event]:
        """Yield, in order, the events that this end has not seen yet."""
        # NFS remembers that a file was missing, until its folder is touched from here.
        with contextlib.suppress(OSError):
            self.folder.chmod(self.folder.stat().st_mode)
        while (file := self._next_file()).exists():
            self._count += 1
            yield pickle.loads(file.read_bytes())

    def _next_file(self) -> Path:
        return self.folder / f"{self._count}.pickle"
