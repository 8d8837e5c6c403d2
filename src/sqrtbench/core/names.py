"""Wording that many messages share."""

from collections.abc import Iterable
from difflib import get_close_matches


def did_you_mean(wanted: object, names: Iterable[str]) -> str:
    """Return a question to append to an error, or nothing if no name is close."""
    by_folded = {name.lower(): name for name in names}
    close = get_close_matches(str(wanted).lower().replace("_", "-"), by_folded, 1)
    return f" Did you mean {by_folded[close[0]]!r}?" if close else ""


def counted(number: int, noun: str) -> str:
    """Return a number with its noun, in the plural if need be."""
    return f"{number} {noun}{'' if number == 1 else 's'}"
