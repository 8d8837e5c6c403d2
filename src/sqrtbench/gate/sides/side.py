"""The two sides of a gate: each a plugin file, or a copy of a repository with its own imports."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from sqrtbench.gate.git import find_commit, repository, resolve, unhooked_environment
from sqrtbench.gate.sides import checkout
from sqrtbench.gate.sides.copies import copy_commit, copy_working_tree
from sqrtbench.gate.sides.lending import lend
from sqrtbench.harness.environments.script_block import runs_unasked
from sqrtbench.harness.errors import InputError
from sqrtbench.harness.location import benchmark_folder
from sqrtbench.harness.processes.source import Source, plugin_files
from sqrtbench.harness.processes.worker import PluginError, Worker

_NO_BYTECODE = {"PYTHONDONTWRITEBYTECODE": "1"}
_BUILD_IT = (
    " A side's copy has none of the files that git ignores, such as a generated _version.py or a "
    'built extension. If it needs them, say how to build it, as with --install "pip install .".'
)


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
    borrowed
        The plugins in its copy that this version does not have of its own.
    """

    label: str
    plugin: Path | None = None
    origin: Path | None = None
    root: Path | None = None
    runner: Source = field(default_factory=lambda: Source(Path(), environment=_NO_BYTECODE))
    borrowed: set[Path] = field(default_factory=set)

    @property
    def is_benchmark(self) -> bool:
        """Whether it is a benchmark's checkout, with solvers of its own."""
        return self.root is not None and (self.root / "objective.py").exists()

    def solvers(self, wanted: list[str]) -> dict[str, Source]:
        """Return by name the wanted names and files that it can run; with none, all it has."""
        if self.plugin is not None:
            return self._by_name([self.plugin])
        names = {name.lower() for name in wanted if not name.endswith(".py")}
        own = self.incumbents(bundled=False, unasked=not wanted)
        found = {name: s for name, s in own.items() if not wanted or name.lower() in names}
        files = (self.solver_at(Path(name)) for name in wanted if name.endswith(".py"))
        return found | {source.name: source for source in files if source}

    def incumbents(self, bundled: bool = True, unasked: bool = True) -> dict[str, Source]:
        """Return the plugins in its solvers/ folder; if it is not a benchmark, the bundled ones.

        With ``unasked``, those that run only when named are left out.
        """
        if self.root is not None and self.is_benchmark:
            folder = self.root
        elif bundled:
            folder = benchmark_folder()
        else:
            return {}
        files = plugin_files(folder / "solvers")
        return self._by_name([file for file in files if not unasked or runs_unasked(file)])

    def solver_at(self, path: Path, lender: "Side | None" = None) -> Source | None:
        """Return its version of a plugin file, or else the lender's or the working tree's."""
        file, place = path.resolve(), self.place(path)
        if place and self.root:
            file = self.root / place
            for tree in (lender.root if lender else None, self.origin):
                if tree and (tree / place).is_file() and not file.is_file():
                    lend(place, tree, self.root)
                    self.borrowed.add(file)
        return replace(self.runner, file=file) if file.is_file() else None

    def place(self, path: Path) -> Path | None:
        """Return where in the repository a path of the working tree or of the copy is."""
        path = path.resolve()
        trees = (tree for tree in (self.root, self.origin) if tree and path.is_relative_to(tree))
        return next((path.relative_to(tree) for tree in trees), None)

    def has(self, source: Source) -> bool:
        """Return whether one of its sources is a plugin that this version has of its own."""
        return self.root is None or (
            source.file.is_relative_to(self.root) and source.file not in self.borrowed
        )

    def import_failure(self, source: Source) -> str | None:
        """Return why a plugin fails to import, or None. The wrong code is still an error."""
        with Worker(source) as worker:
            try:
                worker.load()
            except PluginError as error:
                why = f"{source.file} failed to import: {error}"
                return why.replace(f"{self.root}/", "").rstrip(".")
        return None

    def require_import(self, source: Source) -> None:
        """Raise `InputError`, with advice, if a plugin fails to import."""
        if why := self.import_failure(source):
            raise InputError(f"On {self.label}, {why}.{_BUILD_IT if self.root else ''}")

    def _by_name(self, files: list[Path]) -> dict[str, Source]:
        sources = (replace(self.runner, file=file) for file in files)
        return {source.name: source for source in sources}


def bundled_solvers() -> dict[str, Source]:
    """Return the plugins that come with sqrtbench, by name."""
    return Side("sqrtbench").incumbents(unasked=False)


def open_side(spec: str | None, folder: Path, install: str | None) -> Side:
    """Prepare a plugin file, a git ref, or with None the working tree, in an empty folder.

    Raises
    ------
    InputError
        If it is none of those, or its copy is not whole; a `BuildError` if ``install`` fails.
    """
    if spec is not None and spec.endswith(".py"):
        if not Path(spec).is_file():
            raise InputError(f"There is no plugin file {spec}.")
        return Side(spec, plugin=Path(spec).resolve())
    if spec and (Path(spec).exists() or spec.endswith(".parquet")) and not find_commit(spec):
        raise InputError(_not_a_side(Path(spec)))
    origin, folder, label = repository(), folder.resolve(), spec or "the working tree"
    root = folder / "tree"
    if spec is None:
        copy_working_tree(origin, root)
    else:
        copy_commit(origin, resolve(spec), root)
    runner = checkout.isolate(label, origin, root, folder / "env")
    if install:
        checkout.install(install, label, root, runner, unhooked_environment())
    return Side(label, None, origin, root, runner)


def _not_a_side(path: Path) -> str:
    usage = "two git refs (`sqrtbench gate v1 v2`) or plugin files (`sqrtbench gate old.py new.py`)"
    if path.suffix in (".parquet", ".csv") or any(path.glob("*.parquet")):
        return (
            f"{path} holds the results of a run. The gate compares code, which it times in "
            f"turns, as times from separate runs differ by more than most regressions. Give it "
            f"{usage}. To read stored results, use `sqrtbench report {path}`."
        )
    return f"{path} is neither a git ref nor a plugin's .py file. Give {usage}."
