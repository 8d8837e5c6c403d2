"""Running with a home folder that cannot be written, as in many containers."""

import os
import warnings
from pathlib import Path

import click

from sqrtbench.core.cache import cache_folder


def stand_in_for_home() -> None:
    """Send into our cache what libraries would keep at home, so that one variable moves it all."""
    home = Path(os.path.expanduser("~"))  # noqa: PTH111, as Path.home raises for a user with none.
    if home.is_dir() and os.access(home, os.W_OK):
        return
    with warnings.catch_warnings(record=True) as caught:
        folder = cache_folder()
    for warning in caught:
        click.echo(f"Warning: {warning.message}", err=True)
    os.environ["SQRTBENCH_CACHE"] = str(folder)  # Or it would follow XDG_CACHE_HOME.
    for variable, name in ("MPLCONFIGDIR", "matplotlib"), ("XDG_CACHE_HOME", "libraries"):
        os.environ.setdefault(variable, str(folder / name))
