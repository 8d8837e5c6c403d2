"""Small git repositories to run the gate on."""

import subprocess
from pathlib import Path


def git(*arguments):
    settings = "user.name=test", "user.email=test@example.invalid", "protocol.file.allow=always"
    options = [word for setting in settings for word in ("-c", setting)]
    return subprocess.check_output(["git", *options, *map(str, arguments)], text=True).strip()


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


def commit(files=None, folder="."):
    """Write files, commit all in a repository that may be new, and return the commit."""
    write({Path(folder, name): text for name, text in (files or {}).items()})
    if not Path(folder, ".git").exists():
        git("init", "-q", "-b", "main", folder)
    git("-C", folder, "add", "-A")
    git("-C", folder, "commit", "-qm", "A change", "--allow-empty")
    return git("-C", folder, "rev-parse", "HEAD")


def snapshot():
    """Return every file of the repository that we are in, git's own included."""
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}
