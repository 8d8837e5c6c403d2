"""The ``sqrtbench`` command."""

import click

import sqrtbench
from sqrtbench.cli.run import run


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(sqrtbench.__version__, prog_name="sqrtbench")
def main() -> None:
    """Benchmark solvers of the square-root Lasso and square-root Slope.

    Exit codes: 0 fine, 1 a solver crashed or diverged, 2 bad input or nothing to judge.
    """


main.add_command(run)
