"""What each column of a table holds: numbers, categories, or nothing to regress on."""

import re
import unicodedata
from collections import Counter

import numpy as np

from sqrtbench.core.types import Array
from sqrtbench.data.numerals import is_number

NUMBERS, TRUTH, CATEGORIES = "numbers", "true or false", "categories"
NUMERIC, TRUTHS = (NUMBERS, TRUTH), {"true": 1.0, "false": 0.0}
# Text has yet to be guessed at, and a factor is a category that the file declares.
TEXT, FACTOR, MIXED, GROUPS = "text", "a factor", "mixed", "the clusters"
# Those that are left out, each under the words that say why, and with any remedy.
EMPTY, CONSTANT, IGNORED, ROW_LABELS = "empty", "constant", "asked", "row labels"
DATES, IDENTIFIERS, UNKNOWN = "dates or times", "identifiers or free text", "of an unknown type"
WITH_UNITS = "numbers with a unit typed in each cell"
LEFT_OUT = dict.fromkeys((ROW_LABELS, IGNORED, EMPTY, CONSTANT, UNKNOWN), "")
LEFT_OUT |= dict.fromkeys((DATES, IDENTIFIERS), "; --categorical keeps one")
LEFT_OUT[WITH_UNITS] = "; move the unit to the header to use them"

_MISSING = {"", "na", "n/a", "nan", "null", "none", "#n/a", "<na>", "nat", "?", ".", "-"}
# What a calculation leaves in a column of numbers when it fails.
_FAILED = re.compile(r"[+-]?inf(inity)?|#[\w/]+[!?]|[<>≤≥]=? ?[\d.,]+", re.IGNORECASE)
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE = re.compile(
    r"(\d{4}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3(\d\d){1,2}|[12]\d{3}[-/](0\d|1[0-2])$"
    rf"|\d\d?:\d\d|\d\d?[ -]{_MONTH}[ -]\d\d+|{_MONTH}[ -]\d\d?,? ?\d\d+)([ T:,.].*)?",
    re.IGNORECASE,
)
_IDENTIFIER_NAME = re.compile(
    r"(?i:(^|[\W_])(id|pid|key|index|order|row|obs|no|nr)\W*$)|[a-z]I[dD]$"
)
_WITH_UNIT = re.compile(r"[+−-]?\d[\d.,]*\s*((?:[^\W\d]|[°℃℉‰㎏㎡/])\S{0,9})")
_DATE_NAME = re.compile(r"(?i)date|datum|fecha|(^|[\W_])(day|data|tag|jour)($|[\W_])")
# A spreadsheet counts days from 1900. These are 1970 and 2050, and then ten years.
_FIRST_DAY, _LAST_DAY, _DECADE = 25_569, 54_789, 3653
# Text with more levels than this is not expanded unasked; nor if most rows have their own.
_MOST_LEVELS, _FEW_LEVELS = 200, 5
# A column is of dates if this share of its cells are.
_MOSTLY = 0.8


def is_missing(cell: str) -> bool:
    """Return whether a cell is empty, or says so."""
    return cell.lower() in _MISSING


def kind_of(cells: np.ndarray, drops_missing: bool) -> str:
    """Return the kind of a column, given its cells as text."""
    counts = Counter(cells.tolist())
    present = {cell: count for cell, count in counts.items() if not is_missing(cell)}
    numbers = {cell: count for cell, count in present.items() if is_number(cell)}
    words = {c: n for c, n in present.items() if c not in numbers and not _FAILED.fullmatch(c)}
    if not present:
        return EMPTY
    if numbers and sum(numbers.values()) >= sum(words.values()):
        return NUMBERS
    if {cell.lower() for cell in (present if drops_missing else counts)} <= TRUTHS.keys():
        return TRUTH
    if sum(n for cell, n in words.items() if _DATE.fullmatch(cell)) >= _MOSTLY * sum(
        present.values()
    ):
        return DATES
    if len(words) > min(_MOST_LEVELS, max(_FEW_LEVELS, sum(present.values()) / 2)):
        units = Counter(found[1] for cell in words if (found := _WITH_UNIT.fullmatch(cell)))
        return WITH_UNITS if max(units.values(), default=0) > len(words) / 2 else IDENTIFIERS
    if len(numbers) > _FEW_LEVELS:
        return MIXED
    return CATEGORIES if len(counts) > 1 else CONSTANT


def kind_of_factor(cells: np.ndarray) -> str:
    """Return the kind of a declared category, which is that unless most rows have their own."""
    count = len(set(cells))
    if count > max(_FEW_LEVELS, len(cells) / 2):
        return IDENTIFIERS
    return CATEGORIES if count > 1 else CONSTANT


def may_be_identifier(name: str, values: Array) -> bool:
    """Return whether a column of numbers is named like an identifier, and has one for each row."""
    if not _IDENTIFIER_NAME.search(name) or len(values) <= _FEW_LEVELS:
        return False
    return bool((values == values.round()).all()) and len(np.unique(values)) == len(values)


def may_be_dates(name: str, values: Array) -> bool:
    """Return whether a column of numbers looks like a spreadsheet's serial numbers for days."""
    if not (
        _FIRST_DAY < values[0] < _LAST_DAY and _FIRST_DAY < values.min() < values.max() < _LAST_DAY
    ):
        return False
    is_brief = np.ptp(values) < _DECADE and (values == values.round()).all()
    return bool(_DATE_NAME.search(name) or (is_brief and len(values) > _FEW_LEVELS))


def plain_form(text: str) -> str:
    """Return text with single blanks, and in one Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", text).split())


def respelled(cells: np.ndarray) -> np.ndarray:
    """Return a category with one spelling for levels that differ only in blanks or Unicode form."""
    usual: dict[str, str] = {}
    spellings = {}
    for cell, _ in Counter(cells.tolist()).most_common():
        spellings[cell] = usual.setdefault(plain_form(cell), unicodedata.normalize("NFC", cell))
    return np.array([spellings[cell] for cell in cells], object)


def alike_levels(cells: np.ndarray) -> list[str]:
    """Return the levels that differ from another only in letter case or in a closing stop."""
    forms = {level: level.casefold().rstrip(".,;") for level in sorted(set(cells))}
    counts = Counter(forms.values())
    return sorted((level for level in forms if counts[forms[level]] > 1), key=forms.__getitem__)


def levels_of(cells: np.ndarray) -> list[str]:
    """Return the levels of a category: first the commonest, which the intercept stands for."""
    counts = Counter(cells.tolist())
    levels = sorted(counts)
    levels.insert(0, levels.pop(levels.index(max(levels, key=counts.__getitem__))))
    return levels
