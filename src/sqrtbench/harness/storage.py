"""Writing files so that an interruption leaves the old one or the new, never a part."""

from pathlib import Path

from sqrtbench.core.cache import replacing

__all__ = ["replacing", "write_text"]


def write_text(path: Path, text: str) -> None:
    """Write a UTF-8 file, whole or not at all."""
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8")
