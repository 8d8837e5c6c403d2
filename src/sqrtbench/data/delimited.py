"""Text tables as people save them: any usual encoding, line end and separator."""

import codecs
import contextlib
import csv
import math
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from statistics import median_low

from sqrtbench.data.grid import BYTES_PER_CELL, Row, from_rows
from sqrtbench.data.numerals import is_number
from sqrtbench.data.reading import ReadOptions, Remarks, read_bytes
from sqrtbench.data.table import Table, is_among

# In order of preference when two split a file equally well. A space stands for any run of blanks.
_SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
_SPELLED = {"tab": "\t", "\\t": "\t", "space": " "}
# UTF-32's marks come first, as one of them starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SAMPLE_ROWS = 50


def read_delimited(path: Path, options: ReadOptions) -> Table:
    """Read a CSV, TSV or space-separated table."""
    notes: list[str] = []
    text = decode(read_bytes(path, options), options, notes)
    sep = _SPELLED.get(options.sep or "", options.sep) or _find_separator(text, options.targets)
    if len(sep) != 1:
        raise ValueError(f"--sep must be one character, 'tab' or 'space', not {sep!r}.")
    options.require_memory(BYTES_PER_CELL * text.count(sep), "its cells")
    if sep != ",":
        notes.append(f"Cells are separated by {_SEPARATORS.get(sep, repr(sep))}.")
    return from_rows(list(_rows(text, sep)), options, Remarks(notes), "," if sep == ";" else None)


def decode(content: bytes, options: ReadOptions, notes: list[str]) -> str:
    """Return text with plain line ends and no byte-order mark."""
    encoding = options.encoding or next(
        (e for m, e in _MARKS.items() if content.startswith(m)), None
    )
    start = content[:200]
    if encoding is None and start.count(0) > len(start) / 3:  # UTF-16 without its mark.
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except (UnicodeError, LookupError) as error:
        if encoding:
            raise ValueError(f"it is not {encoding} text ({error}). Set --encoding.") from None
        text = content.decode("cp1252", errors="replace")
        notes.append("It is not UTF-8, so it was read as Windows-1252; --encoding names another.")
    if "\0" in text:
        raise ValueError("it is not text. Set --format or --encoding if it is a table.")
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def decode_name(content: bytes, encoding: str | None) -> str:
    """Return a string of a binary file, whose encoding may be unknown or wrongly recorded."""
    for guess in (encoding or "utf-8", "utf-8"):
        with contextlib.suppress(UnicodeError, LookupError):
            return content.decode(guess)
    return content.decode("cp1252", errors="replace")


def _rows(text: str, sep: str) -> Iterator[Row]:
    lines = (line[0] for line in re.finditer(r".*\n|.+", text))
    blanks_as_one = (line.strip().replace("\t", " ") for line in lines)
    reader = csv.reader(
        blanks_as_one if sep == " " else lines, delimiter=sep, skipinitialspace=True
    )
    try:
        for cells in reader:
            if any(map(str.strip, cells)):
                yield Row(reader.line_num, cells)
    except csv.Error as error:
        raise ValueError(f"row {reader.line_num} cannot be split ({error}). Set --sep.") from None


def _find_separator(text: str, targets: tuple[str, ...]) -> str:
    """Return the separator that finds the target in a full row, and then the most numbers."""

    def merit(sep: str) -> tuple[bool, int]:
        try:
            rows = [row.cells for row in islice(_rows(text, sep), _SAMPLE_ROWS)]
        except ValueError:
            return False, 0
        rows = [cells for cells in rows if len(cells) > 1]
        count = sum(is_number(cell) for cells in rows for cell in cells[:200])
        usual = median_low(map(len, rows)) if rows else math.inf
        full = (cells for cells in rows if len(cells) >= usual - 1)
        words = (cell for cells in full for cell in cells if cell[:1] not in "-.0123456789")
        return any(is_among(word, targets) for word in words), count

    merits = {sep: merit(sep) for sep in _SEPARATORS}
    best = max(merits, key=merits.__getitem__)
    if not merits[best][0] and is_among(text.strip().partition("\n")[0].strip('"'), targets):
        return "\t"  # New rows may have one column only, and a comma in it is then a number's.
    if not any(merits[best]):
        raise ValueError("it has no rows of data in two or more columns. Set --sep if it has.")
    return best
