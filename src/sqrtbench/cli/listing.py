"""``sqrtbench list``."""

import json

import click

_KINDS = ("solvers", "datasets", "suites")


@click.command("list")
@click.argument("kind", type=click.Choice(_KINDS), required=False)
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
def listing(kind: str | None, as_json: bool) -> None:
    """List the solvers, datasets and suites.

    Each is marked ready, or missing with what it needs.
    """
    from sqrtbench.cli.printing import print_table, say
    from sqrtbench.harness import catalogue

    found = {name: catalogue.plugins(name[:-1]) for name in _KINDS[:2]}
    found["suites"] = catalogue.suites(found["datasets"])
    found = {kind: found[kind]} if kind else found
    if as_json:
        record = {name: [item._asdict() for item in items] for name, items in found.items()}
        click.echo(json.dumps(record, indent=2))
        return
    for name, items in found.items():
        say(f"{name.capitalize()}:")
        rows = []
        for item in items:
            needs = f" [{item.needs}]" if item.needs else ""
            rows.append([item.name, "ready" if item.available else "missing", item.about + needs])
        print_table(rows, has_header=False)
        say()
    say("Use them as in: sqrtbench run SUITE -s SOLVER -d DATASET")
