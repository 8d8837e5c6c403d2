"""What the PEP 723 block of a plugin asks for."""

import hashlib
import os
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet

_OPENING = re.compile(rb"^# /// script[ \t]*$", re.MULTILINE)
_BODY = re.compile(rb"\n((?:#(?: .*)?\n)*)# ///[ \t]*$", re.MULTILINE)
_LOCAL = re.compile(
    r"(?P<name>[\w.-]+\s*(?:\[[^]]*\])?\s*@\s*)?"
    r"(?P<place>(?:file:|[./~\\]|[A-Za-z]:[\\/]|[\w.-]+[\\/]).*?|[\w.+-]+\.(?:whl|zip|tar\.gz))"
    r"(?P<rest>(?:\[[^]]*\])?\s*(?:;.*)?)"
)
# What building or running a project leaves in it must not count as a change to it.
_LEFT_ANYWHERE = re.compile(r"\..*|__pycache__|__cache__|.*\.egg-info")
_LEFT_AT_TOP = ("build", "dist", "target", "outputs", "results")


@dataclass(frozen=True)
class Block:
    """A plugin's needs.

    Attributes
    ----------
    dependencies
        The requirements, with local ones as absolute file URLs.
    python
        The versions of Python that will do.
    contents
        A hash of each local requirement.
    only_when_named
        Whether to leave it out where no solver is named.
    """

    dependencies: list[str]
    python: SpecifierSet
    contents: list[str]
    only_when_named: bool = False


def read_block(file: Path) -> Block | None:
    """Return a file's block, or None if it has none; raise ValueError if it is malformed."""
    text = b"\n".join(file.read_bytes().removeprefix(b"\xef\xbb\xbf").splitlines())
    openings = list(_OPENING.finditer(text))
    if not openings:
        return None
    if len(openings) > 1:
        raise ValueError("there is more than one")
    body = _BODY.match(text, openings[0].end())
    if body is None:
        raise ValueError("it needs '# ' before each line, and '# ///' after the last")
    table = tomllib.loads(b"\n".join(line[2:] for line in body[1].splitlines()).decode())
    listed, python = table.get("dependencies", []), table.get("requires-python", "")
    if not (isinstance(listed, list) and all(isinstance(item, str) for item in listed)):
        raise ValueError("dependencies must be a list of strings")
    if not isinstance(python, str):
        raise ValueError('requires-python must be a string, such as ">=3.11"')
    found = [_requirement(item.strip(), file.resolve().parent) for item in listed]
    contents = [_hash(path) for _, path in found if path]
    match table:
        case {"tool": {"sqrtbench": {"only-when-named": True}}}:
            only_when_named = True
        case _:
            only_when_named = False
    return Block([text for text, _ in found], SpecifierSet(python), contents, only_when_named)


def runs_unasked(file: Path) -> bool:
    """Return whether a plugin runs where no solver is named. A bad block must show as a failure."""
    try:
        block = read_block(file)
    except (OSError, ValueError):
        return True
    return block is None or not block.only_when_named


def _requirement(text: str, folder: Path) -> tuple[str, Path | None]:
    """Return a checked requirement, and its path if it is local."""
    if text.startswith("-"):
        raise ValueError(f"{text!r} is an installer's option, not a requirement")
    local = _LOCAL.fullmatch(text)
    if local is None:
        try:
            return str(Requirement(text)), None
        except ValueError as error:
            raise ValueError(f"{text!r} is no requirement: {str(error).splitlines()[0]}") from None
    place, fragment = local["place"], ""
    if place.startswith("file:"):
        url = urlsplit(place)
        # In file://./lib the first step of the path stands where a host would.
        place = url2pathname(url.netloc.removeprefix("localhost") + url.path)
        fragment = url.fragment and f"#{url.fragment}"
    path = (folder / Path(place).expanduser()).resolve()
    if not path.exists():
        raise ValueError(f"{path} does not exist")
    rest = local["rest"].replace(";", " ;", 1)  # A URL would swallow the semicolon.
    return f"{local['name'] or ''}{path.as_uri()}{fragment}{rest}", path


def _hash(path: Path) -> str:
    total = hashlib.sha256()
    for file in [path] if path.is_file() else _project_files(path):
        with file.open("rb") as stream:
            total.update(os.fsencode(file) + hashlib.file_digest(stream, "sha256").digest())
    return total.hexdigest()


def _project_files(project: Path) -> list[Path]:
    found: list[Path] = []
    for parent, folders, files in os.walk(project):
        folders[:] = [
            name
            for name in folders
            if not _LEFT_ANYWHERE.fullmatch(name)
            and not (Path(parent) == project and name in _LEFT_AT_TOP)
            and not Path(parent, name, "CACHEDIR.TAG").exists()
            and not Path(parent, name, "pyvenv.cfg").exists()
        ]
        found += (Path(parent, name) for name in files)
    return sorted(filter(Path.is_file, found))
