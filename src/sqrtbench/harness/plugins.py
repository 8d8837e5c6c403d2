"""The place of `sqrtbench.plugins`' base classes in 0.1.0, which copied plugins import from."""

from sqrtbench.harness.lanes.inside.peers.bases import ShortName
from sqrtbench.plugins import DataSource, LibrarySolver, PeerSolver, is_slope

__all__ = ["DataSource", "LibrarySolver", "PeerSolver", "ShortName", "is_slope"]
