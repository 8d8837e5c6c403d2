"""Suites: benchopt run configs that say which cases and solvers to race."""

import contextlib
import math
import re
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from typing import Any

import yaml

from sqrtbench.core.limits import MOST_ROUNDS
from sqrtbench.core.names import did_you_mean
from sqrtbench.harness.errors import InputError
from sqrtbench.harness.location import benchmark_folder
from sqrtbench.harness.runs.random_cases import MOST_CASES, draw_cases

SUITE_FORMAT = 4
# benchopt refuses keys that it does not know, so the version is a comment.
_FORMAT_LINE = re.compile(r"^#\s*sqrtbench suite, format (\d+)", re.MULTILINE)
# So are these settings, each on a line such as "#> budget: 300".
_SETTINGS = ("budget", "cutoff", "random")
_SETTING_LINE = re.compile(rf"^#>\s*({'|'.join(_SETTINGS)}):[ \t]*([^\s#]*).*", re.MULTILINE)
# The other lines that open so are further blocks of cases, each with objectives and datasets.
_BLOCK_LINE = re.compile(r"^#>(.*)", re.MULTILINE)
# The times of traces are too rough to tell that a solver is behind by less.
_LEAST_CUTOFF = 2
_KEYS = ("objective", "dataset", "solver", "timeout", "n-repetitions")
# These only steer plain `benchopt run`.
_BENCHOPT_KEYS = ("max-runs", "plot", "display", "html", "output", "no-cache")


@dataclass(frozen=True)
class Suite:
    """What to run. Plugins are benchopt patterns; an empty list means all.

    A suite that ``draws`` has its random cases among the ``further`` ones. If it names no dataset,
    it has no others.
    """

    name: str
    objectives: list
    datasets: list
    solvers: list
    time_limit: float
    repetitions: int
    further: tuple[tuple[list, list], ...] = ()
    cutoff: float = math.inf
    budget: float = math.inf
    draws: bool = False

    @property
    def blocks(self) -> list[tuple[list, list]]:
        """The datasets and objectives of each block of cases."""
        if self.draws and not self.datasets:
            return list(self.further)
        return [(self.datasets, self.objectives), *self.further]

    def with_cases(self, datasets: list, objectives: list) -> "Suite":
        """Return the suite with these in place of its own, unless they are empty."""
        further = () if datasets else tuple((d, objectives or o) for d, o in self.further)
        return replace(
            self,
            datasets=datasets or self.datasets,
            objectives=objectives or self.objectives,
            further=further,
        )

    def __post_init__(self) -> None:
        if not (isinstance(self.time_limit, Real) and 0 < self.time_limit < math.inf):
            raise InputError(
                f"timeout must be a positive number of seconds, not {self.time_limit!r}."
            )
        if not (isinstance(self.repetitions, int) and 1 <= self.repetitions <= MOST_ROUNDS):
            raise InputError(
                f"n-repetitions must be a whole number from 1 to the limit of {MOST_ROUNDS:,}, "
                f"not {self.repetitions!r}."
            )


def bundled_suites() -> dict[str, Path]:
    """Return the file of each suite that comes with sqrtbench, by name."""
    return {path.stem: path for path in (benchmark_folder() / "suites").glob("*.yml")}


def load_suite(name_or_path: str, seed: int | None = None) -> Suite:
    """Read one of the bundled suites by name, or a suite's file, and draw its random cases."""
    bundled = bundled_suites()
    path = bundled.get(name_or_path, Path(name_or_path))
    if not path.is_file():
        raise InputError(
            f"There is no suite {name_or_path!r}.{did_you_mean(name_or_path, bundled)} "
            f"Give a YAML file, or one of: {', '.join(sorted(bundled))}."
        )
    try:
        content = path.read_bytes()
        config = yaml.safe_load(content)  # From bytes, so that YAML detects the encoding.
    except (OSError, yaml.YAMLError) as error:
        raise InputError(f"Cannot read the suite {path}: {error}") from None
    text = content.decode("utf-8-sig", errors="replace")
    version = int(found[1]) if (found := _FORMAT_LINE.search(text)) else 1
    if version > SUITE_FORMAT:
        raise InputError(f"{path} is in suite format {version}, which needs a newer sqrtbench.")
    if not isinstance(config, dict):
        raise InputError(f"The suite {path} must be a mapping with the keys {', '.join(_KEYS)}.")
    config = {str(key).replace("_", "-"): value for key, value in config.items()}
    for key in config.keys() - {*_KEYS, *_BENCHOPT_KEYS}:
        hint = f" Write it in a comment, as in '#> {key}: 20'." if key in _SETTINGS else ""
        raise InputError(
            f"The suite {path} has the key {key!r}; known are {', '.join(_KEYS)}.{hint}"
        )
    settings = dict(_SETTING_LINE.findall(text))
    suite = Suite(
        name=path.stem,
        objectives=_as_list(config.get("objective")),
        datasets=_as_list(config.get("dataset")),
        solvers=_as_list(config.get("solver")),
        time_limit=config.get("timeout", 10),
        repetitions=config.get("n-repetitions", 3),
        further=_further_blocks(text, path) if version > 1 or settings else (),
        cutoff=as_cutoff(settings.get("cutoff", "none")),
        budget=as_budget(settings.get("budget", "none")),
    )
    if "random" in settings:
        return _with_drawn_cases(suite, settings["random"], seed or 0)
    if seed is not None:
        raise InputError(
            f"--seed draws a suite's random cases, but {suite.name} has none. Use the suite "
            "random, or add a line such as '#> random: 32' to your own."
        )
    return suite


def as_cutoff(text: str) -> float:
    """Return the multiple that a suite or an option gives; infinity for "none"."""
    with contextlib.suppress(ValueError):
        if (cutoff := math.inf if text == "none" else float(text)) >= _LEAST_CUTOFF:
            return cutoff
    raise InputError(f"cutoff must be a number from {_LEAST_CUTOFF} up, or none, not {text!r}.")


def as_budget(text: str) -> float:
    """Return the seconds that a suite or an option gives; infinity for "none"."""
    with contextlib.suppress(ValueError):
        if (budget := math.inf if text == "none" else float(text)) > 0:
            return budget
    raise InputError(f"budget must be a positive number of seconds, or none, not {text!r}.")


def _with_drawn_cases(suite: Suite, count: str, seed: int) -> Suite:
    """Add the cases of a seed. The seed joins the name, so that its run gets its own folder."""
    if not (count.isdecimal() and 1 <= float(count) <= MOST_CASES):
        raise InputError(
            f"random must be a number of cases from 1 to the limit of {MOST_CASES:,}, "
            f"not {count!r}."
        )
    drawn = [([dataset], [objective]) for dataset, objective in draw_cases(int(count), seed)]
    name = f"{suite.name}-{seed}" if seed else suite.name
    return replace(suite, name=name, further=(*suite.further, *drawn), draws=True)


def _further_blocks(text: str, path: Path) -> tuple[tuple[list, list], ...]:
    lines = _BLOCK_LINE.findall(_SETTING_LINE.sub("", text))
    try:
        blocks = _as_list(yaml.safe_load("\n".join(lines)))
    except yaml.YAMLError as error:
        raise InputError(f"Cannot read the lines of {path} that open with #>: {error}") from None
    if not all(isinstance(b, dict) and b.keys() == {"dataset", "objective"} for b in blocks):
        raise InputError(f"In {path}, each block after #> needs just a dataset and an objective.")
    return tuple((_as_list(block["dataset"]), _as_list(block["objective"])) for block in blocks)


def _as_list(value: Any) -> list:
    return value if isinstance(value, list) else [] if value is None else [value]
