"""Hooks that ``benchopt test`` calls before each of its tests."""

import shutil
from importlib.util import find_spec
from typing import Any

import pytest


def check_test_dataset_class(request: Any) -> None:
    """Without conda, skip the tests that build a conda environment.

    This is benchopt's first test. A hook on those tests themselves would come too late.
    """
    if shutil.which("conda") is None:
        request.config.option.skip_env = True


def check_test_solver_run(solver_class: Any) -> None:
    """Skip a peer that is absent; benchopt fails a solver that skips every case."""
    package = getattr(solver_class, "package", None)
    if package is not None and find_spec(package) is None:
        pytest.skip(f"{package} is not installed")
