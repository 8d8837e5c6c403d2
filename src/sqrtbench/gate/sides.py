"""The two sides of a gate: each a plugin file, or a copy of a repository with its own imports."""

import os
import shlex
import shutil
import site
import subprocess
import sysconfig
import venv
from dataclasses import dataclass, field
from pathlib import Path

from sqrtbench.harness.errors import InputError
from sqrtbench.harness.lanes.source import Source
from sqrtbench.harness.runs.suite import benchmark_folder

_NO_BYTECODE = {"PYTHONDONTWRITEBYTECODE": "1"}


@dataclass(frozen=True)
class Side:
    """Where one version's plugins are, and how to run them.

    Attributes
    ----------
    label
        How the user named it.
    plugin
        Its one plugin, if it is a file.
    origin, root
        Otherwise the user's repository, and the copy of this version of it.
    runner
        The interpreter and environment, as a source whose file is to be replaced.
    """

    label: str
    plugin: Path | None = None
    origin: Path | None = None
    root: Path | None = None
    runner: Source = field(default_factory=lambda: Source(Path(), environment=_NO_BYTECODE))

    def solvers(self, wanted: list[str]) -> dict[str, Source]:
        """Return by name those it has of the wanted names and files; with none, all it has."""
        if self.plugin is not None:
            return self._by_name([self.plugin])
        names = {name.lower() for name in wanted if not name.endswith(".py")}
        own = self.incumbents(bundled=False)
        found = {name: s for name, s in own.items() if not wanted or name.lower() in names}
        files = [self._counterpart(Path(name)) for name in wanted if name.endswith(".py")]
        return found | self._by_name([file for file in files if file.is_file()])

    def incumbents(self, bundled: bool = True) -> dict[str, Source]:
        """Return the plugins in its solvers/ folder; if it is not a benchmark, the bundled ones."""
        if self.root is not None and (self.root / "objective.py").exists():
            folder = self.root
        elif bundled:
            folder = benchmark_folder()
        else:
            return {}
        return self._by_name(sorted((folder / "solvers").glob("[!_]*.py")))

    def _by_name(self, files: list[Path]) -> dict[str, Source]:
        sources = (Source(file, self.runner.python, self.runner.environment) for file in files)
        return {source.name: source for source in sources}

    def _counterpart(self, path: Path) -> Path:
        """Return this side's copy of a path in the repository; any other path stays as it is."""
        path = path.resolve()
        if self.root and self.origin and path.is_relative_to(self.origin):
            return self.root / path.relative_to(self.origin)
        return path


def open_side(spec: str | None, folder: Path, install: str | None) -> Side:
    """Prepare a plugin file, a git ref, or with None the working tree, in an empty folder."""
    if spec is not None and (spec.endswith(".py") or Path(spec).is_file()):
        if not Path(spec).is_file():
            raise InputError(f"There is no plugin file {spec}.")
        return Side(spec, plugin=Path(spec).resolve())
    origin, root = repository(), folder / "tree"
    root.mkdir(parents=True)
    if spec is None:
        names = git("ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=origin)
        for name in filter(None, names.split("\0")):
            _copy(origin / name, root / name)
    else:
        # A clone of its own, since builds often ask git for a version.
        commit = resolve(spec)
        git("clone", "--quiet", "--shared", "--no-checkout", str(origin), str(root))
        git("checkout", "--quiet", "--detach", commit, cwd=root)
    side = Side(
        spec or "the working tree", None, origin, root, _isolate(origin, root, folder / "env")
    )
    if install:
        environment = os.environ | side.runner.environment
        done = subprocess.run(
            install, shell=True, cwd=root, env=environment, capture_output=True, text=True
        )
        if done.returncode:
            output = "\n".join((done.stdout + done.stderr).splitlines()[-15:])
            raise InputError(
                f"--install failed on {side.label}, with code {done.returncode}.\n{output}"
            )
    return side


def repository() -> Path:
    """Return the top of the git repository that we are in."""
    try:
        return Path(git("rev-parse", "--show-toplevel")).resolve()
    except InputError as error:
        raise InputError(
            f"{Path.cwd()} is not in a git repository, so a side must be a plugin file. {error}"
        ) from None


def resolve(ref: str) -> str:
    """Return the commit that a ref names."""
    try:
        return git("rev-parse", "--verify", "--quiet", "--end-of-options", f"{ref}^{{commit}}")
    except InputError:
        hint = "Check its spelling, or fetch it."
        if git("rev-parse", "--is-shallow-repository") == "true":
            hint = (
                "This clone is shallow and may lack it: run `git fetch --unshallow`, or on "
                "GitHub Actions check out with `fetch-depth: 0`."
            )
        raise InputError(f"Unknown git ref {ref!r}, and no such plugin file. {hint}") from None


def git(*arguments: str, cwd: Path | None = None) -> str:
    """Return what a git command prints."""
    # Under a hook these point at the user's own index and tree, which must not be touched.
    environment = {
        k: v
        for k, v in os.environ.items()
        if k not in ("GIT_DIR", "GIT_INDEX_FILE", "GIT_WORK_TREE")
    }
    try:
        done = subprocess.run(["git", *arguments], cwd=cwd, env=environment, capture_output=True)
    except FileNotFoundError:
        raise InputError("git is not installed.") from None
    if done.returncode:
        raise InputError(f"git says: {done.stderr.decode(errors='replace').strip()}")
    return os.fsdecode(done.stdout).strip()


def _copy(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    if source.is_symlink() or source.is_file():
        shutil.copy2(source, target, follow_symlinks=False)


def _isolate(origin: Path, root: Path, folder: Path) -> Source:
    """Make an environment that imports what is installed into it, then the copy, then ours."""
    venv.create(folder, symlinks=os.name != "nt")
    paths = sysconfig.get_paths("venv", {"base": str(folder), "platbase": str(folder)})
    ours = [*site.getsitepackages(), *[site.getusersitepackages()] * bool(site.ENABLE_USER_SITE)]
    lines = [str(root / "src"), str(root), *(f"import site; site.addsitedir({p!r})" for p in ours)]
    Path(paths["purelib"], "zz_sqrtbench.pth").write_text("\n".join(lines), encoding="utf-8")
    python = str(Path(paths["scripts"], "python"))
    for name in ("pip", "pip3"):  # Or `pip install .` would change the user's own environment.
        pip = Path(paths["scripts"], name)
        pip.write_text(f'#!/bin/sh\nexec {shlex.quote(python)} -m pip "$@"\n', encoding="utf-8")
        pip.chmod(0o755)
    side = Side("", None, origin, root)
    imports = [Path(entry) for entry in os.environ.get("PYTHONPATH", "").split(os.pathsep) if entry]
    environment = {
        "PATH": os.pathsep.join([paths["scripts"], os.environ.get("PATH", "")]),
        "VIRTUAL_ENV": str(folder),
        "PYTHONPATH": os.pathsep.join(str(side._counterpart(entry)) for entry in imports),
    }
    return Source(Path(), python, environment)
