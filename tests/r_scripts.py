"""Letting R itself write the files that a test reads."""

import os
import shutil
import subprocess

import pytest


def run_r(script, folder, packages=()):
    """Run a script in a folder. Without R or a package, skip the test, or fail it in CI."""
    missing = pytest.fail if os.environ.get("SQRTBENCH_REQUIRE_LANGUAGES") else pytest.skip
    if not shutil.which("Rscript"):
        missing("R is not installed")
    loading = "".join(f"if (!require({name})) quit(status = 77)\n" for name in packages)
    done = subprocess.run(
        ["Rscript", "-"],
        input=loading + script,
        encoding="utf-8",
        capture_output=True,
        cwd=folder,
        env=os.environ | {"LC_ALL": "C.UTF-8"},
    )
    if done.returncode == 77:
        missing(f"R lacks one of {', '.join(packages)}")
    assert done.returncode == 0, done.stderr[-500:]
