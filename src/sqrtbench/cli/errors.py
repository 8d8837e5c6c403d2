"""Exit codes, and how bad input is reported."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager

import click

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


class BadInput(click.ClickException):
    """Bad input, or nothing to judge."""

    exit_code = BAD_INPUT


def interrupt_on_stop() -> None:
    """Treat as Ctrl-C how a scheduler says stop, and a closed terminal, unless under nohup."""
    for stop in {signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)}:
        if signal.getsignal(stop) != signal.SIG_IGN:
            signal.signal(stop, signal.default_int_handler)


@contextmanager
def reporting_bad_input(*others: type[Exception]) -> Iterator[None]:
    """Turn an error in the user's input or files into a message and its exit code."""
    from sqrtbench.evidence.markup import printable
    from sqrtbench.harness.errors import InputError

    kinds: tuple[type[Exception], ...] = (InputError, OSError, *others)
    try:
        yield
    except kinds as error:
        lead = "There is not enough memory. " if isinstance(error, MemoryError) else ""
        raise BadInput(printable(f"{lead}{error}".strip())) from None
