"""Asking git about the user's repository, which is only ever read."""

import os
import subprocess
from pathlib import Path

from sqrtbench.harness.errors import InputError

# Under a hook these point at the user's own index and tree, which must not be touched.
_LOCATIONS = ("GIT_DIR", "GIT_INDEX_FILE", "GIT_WORK_TREE", "GIT_COMMON_DIR", "GIT_PREFIX")


def git(*arguments: str, cwd: Path | None = None, given: str = "") -> str:
    """Return what a git command prints, with ``given`` as its input."""
    environment = unhooked_environment() | {"GIT_OPTIONAL_LOCKS": "0", "GIT_TERMINAL_PROMPT": "0"}
    try:
        done = subprocess.run(
            ["git", *arguments],
            cwd=cwd,
            env=environment,
            input=os.fsencode(given),
            capture_output=True,
        )
    except FileNotFoundError:
        raise InputError("git is not installed.") from None
    if done.returncode:
        raise InputError(f"git says: {done.stderr.decode(errors='replace').strip()}")
    return os.fsdecode(done.stdout).rstrip("\n")


def ask(*arguments: str, cwd: Path | None = None) -> str | None:
    """Return what a git command prints, or None if it fails."""
    try:
        return git(*arguments, cwd=cwd)
    except InputError:
        return None


def records(output: str | None) -> list[str]:
    """Split what a command printed under ``-z``."""
    return [record for record in (output or "").split("\0") if record]


def unhooked_environment() -> dict[str, str]:
    """Return our environment, without what would send git to the user's repository."""
    return {name: value for name, value in os.environ.items() if name not in _LOCATIONS}


def repository() -> Path:
    """Return the top of the git repository that we are in."""
    try:
        return Path(git("rev-parse", "--show-toplevel")).resolve()
    except InputError as error:
        raise InputError(
            f"{Path.cwd()} is not in a git repository, so it has no refs to compare. {error}"
        ) from None


def find_commit(ref: str) -> str | None:
    """Return the commit that a ref names, here or else as a remote's branch; or None."""
    remotes = sorted((ask("remote") or "").split(), key=lambda remote: remote != "origin")
    for name in (ref, *(f"refs/remotes/{remote}/{ref}" for remote in remotes)):
        if found := ask("rev-parse", "--verify", "-q", "--end-of-options", f"{name}^{{commit}}"):
            return found
    return None


def resolve(ref: str) -> str:
    """Return the commit that a ref names."""
    if commit := find_commit(ref):
        return commit
    hint = shallow_hint() or "Check its spelling, or fetch it."
    raise InputError(f"Unknown git ref {ref!r}, and no such plugin file. {hint}")


def shallow_hint() -> str:
    """Return what to do about a commit that is missing, if the clone is shallow."""
    if git("rev-parse", "--is-shallow-repository") != "true":
        return ""
    return (
        "This clone is shallow and may lack it: run `git fetch --unshallow`, or on "
        "GitHub Actions check out with `fetch-depth: 0`."
    )
