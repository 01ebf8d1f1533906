"""Lines of generated code broken to fit, so that a planner can write each as one line.

No formatter runs, as a package must come out the same wherever it is generated.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from codabind_codegen.literals import CHARACTER

WIDTH = 100
_INDENT = "    "
_STRING = r'[bf]?"(?:\\.|[^"\\])*"'
_TOKEN = re.compile(rf"{_STRING}|[(\[{{]|[)\]}}]|[^\"()\[\]{{}}]+?(?=[bf]?\"|[()\[\]{{}}]|$)")
# From the loosest binding to the tightest. A line breaks before one of these.
_OPERATORS = [
    re.compile(rf" (?=(?:{words}) )")
    for words in (
        "for",
        "if|else",
        "or",
        "and",
        "not in|(?<!not )in|[=!<>]=|<|>",
        r"\|",
        "&",
        "[-+]",
        "[*/]",
    )
]
_CLASS_NAME = re.compile(r'"(?:[A-Z][a-z0-9]+){4}\w*"')
_LEAD = re.compile(r"\w+=|lambda[ \w]*: |[\w\0]+: ")
_HAS_OWN_COMMAS = re.compile(r" for |lambda \w+,")
_DOCSTRING_OR_LONG_LINE = re.compile(rf'\n(?: *"""(?:[^"\\]++|\\[\s\S])*+"""|(.{{{WIDTH + 1},}}))')
_STATEMENT = re.compile(
    r"(?P<lead>return |(?:el)?if |for \w+ in |[^=]+? = )(?P<value>.*?)(?P<end>:?)$"
)


class _Code(NamedTuple):
    """Source, and the same with strings and the insides of brackets blanked out."""

    text: str
    outline: str

    @classmethod
    def of(cls, text: str) -> _Code:
        depth, outline = 0, []
        for token in _TOKEN.findall(text):
            depth -= token in ")]}"
            outline.append("\0" * len(token) if depth > 0 or token[-1] == '"' else token)
            depth += token in "([{"
        return cls(text, "".join(outline))

    def split(self, separator: re.Pattern[str] | str) -> list[str]:
        ends = [match.span() for match in re.finditer(separator, self.outline)]
        bounds = [0, *(index for span in ends for index in span), len(self.text)]
        return [self.text[start:end] for start, end in zip(bounds[::2], bounds[1::2], strict=True)]


def wrap(source: str) -> str:
    """The same program, in lines that fit. Only a name that is too long by itself cannot."""
    return _DOCSTRING_OR_LONG_LINE.sub(
        lambda m: "\n" + _wrapped(m[1]) if m[1] else m[0], "\n" + source
    )[1:]


@lru_cache(maxsize=4096)  # the versions of a product repeat each other's lines
def _wrapped(line: str) -> str:
    text = line.lstrip()
    margin = line[: len(line) - len(text)]
    if "  # " in text and (at := _Code.of(text).outline.find("  # ")) >= 0:
        first, end, rest = _wrapped(margin + text[:at]).partition("\n")
        return first + text[at:] + end + rest
    if text.endswith(","):
        return "\n".join(_item(text[:-1], margin, ","))
    if text.startswith("| "):
        return "\n".join(_expression(text, margin, ""))
    return "\n".join(_statement(text, margin))


def _statement(text: str, margin: str) -> Iterator[str]:
    """Outside brackets, a line can break only within some."""
    outline = _Code.of(text).outline
    if text.startswith(("def ", ") -> ")) and (arrow := outline.find(") -> ")) >= 0:
        yield from _signature(text[:arrow], text[arrow + len(") -> ") : -1], margin)
    elif text.endswith(("(", "[", "{")) or text.startswith(("from ", "import ")):
        yield margin + text
    elif not text.startswith("class ") and (match := _STATEMENT.match(outline)):
        lead, value = text[: match.end("lead")], text[match.start("value") : match.end("value")]
        call = re.match(r"[\w.]*[(\[{](?=\0*[)\]}]$)", match["value"])
        if call and len(margin + lead + call[0]) <= WIDTH:
            yield from _bracketed(lead + value, margin, match["end"])
        else:
            yield from _opening(lead, margin)
            yield from _items(value, margin + _INDENT)
            yield f"{margin}){match['end']}"
    else:
        yield from _bracketed(text, margin, "")


def _opening(lead: str, margin: str) -> Iterator[str]:
    """The start of a statement, up to the bracket around its value."""
    if len(margin + lead) < WIDTH or ", " not in _Code.of(lead).outline:
        yield f"{margin}{lead}("
    else:
        yield f"{margin}("
        yield from _items(lead.removesuffix(" = "), margin + _INDENT)
        yield f"{margin}) = ("


def _signature(start: str, returns: str, margin: str) -> Iterator[str]:
    """`start` is all before the bracket that closes the parameters."""
    if start:
        name, _, parameters = start.partition("(")
        yield f"{margin}{name}("
        yield from _items(parameters, margin + _INDENT)
    if len(line := f"{margin}) -> {returns}:") <= WIDTH:
        yield line
    else:
        yield f"{margin}) -> ("
        yield from _expression(returns, margin + _INDENT, "")
        yield f"{margin}):"


def _items(text: str, margin: str) -> Iterator[str]:
    """What a pair of brackets holds, as many items to a line as fit."""
    code = _Code.of(text)
    items = code.split(", ")
    if len(margin + text) <= WIDTH or len(items) == 1 or _HAS_OWN_COMMAS.search(code.outline):
        yield from _item(text.removesuffix(","), margin, "," * text.endswith(","))
        return
    line = ""
    for item in items:
        if line and len(f"{line} {item},") <= WIDTH:
            line += f" {item},"
            continue
        if line:
            yield line
        line = f"{margin}{item},"
        if len(line) > WIDTH:
            yield from _item(item, margin, ",")
            line = ""
    if line:
        yield line


def _item(text: str, margin: str, end: str) -> Iterator[str]:
    """An argument, a parameter or an entry, whose name stays in front."""
    outline = _Code.of(text).outline
    lead = _LEAD.match(outline)
    if len(margin + text + end) <= WIDTH or not lead:
        yield from _expression(text, margin, end)
        return
    if (default := outline.find(" = ")) >= 0:  # a parameter, whose annotation is what is long
        text, outline, end = text[:default], outline[:default], text[default:] + end
    name, value = text[: lead.end()], text[lead.end() :]
    call = re.match(r"[\w.]*[(\[{](?=\0*[)\]}]$)", outline[lead.end() :])
    if call and len(margin + name + call[0]) <= WIDTH:
        yield from _bracketed(text, margin, end)
        return
    if name.startswith('"'):
        yield from _expression(name.removesuffix(": "), margin, ": (")
    else:
        yield f"{margin}{name}("
    yield from _expression(value, margin + _INDENT, "")
    yield f"{margin}){end}"


def _expression(text: str, margin: str, end: str) -> Iterator[str]:
    """Within brackets, where a line can break anywhere."""
    if len(margin + text + end) <= WIDTH:
        yield margin + text + end
        return
    if _CLASS_NAME.fullmatch(text):  # checkers read `__all__`, and people search for names
        yield margin + text + end
        return
    if re.fullmatch(_STRING, text):
        yield from _string(text, margin, end)
        return
    code = _Code.of(text)
    parts = next((found for one in _OPERATORS if len(found := code.split(one)) > 1), None)
    parts = parts or _joined(code.split(r"(?<=\))(?=\.)"), WIDTH - len(margin + end))
    if len(parts) == 1:
        yield from _bracketed(text, margin, end)
        return
    for number, part in enumerate(parts, 1):
        yield from _expression(part, margin, end * (number == len(parts)))


def _joined(calls: list[str], room: int) -> list[str]:
    """A chain of calls, as many to a line as fit."""
    lines = calls[:1]
    for call in calls[1:]:
        if len(lines[-1] + call) <= room:
            lines[-1] += call
        else:
            lines.append(call)
    return lines


def _bracketed(text: str, margin: str, end: str) -> Iterator[str]:
    """Break inside the widest pair of brackets, or else around the longest string."""
    outline = _Code.of(text).outline
    pairs = [match.span() for match in re.finditer(r"(?<=[(\[{])\0+(?=[)\]}])", outline)]
    if pairs:
        start, stop = max(pairs, key=lambda span: span[1] - span[0])
        yield margin + text[:start]
        yield from _items(text[start:stop], margin + _INDENT)
        yield margin + text[stop:] + end
    elif (string := re.search(r"\0+$", outline)) and string.start():
        yield margin + text[: string.start()].rstrip()
        yield from _expression(text[string.start() :], margin + _INDENT, end)
    else:
        yield margin + text + end


def _string(text: str, margin: str, end: str) -> Iterator[str]:
    """Adjacent literals, which Python joins. Each ends after a space or a slash where it can."""
    prefix, _, body = text[:-1].partition('"')
    room = max(WIDTH - len(margin + prefix + end) - 2, 20)
    while len(body) > room:
        stops = [match.end() for match in CHARACTER.finditer(body[: room + 10])]
        stops = [stop for stop in stops if stop <= room]
        stop = max((s for s in stops if s > room // 2 and body[s - 1] in " /"), default=stops[-1])
        yield f'{margin}{prefix}"{body[:stop]}"'
        body = body[stop:]
    yield f'{margin}{prefix}"{body}"{end}'
