"""The objects in an R file, as the library rdata parses them. No R code is ever run."""

import sys
import warnings
from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sqrtbench.data.delimited import decode_name
from sqrtbench.data.reading import BYTES_PER_NUMBER, ReadOptions

# How the content starts, once it is decompressed: that of `save`, then that of `saveRDS`.
_WORKSPACE = tuple(f"RD{form}{version}\n".encode() for form in "XAB" for version in "23")
R_MAGIC = (
    *_WORKSPACE,
    b"X\n\0\0\0",
    b"B\n\2\0\0",
    b"B\n\3\0\0",
    b"A\n2\n1",
    b"A\n3\n1",
    b"A\n3\n2",
)
# R's codes for what rdata cannot parse. The last two are the base namespace and an unbound value.
_WEAK_REFERENCE, _RAW, _PACKAGE, *_ = _SKIPPED = (23, 24, 248, 250, 252)
# In compiled code, these types come without the usual flags.
_IN_BYTECODE = (2, 6, 21, 239, 240, 243, 244)
_HAS_ATTRIBUTES, _LATIN_1, _UTF_8 = 2, 4, 8


@dataclass
class RValue:
    """An array of numbers or of text, a list of others, or None for anything else."""

    values: Any = None
    attributes: dict[str, "RValue"] = field(default_factory=dict)
    is_logical: bool = False

    def get(self, attribute: str) -> Any:
        """Return an attribute's values, which are none if it is absent."""
        values = self.attributes.get(attribute, RValue()).values
        return () if values is None else values

    @property
    def parts(self) -> list[tuple[str, "RValue"]]:
        """The parts of a list that has names."""
        values = self.values if isinstance(self.values, list) else []
        return list(zip(map(str, self.get("names")), values, strict=False))


def load_r(content: bytes, name: str, options: ReadOptions) -> list[tuple[str, RValue]]:
    """Return the objects of a workspace, or the one object of an .rds under this name."""
    # rdata goes a call deeper for each object of a workspace.
    depth = sys.getrecursionlimit()
    sys.setrecursionlimit(max(depth, 20_000))
    try:
        with warnings.catch_warnings(action="ignore"):
            parsed = _parse(content, options)
    except ImportError:
        raise ValueError(
            "it is an R file, and reading one needs the library rdata. Install it with "
            "`pip install rdata`, or with sqrtbench's 'rdata' extra."
        ) from None
    except (AssertionError, NotImplementedError, RecursionError):
        raise ValueError(
            "it is damaged, or holds what only R can read. In R, save the data alone with saveRDS."
        ) from None
    finally:
        sys.setrecursionlimit(depth)

    def text(node: Any) -> str:
        native = options.encoding or parsed.extra.encoding
        encoding = {_LATIN_1: "cp1252", _UTF_8: "utf-8"}.get(node.info.gp & (_LATIN_1 | _UTF_8))
        return decode_name(node.value or b"", encoding or native)

    def pairs(node: Any) -> list[tuple[str, RValue]]:
        found = []
        while node is not None and node.tag is not None:
            symbol = node.tag.referenced_object or node.tag
            found.append((text(symbol.value), convert(node.value[0])))
            node = node.value[1]
        return found

    def convert(node: Any) -> RValue:
        kind = node.info.type.name
        values: Any = None
        if kind == "STR":
            values = np.array([text(one) for one in node.value], object)
        elif kind == "VEC":
            values = [convert(one) for one in node.value]
        elif kind in ("LGL", "INT", "REAL"):
            values = np.ma.filled(node.value.astype(np.float64, copy=False), np.nan)
        return RValue(values, dict(pairs(node.attributes)), kind == "LGL")

    is_workspace = content.startswith(_WORKSPACE)
    return pairs(parsed.object) if is_workspace else [(name, convert(parsed.object))]


def _parse(content: bytes, options: ReadOptions) -> Any:
    """Parse with rdata, but step over what it does not know, so that the rest can be read."""
    import rdata
    from rdata.parser import DEFAULT_ALTREP_MAP, RObject, RObjectInfo, RObjectType
    from rdata.parser._xdr import ParserXDR

    def sequence(state: Any) -> Any:
        options.require_memory(BYTES_PER_NUMBER * state.value[0], "a sequence in it")
        return DEFAULT_ALTREP_MAP[b"compact_realseq"](state)

    def unknown(state: Any) -> Any:
        return replace(state.info, type=RObjectType.NIL, attributes=False, tag=False), None

    compact = defaultdict(lambda: unknown, DEFAULT_ALTREP_MAP)
    compact[b"compact_intseq"] = compact[b"compact_realseq"] = sequence
    # Numbers that R has yet to turn into text. rdata would spell a missing one as a word.
    compact[b"deferred_string"] = compact[b"wrap_real"]

    class Parser(ParserXDR):
        def parse_R_object(self, seen: Any = None, code: Any = None, info_int: Any = None) -> Any:
            seen, start = [] if seen is None else seen, self.file.tell()
            flags = self.file.read(4)
            if info_int in _IN_BYTECODE or flags[-1] not in _SKIPPED:
                self.file.seek(start)
                return super().parse_R_object(seen, code, info_int)
            node = RObject(RObjectInfo(RObjectType.NIL, False, False, False, 0, 0), None, None)
            if flags[-1] == _RAW:
                self.file.read(self.parse_int())
            if flags[-1] == _PACKAGE:
                self.parse_int()
                self._parse_vector_value(seen)
            if flags[-1] in (_PACKAGE, _WEAK_REFERENCE):
                seen.append(node)
            if flags[-2] & _HAS_ATTRIBUTES:
                self.parse_R_object(seen)
            return node

    body = content[len(_WORKSPACE[0]) :] if content.startswith(_WORKSPACE) else content
    if not body.startswith(b"X\n"):
        return rdata.parser.parse_data(content, altrep_constructor_dict=compact)
    return Parser(
        memoryview(body)[2:], expand_altrep=True, altrep_constructor_dict=compact
    ).parse_all()
