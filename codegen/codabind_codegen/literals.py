"""Text from a definition as Python source. Nothing else puts such text into generated code."""

from __future__ import annotations

import math
import textwrap


def literal(value: str | bytes | float | None) -> str:
    if isinstance(value, bytes):
        return 'b"' + "".join(_escaped(chr(byte), ascii_only=True) for byte in value) + '"'
    if isinstance(value, str):
        return '"' + "".join(map(_escaped, value)) + '"'
    if isinstance(value, float) and not math.isfinite(value):
        return "ex.NAN" if math.isnan(value) else "ex.INF" if value > 0 else "-ex.INF"
    return repr(value)


def docstring(text: str, indent: int) -> str:
    """Paragraphs separated by newlines, wrapped for a body indented by so many spaces."""
    paragraphs = [" ".join(part.split()) for part in text.split("\n") if part.strip()]
    escaped = ["".join(map(_escaped, paragraph)) for paragraph in paragraphs]
    lines: list[str] = []
    for paragraph in escaped:
        wrapped = textwrap.wrap(
            paragraph, 94 - indent, break_long_words=False, break_on_hyphens=False
        )
        lines += ["", *wrapped] if lines else wrapped
    if len(lines) <= 1:
        return '"""' + "".join(lines) + '"""'
    margin = " " * indent
    rest = "".join(f"{margin}{line}\n" if line else "\n" for line in lines[1:])
    return f'"""{lines[0]}\n{rest}{margin}"""'


def _escaped(character: str, ascii_only: bool = False) -> str:
    if character in '"\\':
        return "\\" + character
    if character.isprintable() and (character.isascii() or not ascii_only):
        return character
    return character.encode("unicode_escape").decode()
