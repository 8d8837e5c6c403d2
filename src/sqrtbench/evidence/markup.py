"""Tables as Markdown, LaTeX and CSV, in which a user's names stay text."""

import re
from pathlib import Path

import pandas as pd

from sqrtbench.harness.storage import write_text

_LATEX = {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "×": r"$\times$",
    # After a line break, LaTeX would read these as its options.
    **{character: f"{{{character}}}" for character in "[]*"},
    **{character: "\\" + character for character in "&%$#_{}"},
}
# A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def printable(text: str) -> str:
    """Return text with its control characters spelled out, so a name cannot drive a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def markdown_text(text: str) -> str:
    """Return text on one line, with no character that Markdown or HTML would act on."""
    escaped = re.sub(r"([\\`*_|~$]|\](?=[(\[:]))", r"\\\1", _one_line(text))
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace("@", "&#64;")


def markdown_table(rows: list[list[str]]) -> str:
    """Return a table whose first row is its header."""
    lines = [f"| {' | '.join(map(markdown_text, row))} |" for row in rows]
    return "\n".join([lines[0], "|---" * len(rows[0]) + "|", *lines[1:]])


def latex_table(rows: list[list[str]], caption: str) -> str:
    """Return a table whose first row is its header. It needs no package."""
    header, *body = (" & ".join(map(_latex_text, row)) + r" \\" for row in rows)
    lines = [r"\begin{table}", r"\centering\small", rf"\caption{{{_latex_text(caption)}}}"]
    lines += [rf"\begin{{tabular}}{{l{'r' * (len(rows[0]) - 1)}}}", r"\hline", header, r"\hline"]
    return "\n".join([*lines, *body, r"\hline", r"\end{tabular}", r"\end{table}"])


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write a table with names that a spreadsheet will show as text."""
    write_text(path, table.map(_spreadsheet_text).to_csv(index=False, lineterminator="\n"))


def _spreadsheet_text(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell


def _latex_text(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in _one_line(text))


def _one_line(text: str) -> str:
    return printable(text).replace("\n", " ")
