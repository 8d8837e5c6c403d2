"""Exit codes."""

import click

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


class BadInput(click.ClickException):
    """Bad input, or nothing to judge."""

    exit_code = BAD_INPUT
