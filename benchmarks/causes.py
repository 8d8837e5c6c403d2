"""Measure how often `run --profile` and `gate` name a cause that was planted in a solver."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import click
from neighbours import LOADS, beside

import sqrtbench

SUITE = "objective: sqrt[penalty=[lasso,slope],reg=0.3]\ndataset: [diabetes, wine]\ntimeout: 5\n"
# It goes at the end of the plugin that `sqrtbench new` writes. Each call of prox then spins for a
# multiple of its own time, so the share is the same on any machine.
SLOW_FUNCTION = """

from time import perf_counter


def planted(seconds):
    end = perf_counter() + seconds
    while perf_counter() < end:
        pass


def prox(point, weights, honest=prox):
    began = perf_counter()
    found = honest(point, weights)
    planted({} * (perf_counter() - began))
    return found
"""


def command(folder: Path, *arguments: str) -> str:
    """Run a command as a user does, and return what it prints."""
    words = [sys.executable, "-m", "sqrtbench", *arguments]
    return subprocess.run(words, cwd=folder, capture_output=True, text=True).stdout


def overall_finding(folder: Path, new: str) -> dict:
    """Return what the gate finds on all cases, for a new version of the plugin."""
    (folder / "new.py").write_text(new)
    printed = command(folder, "gate", "base.py", "new.py", "--suite", "suite.yml", "--json")
    return next(f for f in json.loads(printed)["findings"] if f["case"] == "all cases")


def profile_names_it(folder: Path, base: str) -> bool:
    """Return whether a function that takes about half of a solve comes first on every case."""
    (folder / "new.py").write_text(base + SLOW_FUNCTION.format(3))
    options = "--profile", "--repetitions", "1", "--cold-start", "no", "--out", "run"
    command(folder, "run", "suite.yml", "-s", "new.py", *options)
    firsts = sqrtbench.load(folder / "run").profile.groupby("case")["function"].first()
    return firsts.tolist() == ["planted"] * 4


def gate_names_it(folder: Path, base: str) -> bool:
    """Return whether one that takes half as long as prox has risen most, in as many steps."""
    finding = overall_finding(folder, base + SLOW_FUNCTION.format(0.5))
    names, steps = [rise["function"] for rise in finding["profile"]], finding["steps"]
    return names[:1] == ["planted"] and steps["base"] == steps["new"]


def gate_counts_steps(folder: Path, base: str) -> bool:
    """Return whether a dual step that is too short is slower, and shows as more steps."""
    finding = overall_finding(folder, base.replace("0.99 / (balance", "0.1 / (balance"))
    return (
        finding["verdict"] == "slower" and finding["steps"]["new"] > 1.2 * finding["steps"]["base"]
    )


SCENARIOS: dict[str, Callable[[Path, str], bool]] = {
    "profile-names-a-function": profile_names_it,
    "gate-names-a-function": gate_names_it,
    "gate-counts-more-steps": gate_counts_steps,
}


@click.command()
@click.argument("scenarios", nargs=-1, type=click.Choice(list(SCENARIOS)))
@click.option(
    "--load", "loads", multiple=True, type=click.Choice(list(LOADS)), help="[quiet, busy]"
)
@click.option("--trials", default=10, help="How many of each under each load.")
def main(scenarios: tuple[str, ...], loads: tuple[str, ...], trials: int) -> None:
    """Print how many trials of each of the SCENARIOS, by default all, come out right."""
    for load in loads or ("quiet", "busy"):
        for name in scenarios or SCENARIOS:
            right = 0
            with beside(load):
                for _ in range(trials):
                    with tempfile.TemporaryDirectory() as temporary:
                        folder = Path(temporary)
                        (folder / "suite.yml").write_text(SUITE)
                        command(folder, "new", "solver", "base")
                        right += SCENARIOS[name](folder, (folder / "base.py").read_text())
            print(f"{load}, {name}: right in {right} of {trials}", flush=True)


if __name__ == "__main__":
    main()
