"""Numbers as people write them: with either decimal mark, in groups, as money or per cent."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sqrtbench.core.types import Array, Indices

_EXPONENT = r"(?:[eE][+-]?\d+)?"
_PLAIN = rf"^[+-]?(?:\d+\.?\d*|\.\d+){_EXPONENT}$"
_SPACES = " \u00a0\u2009\u202f"
_BLANKS = f"[{_SPACES}'’]"
_CURRENCY = r"(?:[A-Z]{0,2}\$|[€£¥₹₩₽₺₪₫₦₱฿]|USD|EUR|GBP|JPY|CHF|CNY|INR|CAD|AUD|kr\.?|zł|Kč)"
# Where these are the money, the decimal mark is a point.
_WITH_A_POINT = r"^((US)?\$|[£¥₹])$"
# Digits, by the decimal mark. Groups are of three, or in India of two before the last.
_DIGITS = {
    mark: rf"(?:(?:\d+|[1-9]\d{{0,2}}(?:{_BLANKS}\d{{3}})+"
    rf"|[1-9]\d{{0,2}}(?:(?:[{group}]\d{{3}})*|(?:[{group}]\d\d)+)[{group}]\d{{3}})"
    rf"(?:[{mark}]\d{decimals})?|[{mark}]\d+){_EXPONENT}"
    for mark, group, decimals in (".,*", ",.+")
}
# Accountants put a negative amount in brackets.
_NUMERAL = (
    rf"^(?P<open>\(?)(?P<sign>[+−-]?)(?:(?P<before>{_CURRENCY})[{_SPACES}]*)?(?P<inner>[−-]?)"
    rf"(?P<digits>{_DIGITS['.']}|{_DIGITS[',']})"
    rf"(?:[{_SPACES}]*(?P<after>{_CURRENCY}|%))?(?P<close>\)?)$"
)
_IS_NUMERAL = re.compile(_NUMERAL, re.ASCII)


def is_number(cell: str) -> bool:
    """Return whether a cell is a number in any of these spellings."""
    return bool(_IS_NUMERAL.match(cell.strip()))


class Numerals(NamedTuple):
    """The cells that spell a number.

    Attributes
    ----------
    cells
        Their places among all the cells.
    digits, is_negative, units
        Of each: its digits and marks, whether to negate those, and "", "%" or a currency.
    """

    cells: Indices
    digits: pa.Array
    is_negative: np.ndarray
    units: pa.Array

    @classmethod
    def among(cls, text: pa.Array) -> tuple["Numerals", "Numerals"]:
        """Return those written as in code, which are quick to read, and then the others."""
        is_plain = matches(text, _PLAIN)
        plain, others = is_plain.nonzero()[0], (~is_plain).nonzero()[0]
        found = pc.extract_regex(text.take(others), _NUMERAL)
        others, found = others[as_mask(found.is_valid())], found.drop_null()
        has = {field.name: ~as_mask(pc.equal(found.field(field.name), "")) for field in found.type}
        signs = [matches(found.field("sign"), "[−-]"), has["inner"], has["open"]]
        units = pc.if_else(has["before"], found.field("before"), found.field("after"))
        is_sound = (has["open"] == has["close"]) & ~(has["before"] & has["after"])
        is_sound &= (np.sum(signs, axis=0) < 2) & (~has["open"] | has["before"] | has["after"])
        return (
            cls(plain, text.take(plain), np.zeros(len(plain), bool), pa.repeat("", len(plain))),
            cls(others, found.field("digits"), np.any(signs, axis=0), units).only(is_sound),
        )

    def only(self, kept: np.ndarray) -> "Numerals":
        """Return some of them."""
        if kept.all():
            return self
        digits, units = self.digits.filter(kept), self.units.filter(kept)
        return Numerals(self.cells[kept], digits, self.is_negative[kept], units)

    def fit(self, mark: str) -> np.ndarray:
        """Return whether each can be read with this decimal mark."""
        return matches(self.digits, f"^[+-]?{_DIGITS[mark]}$")

    def values(self, mark: str, are_plain: bool) -> Array:
        """Return each exactly as written, or NaN if it cannot be read with this mark."""
        if are_plain and mark == ".":
            return pc.cast(self.digits, pa.float64()).to_numpy()
        grouping = f"{_BLANKS}|[{'.' if mark == ',' else ','}]"
        digits = pc.replace_substring_regex(self.digits, grouping, "")
        digits = pc.if_else(self.fit(mark), pc.replace_substring(digits, mark, "."), "nan")
        values = pc.cast(digits, pa.float64()).to_numpy()
        values = np.where(as_mask(pc.equal(self.units, "%")), values / 100, values)
        return np.where(self.is_negative, -values, values)


def decimal_mark(plain: Numerals, others: Numerals, usual: str | None) -> str:
    """Return the decimal mark of a table's numbers; raise ValueError if it is in doubt."""
    with_point, with_comma = others.fit("."), others.fit(",")
    has_mark = matches(others.digits, "[.,]")
    if not has_mark.any():
        return "."

    def first(numerals: Numerals, chosen: np.ndarray) -> str | None:
        return numerals.digits[int(chosen.argmax())].as_py() if chosen.any() else None

    point, comma = first(others, ~with_comma), first(others, ~with_point)
    point = point or first(plain, ~plain.fit(","))
    # 1.234 is taken for thousands only beside a number whose points can be nothing else.
    if comma and not first(others, ~with_point & matches(others.digits, r"\.")):
        point = point or first(plain, matches(plain.digits, r"\."))
    either, has_comma = has_mark & with_point & with_comma, matches(others.digits, ",")
    in_dollars = matches(others.units, _WITH_A_POINT)
    point = point or first(others, either & has_comma & in_dollars)
    if point and comma:
        raise _ambiguous(f"it holds both {comma!r} and {point!r}")
    if comma:
        return ","
    doubt = first(others, either & ~in_dollars & (has_comma | matches(others.units, "[^%]")))
    if doubt is None or usual == "." or (point and usual is None):
        return "."
    if usual == "," and not (point or matches(plain.digits, r"\.").any()):
        return ","
    raise _ambiguous(f"the mark in {doubt!r} may be for decimals or thousands")


def _ambiguous(why: str) -> ValueError:
    return ValueError(f"its numbers are ambiguous: {why}. Set --decimal to ',' or '.'.")


def matches(text: pa.Array, pattern: str) -> np.ndarray:
    """Return whether each cell has a match of a regular expression."""
    return as_mask(pc.match_substring_regex(text, pattern))


def as_mask(flags: pa.Array) -> np.ndarray:
    """Return Arrow's booleans as NumPy's."""
    return flags.to_numpy(zero_copy_only=False)
