"""``sqrtbench bisect``, which finds the commit that brought a regression."""

import json
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import click

from sqrtbench.cli.errors import FAILED, BadInput, reporting_bad_input
from sqrtbench.cli.gate import _install, _suite, _trial

BISECT_FORMAT = 1
_POSITIVE = click.FloatRange(0, min_open=True)


@click.command()
@click.argument("good")
@click.argument("bad")
@click.option("-s", "--solver", "solvers", multiple=True, help="A name or a plugin file.")
@_suite
@_install
@click.option(
    "--threshold",
    type=_POSITIVE,
    default=5,
    metavar="PERCENT",
    help="The slowdown to let pass [5].",
)
@click.option(
    "--budget", type=_POSITIVE, metavar="SECONDS", help="The time for each comparison's rounds."
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def bisect(
    good: str,
    bad: str,
    solvers: tuple[str, ...],
    suite: str,
    install: str | None,
    threshold: float,
    budget: float | None,
    as_json: bool,
) -> None:
    """Find the commit that made a solver slower, wrong or unsolved.

    GOOD and BAD are git refs. Exits 1 if it finds one, and 0 if there is nothing to find.
    """
    from sqrtbench.cli.printing import print_table, say
    from sqrtbench.gate import bisection, outputs

    if len(solvers) != 1:
        raise BadInput("Name one solver with -s: its name, or its plugin's file.")
    with reporting_bad_input(), tempfile.TemporaryDirectory() as folder:
        trial = _trial(suite, threshold, quiet=as_json)[0]
        if budget is not None:
            trial = replace(trial, budget=budget)
        outcome = bisection.bisect(good, bad, solvers[0], install, trial, Path(folder))
    if as_json:
        findings = outputs.as_record(outcome.findings, good, bad)["findings"]
        record = {"format": BISECT_FORMAT, **vars(outcome), "findings": findings}
        click.echo(json.dumps(record, indent=2))
    else:
        if outcome.commit:
            print_table(outputs.notable_rows(outcome.findings))
        say(outcome.summary)
    sys.exit(FAILED if outcome.commit else 0)
