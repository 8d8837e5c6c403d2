"""Tables as Markdown, LaTeX and CSV, in which a user's names stay text."""

import html
import re
from collections.abc import Callable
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
    "–": "--",
    # After a line break, LaTeX would read these as its options.
    **{character: f"{{{character}}}" for character in "[]*"},
    **{character: "\\" + character for character in "&%$#_{}"},
}
# A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_FIGURE = re.compile(r"(over |[>+-])?\d[\d,./]*(e[+-]\d+)?[×%]?|–|")


def printable(text: str) -> str:
    """Return text with its control characters spelled out, so a name cannot drive a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def markdown_text(text: str) -> str:
    """Return text on one line, with no character that Markdown or HTML would act on."""
    escaped = re.sub(r"([\\`*_|~$]|\](?=[(\[:]))", r"\\\1", _one_line(text))
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace("@", "&#64;")


def figure_columns(rows: list[list[str]]) -> list[bool]:
    """Return whether each column holds only figures."""
    return [
        all(map(_FIGURE.fullmatch, column)) and any(column) for column in zip(*rows, strict=True)
    ]


def shortfalls(figures: list[str]) -> list[str]:
    """Return what each figure lacks of the longest fraction, such as ".00"."""
    fractions = [found[0] if (found := re.search(r"\.\d+", cell)) else "" for cell in figures]
    longest = "." + "0" * (max(map(len, fractions)) - 1) if any(fractions) else ""
    return [longest[len(fraction) :] for fraction in fractions]


def aligned(
    rows: list[list[str]],
    escape: Callable[[str], str] = str,
    space: Callable[[str], str] | None = None,
) -> list[list[str]]:
    """Return a header and rows, escaped, with space after figures to bring points in line."""
    columns = []
    for (head, *cells), has_figures in zip(
        zip(*rows, strict=True), figure_columns(rows[1:]), strict=False
    ):
        lacks = shortfalls(cells) if has_figures else [""] * len(cells)
        ends = [(space or _figure_spaces)(lacking) if lacking else "" for lacking in lacks]
        columns.append([escape(head), *map(str.__add__, map(escape, cells), ends)])
    return [list(row) for row in zip(*columns, strict=True)] or [list(map(escape, rows[0]))]


def markdown_table(rows: list[list[str]]) -> str:
    """Return a table whose first row is its header."""
    header, *lines = (f"| {' | '.join(row)} |" for row in aligned(rows, markdown_text))
    sides = figure_columns(rows[1:]) or [False] * len(rows[0])
    rule = "".join("|--:" if has_figures else "|---" for has_figures in sides)
    return "\n".join([header, f"{rule}|", *lines])


def html_table(rows: list[list[str]], caption: str) -> str:
    """Return a table whose first row is its header."""
    header, *body = aligned(rows, html.escape)
    lines = ["".join(f"<th>{cell}</th>" for cell in header)]
    lines += ["".join(f"<td>{cell}</td>" for cell in row) for row in body]
    cells = "".join(f"<tr>{line}</tr>" for line in lines)
    return f"<table><caption>{html.escape(caption)}</caption>{cells}</table>"


def latex_table(rows: list[list[str]], caption: str) -> str:
    """Return a table whose first row is its header. It needs no package."""
    cells = aligned(rows, _latex_text, lambda lacking: rf"\phantom{{{lacking}}}")
    header, *body = (" & ".join(row) + r" \\" for row in cells)
    sides = "".join("r" if has_figures else "l" for has_figures in figure_columns(rows[1:]))
    size = r"\small" if len(sides) < 8 else r"\scriptsize\setlength{\tabcolsep}{3pt}"
    lines = [r"\begin{table}", rf"\centering{size}", rf"\caption{{{_latex_text(caption)}}}"]
    lines += [rf"\begin{{tabular}}{{{sides}}}", r"\hline", header, r"\hline"]
    return "\n".join([*lines, *body, r"\hline", r"\end{tabular}", r"\end{table}"])


def _figure_spaces(lacking: str) -> str:
    """Return Unicode's spaces that are as wide as these digits and this point."""
    return lacking.replace("0", "\u2007").replace(".", "\u2008")


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write a table with names that a spreadsheet will show as text."""
    write_text(path, table.map(spreadsheet_text).to_csv(index=False, lineterminator="\n"))


def spreadsheet_text(cell: object) -> object:
    """Return a cell that no spreadsheet takes for a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell


def _latex_text(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in _one_line(text))


def _one_line(text: str) -> str:
    return printable(text).replace("\n", " ")
