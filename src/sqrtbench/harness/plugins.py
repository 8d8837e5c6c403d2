"""The place of `sqrtbench.plugins`' base classes in 0.1.0, which copied plugins import from."""

from sqrtbench.plugins import DataSource, LibrarySolver, PeerSolver, is_slope
from sqrtbench.plugins.peers.bases import ShortName

__all__ = ["DataSource", "LibrarySolver", "PeerSolver", "ShortName", "is_slope"]
