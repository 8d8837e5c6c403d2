"""The ``sqrtbench`` command."""

import click

import sqrtbench
from sqrtbench.cli.bisect import bisect
from sqrtbench.cli.compile import compile_ahead
from sqrtbench.cli.fit import fit
from sqrtbench.cli.gate import baseline, gate, track
from sqrtbench.cli.home import stand_in_for_home
from sqrtbench.cli.kit import check, new
from sqrtbench.cli.listing import listing
from sqrtbench.cli.locale import leave_ascii, spell_what_cannot_be_encoded
from sqrtbench.cli.report import merge, recommend, report
from sqrtbench.cli.run import run
from sqrtbench.cli.study import study


@click.group(
    commands=[
        *(run, report, recommend, merge, listing, gate, bisect, track, baseline),
        *(check, new, fit, study, compile_ahead),
    ],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(sqrtbench.__version__, prog_name="sqrtbench")
def main() -> None:
    """Solve and benchmark the square-root Lasso and square-root Slope.

    Use run to compare solvers, gate to catch a regression, recommend to choose a default, and fit
    to analyse your own data. Each command has its own --help.

    The exit code is 1 after a crash, a regression or a failed check, and 2 if the input is bad or
    there is nothing to judge.
    """
    # Compiling ahead into a temporary folder would be of no use.
    if click.get_current_context().invoked_subcommand != "compile":
        stand_in_for_home()


def start() -> None:
    """Run the command as a process of its own."""
    leave_ascii()
    spell_what_cannot_be_encoded()
    main(prog_name="sqrtbench")
