"""Whole copies of a commit or of the working tree, with their submodules.

A copy is a repository, since builds often ask git for a version. It reads the user's objects in
place, and whatever it has to fetch it keeps to itself.
"""

import os
import shutil
from pathlib import Path

from sqrtbench.gate.git import ask, git, records
from sqrtbench.gate.sides.redirect import is_environment
from sqrtbench.harness.errors import InputError

_SUBMODULE = "160000"
# A copy is whole, and runs none of the user's hooks, whatever their settings say.
_OVERRIDES = f"""[core]
bare = false
worktree = ..
sparseCheckout = false
fsmonitor = false
hooksPath = {os.devnull}
"""


def copy_commit(origin: Path, commit: str, root: Path) -> None:
    """Check out a commit of the repository at ``origin`` in the new folder ``root``."""
    _check_out(_git_folder(origin), origin, commit, root)


def copy_working_tree(origin: Path, root: Path) -> None:
    """Copy all that git does not ignore, and add what a sparse checkout leaves out."""
    store = _git_folder(origin)
    _create(store, root)
    if head := ask("rev-parse", "--verify", "-q", "HEAD", cwd=origin):
        git("update-ref", "--no-deref", "HEAD", head, cwd=root)
    index = records(git("ls-files", "-z", "-t", "--stage", cwd=origin))
    git("update-index", "-z", "--index-info", cwd=root, given="".join(f"{e[2:]}\0" for e in index))
    left_out, pinned = [], {}
    for entry in index:
        about, name = entry.split("\t", 1)
        tag, mode, commit, _ = about.split()
        if mode != _SUBMODULE:
            if not _copy_file(origin / name, root / name) and tag == "S":
                left_out.append(name)
        elif (origin / name / ".git").exists():
            copy_working_tree(origin / name, root / name)
        else:
            pinned[name] = commit
    for name in records(git("ls-files", "-z", "--others", "--exclude-standard", cwd=origin)):
        if (origin / name / ".git").is_dir():  # A repository that is not yet a submodule.
            copy_working_tree(origin / name, root / name)
        elif not any(is_environment(origin / folder) for folder in Path(name).parents[:-1]):
            _copy_file(origin / name, root / name)
    try:
        git("checkout-index", "-z", "--stdin", cwd=root, given="\0".join(left_out))
    except InputError as error:
        raise _incomplete("the working tree", str(error)) from None
    _require(left_out, root, "the working tree")
    for name, commit in pinned.items():
        _add_submodule(store, origin, root, name, commit)


def _check_out(store: Path, origin: Path, commit: str, root: Path) -> None:
    _create(store, root)
    try:
        git("checkout", "--quiet", "--detach", "--no-recurse-submodules", commit, cwd=root)
        entries = [e.split("\t", 1) for e in records(git("ls-tree", "-rz", commit, cwd=root))]
    except InputError as error:
        raise _incomplete(commit[:10], str(error)) from None
    # A checkout succeeds even if it could not read some of the files.
    _require([name for _, name in entries], root, commit[:10])
    for about, name in entries:
        if about.startswith(_SUBMODULE):
            _add_submodule(store, origin, root, name, about.split()[2])


def _create(store: Path, root: Path) -> None:
    """Make an empty repository with the objects, refs and remotes of the git folder ``store``."""

    def read(*arguments: str) -> str:
        return git(*_at(store), *arguments)

    hashes = read("rev-parse", "--show-object-format")
    git("init", "--quiet", "--template=", f"--object-format={hashes}", str(root))
    shared, own = Path(read("rev-parse", "--git-common-dir")), root / ".git"
    (own / "objects/info/alternates").write_bytes(os.fsencode(shared / "objects") + b"\n")
    if (shared / "shallow").exists():
        shutil.copyfile(shared / "shallow", own / "shallow")
    kinds = "refs/heads", "refs/tags", "refs/remotes"
    refs = read("for-each-ref", "--format=update %(refname) %(objectname)", *kinds)
    # The user's settings say how to reach its remotes and check out its files.
    git("config", "include.path", str(shared / "config"), cwd=root)
    with (own / "config").open("a", encoding="utf-8") as file:
        file.write(_OVERRIDES)
    git("update-ref", "--stdin", cwd=root, given=refs and f"{refs}\n")


def _add_submodule(store: Path, origin: Path, root: Path, path: str, commit: str) -> None:
    """Check out a submodule from the user's objects, or failing that from its remote."""
    listed = ask("config", "-z", "--file", ".gitmodules", "--get-regexp", r"\.path$", cwd=root)
    pairs = (record.partition("\n")[::2] for record in records(listed))
    names = [key[len("submodule.") : -len(".path")] for key, value in pairs if value == path]
    shared = Path(git(*_at(store), "rev-parse", "--git-common-dir"))
    stores = [_git_folder(origin / path)] if (origin / path / ".git").exists() else []
    stores += [folder / "modules" / name for name in names for folder in (store, shared)]
    for local in filter(Path.is_dir, stores):
        # Unlike cat-file, this never fetches into a partial clone.
        lookup = "rev-list", "--missing=allow-any", "--no-walk", commit, "--"
        if ask(*_at(local), *lookup):
            _check_out(local, origin / path, commit, root / path)
            return
    try:
        git("submodule", "update", "--quiet", "--init", "--recursive", "--", path, cwd=root)
    except InputError as error:
        if (origin / path).is_dir() and not any((origin / path).iterdir()):
            return  # The user works without it too.
        raise InputError(
            f"The submodule {path} is needed at {commit[:10]}, which is not here and could not "
            f"be fetched. Run `git fetch` in it. {error}"
        ) from None


def _at(store: Path) -> tuple[str, str]:
    # A submodule's git folder may name a working tree that is gone.
    return f"--git-dir={store}", f"--work-tree={store}"


def _git_folder(tree: Path) -> Path:
    return Path(git("rev-parse", "--absolute-git-dir", cwd=tree))


def _copy_file(source: Path, target: Path) -> bool:
    if not (source.is_symlink() or source.is_file()):
        return False
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copy2(source, target, follow_symlinks=False)
    return True


def _require(names: list[str], root: Path, label: str) -> None:
    if missing := [name for name in names if not os.path.lexists(root / name)]:
        raise _incomplete(label, f"It lacks {len(missing)} of its files, such as {missing[0]}.")


def _incomplete(label: str, why: str) -> InputError:
    return InputError(
        f"The copy of {label} is not whole. A partial clone must be able to reach its remote; "
        f"otherwise clone without --filter. {why}"
    )
