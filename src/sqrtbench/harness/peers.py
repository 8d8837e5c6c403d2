"""The place of `sqrtbench.plugins`' aids for peers in 0.1.0, which copied plugins import from."""

from sqrtbench.plugins import Fit, alternate, cut_path

__all__ = ["Fit", "alternate", "cut_path"]
