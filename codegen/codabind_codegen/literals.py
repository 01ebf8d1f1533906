"""Text from a definition as Python source. Nothing else puts such text into generated code."""

from __future__ import annotations

import math
import re
import textwrap
from functools import lru_cache

_PLAIN = re.compile(r"[ !#-\[\]-~]*")  # needs no escape
CHARACTER = re.compile(r"\\(?:x..|u.{4}|U.{8}|.)|.")  # of a literal's source


def literal(value: str | bytes | float | None) -> str:
    if isinstance(value, bytes):
        return 'b"' + "".join(_escaped(chr(byte), ascii_only=True) for byte in value) + '"'
    if isinstance(value, str):
        return f'"{_escaped_text(value)}"'
    if isinstance(value, float) and not math.isfinite(value):
        return "ex.NAN" if math.isnan(value) else "ex.INF" if value > 0 else "-ex.INF"
    return repr(value)


@lru_cache(maxsize=4096)  # a record and its array share each, as do a product's versions
def docstring(text: str, indent: int) -> str:
    """Paragraphs separated by newlines, wrapped for a body indented by so many spaces."""
    paragraphs = [" ".join(part.split()) for part in text.split("\n") if part.strip()]
    escaped = list(map(_escaped_text, paragraphs))
    lines: list[str] = []
    for paragraph in escaped:
        wrapped = textwrap.wrap(
            paragraph, 94 - indent, break_long_words=False, break_on_hyphens=False
        )
        wrapped = [_continued(line, 94 - indent) for line in wrapped]
        lines += ["", *wrapped] if lines else wrapped
    if len(lines) <= 1:
        return '"""' + "".join(lines) + '"""'
    margin = " " * indent
    rest = "".join(f"{margin}{line}\n" if line else "\n" for line in lines[1:])
    return f'"""{lines[0]}\n{rest}{margin}"""'


def _continued(line: str, room: int) -> str:
    """A word too long for a line goes on after a backslash, which adds nothing to it."""
    if len(line) <= room:
        return line
    pieces = [""]
    for character in CHARACTER.findall(line):
        if len(pieces[-1] + character) > room:
            pieces.append("")
        pieces[-1] += character
    return "\\\n".join(pieces)


def _escaped_text(text: str) -> str:
    return text if _PLAIN.fullmatch(text) else "".join(map(_escaped, text))


def _escaped(character: str, ascii_only: bool = False) -> str:
    if character in '"\\':
        return "\\" + character
    if character.isprintable() and (character.isascii() or not ascii_only):
        return character
    return character.encode("unicode_escape").decode()
