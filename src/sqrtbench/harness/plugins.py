"""The place of `sqrtbench.plugins`' base classes in 0.1.0, which copied plugins import from."""

from sqrtbench.plugins.bases import DataSource, LibrarySolver, PeerSolver, ShortName, is_slope

__all__ = ["DataSource", "LibrarySolver", "PeerSolver", "ShortName", "is_slope"]
