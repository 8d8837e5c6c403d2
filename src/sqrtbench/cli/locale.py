"""Working in any locale: names in the arguments stay whole, and output never fails to encode."""

import codecs
import io
import os
import sys
import unicodedata

_PLAIN = {
    **{"×": "x", "–": "-", "−": "-", "…": "...", "≤": "<=", "≥": ">=", "√": "sqrt", "‖": "||"},
    **{"γ": "gamma", "σ": "sigma", "β": "beta", "ε": "epsilon", "─": "-", "●": "o", "µ": "u"},
    **{"→": ">", "≈": "~", "—": "-"},
}


def leave_ascii() -> None:
    """Start again in Python's UTF-8 mode, if the locale would mangle every other character."""
    if sys.getfilesystemencoding() == "ascii" and os.environ.get("PYTHONUTF8") != "1":
        command = [sys.executable, "-X", "utf8", *sys.orig_argv[1:]]
        os.execve(
            sys.executable,
            command,
            os.environ | {"PYTHONUTF8": "1", "PYTHONIOENCODING": "ascii:backslashreplace"},
        )


def spell_what_cannot_be_encoded() -> None:
    """Make the standard streams write a plain spelling of a character that they lack."""
    codecs.register_error("sqrtbench", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="sqrtbench")


def _spell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    plain = _PLAIN.get(character) or unicodedata.normalize("NFKD", character)
    return plain.encode("ascii", "ignore").decode() or ascii(character)[1:-1], error.start + 1
