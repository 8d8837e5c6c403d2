"""Errors that are the user's to mend."""


class OutOfBudgetError(Exception):
    """A run's budget ended before any solver could start."""


class InputError(ValueError):
    """The user asked for something that cannot be run. The message says why."""


def describe(error: BaseException) -> str:
    """Return an exception on one line."""
    return " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")
