"""Printing lines and tables. It imports little, so that `sqrtbench fit` starts quickly."""

import shutil
import sys
import textwrap

import click

from sqrtbench.evidence.markup import figure_columns, printable, shortfalls


def say(text: str = "", err: bool = False) -> None:
    """Print a line."""
    # click would write UTF-8 to a stream that says it is ASCII.
    click.echo(printable(text), sys.stderr if err else sys.stdout)


def say_wrapped(text: str) -> None:
    """Print a paragraph, on a terminal in lines that fit it."""
    width = min(shutil.get_terminal_size().columns, 100)
    say(textwrap.fill(text, width, break_on_hyphens=False) if sys.stdout.isatty() else text)


def print_table(rows: list[list[str]], has_header: bool = True) -> None:
    """Print rows in columns: words to the left, and figures with their points in line."""
    columns, head = [], int(has_header)
    for column, has_figures in zip(
        zip(*rows, strict=True), figure_columns(rows[head:]), strict=False
    ):
        cells = [printable(cell) for cell in column]
        if has_figures:
            pairs = zip(cells[head:], shortfalls(cells[head:]), strict=True)
            cells[head:] = [cell + " " * len(lacking) for cell, lacking in pairs]
        width = max(map(len, cells))
        columns.append([cell.rjust(width) if has_figures else cell.ljust(width) for cell in cells])
    for row in zip(*columns, strict=True):
        say("  " + "  ".join(row).rstrip())
