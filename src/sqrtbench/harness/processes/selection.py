"""From patterns to solvers. Their files are imported in workers, never in this process."""

import ast
from collections import defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from sqrtbench.core.names import did_you_mean
from sqrtbench.harness import benchopt_api
from sqrtbench.harness.environments.building import BuildError, in_own_environment
from sqrtbench.harness.environments.script_block import runs_unasked
from sqrtbench.harness.errors import InputError
from sqrtbench.harness.fingerprint import content_hash, digest
from sqrtbench.harness.processes.cores import each, usable_cores
from sqrtbench.harness.processes.source import Source, plugin_files
from sqrtbench.harness.processes.worker import PluginError, Worker, Workplace
from sqrtbench.harness.progress import Progress


@dataclass(frozen=True)
class Entrant:
    """A solver plugin with one value for each parameter.

    Attributes
    ----------
    name, source
        What results call it, and where it is.
    columns
        Those that describe it in the results table.
    identity
        A hash of its file's name, its parameters and its environment.
    obstacle
        The status and the reason, if it cannot even be started.
    """

    name: str
    source: Source
    columns: dict[str, Any] = field(default_factory=dict)
    identity: str = ""
    obstacle: tuple[str, str] | None = None


def select_solvers(
    patterns: list,
    folder: Path,
    workplace: Workplace,
    progress: Progress | None = None,
    log: Path | None = None,
) -> list[Entrant]:
    """Return the solvers that benchopt's patterns name: files, or those in a folder.

    No pattern means the folder's that run unasked. What importing them prints goes to ``log``.
    """
    groups: dict[tuple, list[Source]] = defaultdict(list)
    progress = progress or Progress()
    entrants, sources = [], _sources(patterns, folder, workplace)
    for source in sources:
        try:
            with progress.one_off.running():
                python = in_own_environment(source, progress.note).python
            groups[source.file.parent, python].append(source)
        except BuildError as error:
            reason = str(error)
            entrants.append(Entrant(source.name, source, obstacle=("error", reason)))

    def describe_group(key: tuple) -> list[Entrant]:
        with Worker(groups[key][0], workplace, log) as worker:
            return [entrant for s in groups[key] for entrant in _describe(worker, s, key[1])]

    for found in each(describe_group, list(groups), usable_cores()):
        entrants += found
    by_name: dict[str, Entrant] = {}
    files = [source.file for source in sources]
    for entrant in sorted(entrants, key=lambda entrant: files.index(entrant.source.file)):
        other = by_name.setdefault(entrant.name, entrant).source.file
        if other != entrant.source.file:
            both = " and ".join(sorted(map(str, (other, entrant.source.file))))
            raise InputError(f"Two solvers are named {entrant.name}: {both}. Rename one.")
    asked = (str(part[0]) for pattern in patterns for part in benchopt_api.split_pattern(pattern))
    given = {Path(name).resolve() for name in asked if name.endswith(".py")}
    return [_with_origin(entrant, entrant.source.file in given) for entrant in by_name.values()]


def _with_origin(entrant: Entrant, from_file: bool) -> Entrant:
    origin = {"from_file": from_file, "plugin_hash": content_hash(entrant.source.file)}
    return replace(entrant, columns=entrant.columns | origin)


def stored_source(source: Source) -> list:
    """Return what `restored_source` needs, as JSON can hold it."""
    return [str(source.file), repr(source.options), source.index]


def restored_source(stored: list) -> Source:
    """Undo `stored_source`."""
    return Source(Path(stored[0]), options=ast.literal_eval(stored[1]), index=stored[2])


def _sources(patterns: list, folder: Path, workplace: Workplace) -> list[Source]:
    files = plugin_files(folder)
    files = files if patterns else list(filter(runs_unasked, files))
    named = [(_name(Source(file.resolve()), workplace), Source(file.resolve())) for file in files]
    named.sort(key=lambda pair: pair[0].lower())
    sources = []
    for pattern in patterns or ["all"]:
        try:
            parts = benchopt_api.split_pattern(pattern)
        except (ValueError, TypeError) as error:
            raise InputError(f"Cannot select a solver: {error}") from None
        for wanted, by_place, by_name in parts:
            if wanted.endswith(".py"):
                if not Path(wanted).is_file():
                    raise InputError(f"Cannot select a solver: there is no file {wanted}.")
                found = [Source(Path(wanted).resolve())]
            else:
                found = [s for n, s in named if wanted == "all" or benchopt_api.matches(n, wanted)]
            if not found:
                known = [name for name, _ in named]
                raise InputError(
                    f"There is no solver {wanted!r}.{did_you_mean(wanted, known)} "
                    f"Give a file, or one of: {', '.join(known)}."
                )
            sources += [replace(source, options=(by_place, by_name)) for source in found]
    return sources


def _name(source: Source, workplace: Workplace) -> str:
    if source.declared_name is not None:
        return source.declared_name
    with Worker(source, workplace) as worker:
        return _describe(worker, source, "")[0].name.split("[")[0]


def _describe(worker: Worker, source: Source, python: str) -> list[Entrant]:
    try:
        found = worker.ask("describe", str(source.file), source.options)
    except PluginError as error:
        if error.kind == "BadOptionsError":
            raise InputError(f"Cannot select a solver: {str(error).split(': ', 1)[1]}") from None
        status = "skipped" if error.kind == "ModuleNotFoundError" else "error"
        obstacle = status, f"its file failed to import: {error}"
        return [Entrant(source.name, source, obstacle=obstacle)]
    return [
        Entrant(
            about["solver_name"],
            replace(source, index=k),
            about,
            digest(source.file, about, python),
        )
        for k, about in enumerate(found)
    ]
