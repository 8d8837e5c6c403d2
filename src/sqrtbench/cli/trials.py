"""What ``gate``, ``bisect`` and ``track`` share: their options, and the cases they run on."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from sqrtbench.gate.findings import Finding
    from sqrtbench.gate.trial import Trial
    from sqrtbench.harness.progress import Progress

_POSITIVE = click.FloatRange(0, min_open=True)
_MEMORY_PERCENT = 10
# The seeds of its datasets are made from it, and must fit in a column of the results.
_LARGEST_SEED = 2**32 - 1
solvers = click.option(
    "-s",
    "--solver",
    "solvers",
    multiple=True,
    help="A solver to judge, by name or plugin file; repeatable [all].",
)
suite = click.option(
    "--suite", default="gate", help="The cases to run: a suite's name or YAML file [gate]."
)
seed = click.option(
    "--seed",
    type=click.IntRange(0, _LARGEST_SEED),
    metavar="N",
    help="Which cases to draw, for a suite that draws them, such as random [0].",
)
install = click.option(
    "--install",
    metavar="COMMAND",
    help='The command that builds your library, such as "pip install .". It runs in a temporary '
    "copy of each version.",
)
budget = click.option(
    "--budget",
    type=_POSITIVE,
    metavar="SECONDS",
    help="How long to keep timing a solver while the result is unsure [120, or ten rounds].",
)
memory_threshold = click.option(
    "--memory-threshold",
    type=_POSITIVE,
    default=_MEMORY_PERCENT,
    metavar="PERCENT",
    help=f"The largest rise in peak memory that passes [{_MEMORY_PERCENT}].",
)


def threshold(default: float, meaning: str) -> Callable:
    """Return the option for a change in time, in per cent."""
    return click.option(
        "--threshold",
        type=_POSITIVE,
        default=default,
        metavar="PERCENT",
        help=f"{meaning} [{default}].",
    )


def print_findings(findings: list["Finding"]) -> None:
    """Print the table of findings, and then what is known of their causes."""
    from sqrtbench.cli.printing import print_table, say
    from sqrtbench.gate import outputs

    print_table(outputs.notable_rows(findings))
    tables = outputs.cause_tables(findings)
    for heading, rows in tables.items():
        say(f"\n{heading}")
        print_table(rows)
    if tables:
        say()


def prepare(
    suite_name: str,
    seed: int | None,
    percent: float,
    progress: "Progress",
    seconds: float | None = None,
    memory_percent: float = _MEMORY_PERCENT,
) -> tuple["Trial", list[str]]:
    """Return a suite's cases, certified, and the solvers that it names."""
    from sqrtbench.gate.trial import Trial
    from sqrtbench.harness.runs.plan import suite_problems
    from sqrtbench.harness.runs.suite import load_suite

    loaded = load_suite(suite_name, seed)
    progress.doing = "certifying the optima"
    problems = suite_problems(loaded)
    progress.doing = ""
    trial = Trial(problems, loaded.time_limit, percent / 100, progress, budget=seconds)
    trial.memory_threshold = memory_percent / 100
    return trial, [str(name) for name in loaded.solvers]
