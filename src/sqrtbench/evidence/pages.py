"""Filling a template of page/ into one HTML file that needs no network."""

from pathlib import Path
from typing import Any

import jinja2

from sqrtbench.evidence.style import PALETTE
from sqrtbench.harness.storage import write_text


def write_page(path: Path, template: str, **values: Any) -> None:
    """Write a page. Every value is escaped, and ``data`` goes to its scripts."""
    loader = jinja2.FileSystemLoader(Path(__file__).with_name("page"))
    pages = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    write_text(path, pages.get_template(template).render(palette=PALETTE, **values))
