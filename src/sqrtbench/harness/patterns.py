"""The values in a pattern such as ``file[path=my dir/a b.csv,target=y]``.

benchopt quotes each word and evaluates the whole, which loses blanks and refuses most paths. Here
a value is a number, True, False, None, or a list, tuple or dictionary; anything else is text.
"""

import ast
import contextlib
import warnings
from typing import Any

_OPENING, _CLOSING = "[({", "])}"


def read_options(text: str) -> list | dict:
    """Return the values between a pattern's brackets: by name if they have names, or in order."""
    items = [_split(item, "=", 1) for item in _items(text)]
    if all(len(item) == 1 for item in items):
        return [_value(value) for (value,) in items]
    for item in items:
        if len(item) == 1:
            raise ValueError(
                f"{item[0].strip()!r} in [{text}] has no name. Write name=value, with several "
                "values as a [list], and quotes around text that holds a comma."
            )
    return {_value(name): _value(value) for name, value in items}


def _value(text: str) -> Any:
    text = text.strip()
    ends, inside = text[:1] + text[1:][-1:], text[1:-1]
    if ends in ("''", '""'):
        return inside
    if ends == "[]":
        return [_value(item) for item in _items(inside)]
    if ends == "()":
        values = tuple(_value(item) for item in _items(inside))
        return values[0] if len(values) == 1 and not inside.rstrip().endswith(",") else values
    if ends == "{}":
        pairs = (_split(item, ":", 1) for item in _items(inside))
        return {_value(key): _value(value) for key, value in pairs}
    with contextlib.suppress(ValueError, SyntaxError), warnings.catch_warnings(action="ignore"):
        if "#" not in text and isinstance(value := ast.literal_eval(text), int | float | None):
            return value
    return text


def _items(text: str) -> list[str]:
    return [item for item in _split(text, ",") if item.strip()]


def _split(text: str, mark: str, most: int = -1) -> list[str]:
    """Split at a mark outside brackets and quotes. A quote counts only where a value begins."""
    parts, depth, quote = [""], 0, ""
    for character in text:
        if quote:
            quote = "" if character == quote else quote
        elif character in "'\"" and parts[-1].rstrip()[-1:] in f"{_OPENING},=:":
            quote = character
        elif character == mark and depth <= 0 and len(parts) - 1 != most:
            parts.append("")
            continue
        else:
            depth += (character in _OPENING) - (character in _CLOSING)
        parts[-1] += character
    return parts
