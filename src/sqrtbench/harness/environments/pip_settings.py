"""Tell uv where the user has told pip to find packages, which uv does not read itself."""

import configparser
import os
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import platformdirs


def for_uv() -> tuple[list[str], dict[str, str]]:
    """Return options for ``uv pip install``, and the whole environment to run it in.

    Addresses go in variables, as they may hold passwords. The user's own ``UV_*`` win.
    """
    given = [(key[4:], value) for key, value in os.environ.items() if key.startswith("PIP_")]
    pip = from_files() | _by_name(given)
    extra = _places(pip.get("extra-index-url", ""))
    variables = {
        "UV_INDEX_URL": " ".join(map(_as_url, pip.get("index-url", "").split())),
        "UV_EXTRA_INDEX_URL": " ".join(extra),
        # pip takes the best version on any index; uv would stop at the first that has the name.
        "UV_INDEX_STRATEGY": "unsafe-best-match" if extra else "",
        "UV_FIND_LINKS": ",".join(_places(pip.get("find-links", ""))),
        "UV_INSECURE_HOST": " ".join(pip.get("trusted-host", "").split()),
        "UV_HTTP_TIMEOUT": pip.get("timeout", pip.get("default-timeout", "")).partition(".")[0],
        "SSL_CLIENT_CERT": pip.get("client-cert", ""),
        "ALL_PROXY": pip.get("proxy", ""),
    }
    if "UV_DEFAULT_INDEX" in os.environ:
        del variables["UV_INDEX_URL"]
    options = []
    if pip.get("no-index", "").lower() in ("1", "true", "yes", "on", "y", "t"):
        options.append("--no-index")
    if cert := pip.get("cert"):
        options.append(f"--cert={Path(cert).expanduser().absolute()}")
    return options, {key: value for key, value in variables.items() if value} | dict(os.environ)


def from_files() -> dict[str, str]:
    """Read pip's configuration files in pip's order. pip itself may not be installed."""
    parser = configparser.RawConfigParser(strict=False)
    parser.read(_files(), encoding="utf-8")
    sections = (name for name in ("global", "install") if name in parser)
    return _by_name([pair for name in sections for pair in parser.items(name)])


def _by_name(pairs: list[tuple[str, str]]) -> dict[str, str]:
    return {key.lower().replace("_", "-").lstrip("-"): value for key, value in pairs if value}


def _files() -> list[Path]:
    chosen = os.environ.get("PIP_CONFIG_FILE")
    if chosen == os.devnull:
        return []
    windows = os.name == "nt"
    shared = platformdirs.site_config_dir("pip", appauthor=False, multipath=True)
    folders = [*map(Path, shared.split(os.pathsep)), Path("/etc")]
    if not (chosen and Path(chosen).exists()):
        folders.append(Path.home() / ("pip" if windows else ".pip"))
        if sys.platform == "darwin":
            folders.append(Path.home() / ".config" / "pip")
        folders.append(platformdirs.user_config_path("pip", appauthor=False, roaming=True))
    files = [
        folder / ("pip.ini" if windows else "pip.conf") for folder in [*folders, Path(sys.prefix)]
    ]
    return [*files, Path(chosen)] if chosen else files


def _places(value: str) -> list[str]:
    """Return URLs, without the missing folders that pip passes over and uv stops at."""
    return [
        url
        for url in map(_as_url, value.split())
        if not url.startswith("file:") or Path(url2pathname(urlsplit(url).path)).exists()
    ]


def _as_url(place: str) -> str:
    is_url = "://" in place or place.startswith("file:")
    return place if is_url else Path(place).expanduser().absolute().as_uri()


if __name__ == "__main__":
    # The Makefile's installer: `uv pip install` with these arguments, into this Python.
    uv_options, environment = for_uv()
    command = [sys.executable, "-m", "uv", "pip", "install", "--python", sys.executable]
    sys.exit(subprocess.run([*command, *uv_options, *sys.argv[1:]], env=environment).returncode)
