"""How Sphinx builds the manual; `make docs` runs it."""

from typing import Any

import sqrtbench

# The package loads some names on first use, and autodoc would pass over those in silence.
vars(sqrtbench).update({name: getattr(sqrtbench, name) for name in sqrtbench.__all__})

project, release = "sqrtbench", sqrtbench.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_click"]
exclude_patterns = ["_build"]

# Headings get GitHub's anchors, so that one link serves the site and the repository.
myst_heading_anchors = 3
# It would turn the two hyphens of an option into a dash.
smartquotes = False

default_role = "py:obj"
autodoc_typehints = "none"
# As variables, several attributes on one line would be read as a name and its type.
napoleon_custom_sections = [("Attributes", "params_style")]
# Or the underscore that ends a fitted attribute is read as a link, and dropped.
strip_signature_backslash = True
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"sqrtbench {release}"
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_show_copyright = html_copy_source = False


def _is_borrowed(_app: Any, _what: str, _name: str, member: Any, *_: Any) -> bool | None:
    """Skip what scikit-learn adds to an estimator, whose docstrings link into its own manual."""
    return (getattr(member, "__module__", None) or "").startswith("sklearn") or None


def _require_every_name(_app: Any, env: Any) -> None:
    documented = env.domains["py"].objects
    if absent := [name for name in sqrtbench.__all__ if f"sqrtbench.{name}" not in documented]:
        raise ValueError(f"The reference lacks {', '.join(absent)}.")


def _require_underscores(_app: Any, tree: Any, page: str) -> None:
    if page == "api" and "\ndual_gap_ (" not in tree.astext():
        raise ValueError("The reference drops the underscore from fitted attributes.")


def setup(app: Any) -> None:
    """Connect the hooks."""
    app.connect("env-check-consistency", _require_every_name)
    app.connect("doctree-resolved", _require_underscores)
    app.connect("autodoc-skip-member", _is_borrowed)
