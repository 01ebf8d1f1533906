"""The `key: value` lines of a type, and the numbers, text and bytes that they describe."""

from __future__ import annotations

import re
from typing import Any

from codabind_codegen import model
from codabind_codegen.expressions.parse import unescape
from codabind_codegen.expressions.tree import Expr, Kind
from codabind_codegen.frontends import common
from codabind_codegen.model import Location

_TERM = r"([^,/() ]+)"
_CONVERSION = (
    rf'"(.*)" *\((?:multiply by {_TERM}/{_TERM})?(?:,? *add {_TERM})?'
    rf"(?:,? *set {_TERM} to NaN)?\)"
)


class Properties:
    """The `key: value` lines of one type. Each must be used."""

    def __init__(self) -> None:
        self._given: dict[str, list[tuple[str, Location]]] = {}

    def add(self, key: str, value: str, location: Location) -> None:
        if key in self._given and key != "mapping":
            raise location.error(f"`{key}` is given twice")
        self._given.setdefault(key, []).append((value, location))

    def all(self, key: str, pattern: str, example: str) -> list[tuple[re.Match[str], Location]]:
        found = []
        for value, location in self._given.pop(key, ()):
            match = re.fullmatch(pattern, value)
            if match is None:
                raise location.error(f"expected `{key}: {example}`, found {value[:80]!r}")
            found.append((match, location))
        return found

    def one(
        self, key: str, pattern: str = ".+", example: str = "..."
    ) -> tuple[re.Match[str], Location] | None:
        return next(iter(self.all(key, pattern, example)), None)

    def quoted(self, key: str) -> str | None:
        found = self.one(key, r'"(.*)"', '"text"')
        return found[0][1] if found else None

    def fixed(self) -> bytes | None:
        found = self.one("fixed value", r'"(.*)"', '"text"')
        if found is None:
            return None
        with common.located(found[1]):
            return unescape(found[0][1])

    def expression(self, key: str, kind: Kind) -> Expr | None:
        found = self.one(key)
        return common.expression(found[0][0], kind, found[1]) if found else None

    def refuse_unused(self, kind: str) -> None:
        for key, values in self._given.items():
            raise values[0][1].error(f"`{key}` does not apply to {kind}")


def leaf(
    heading: re.Match[str], bits: int | None, properties: Properties, shared: dict[str, Any]
) -> model.Type:
    kind, location = heading["kind"], shared["location"]
    in_bytes = kind in ("char", "string") or (kind != "bytes" and heading["format"] == "ascii")
    size: int | Expr | None = bits
    if bits is None and (found := properties.one("byte size" if in_bytes else "bit size")):
        size = common.amount(found[0][0], found[1], 8 if in_bytes else 1)
    if kind == "bytes":
        return model.Raw(size=size, fixed=properties.fixed(), **shared)
    if kind in ("char", "string"):
        fixed, delimited = properties.fixed(), heading["delimited"]
        return model.Text(size=size, native=kind, fixed=fixed, delimited=delimited, **shared)
    converted = properties.one("converted unit", _CONVERSION, '"m" (multiply by 1/1000)')
    if heading["converted"] and not converted:
        raise location.error("`(double)` needs a `converted unit` line")
    mappings = []
    for match, where in properties.all("mapping", r'"(.*)" *-> *(\S+)', '"text" -> 0'):
        number = common.integer if kind in model.INTEGERS else common.real
        with common.located(where):
            mappings.append((unescape(match[1]), number(match[2], where)))
    if converted:
        unit, numerator, denominator, offset, invalid = converted[0].groups()
        conversion = common.conversion(
            numerator, denominator, offset, invalid, converted[1], _printed_real
        )
        shared = {**shared, "conversion": conversion, "converted_unit": unit}
    return model.Number(
        native=kind,
        size=size,
        unit=properties.quoted("unit"),
        little_endian=properties.one("endianness", "little endian", "little endian") is not None,
        mappings=tuple(mappings),
        **shared,
    )


def _printed_real(text: str, location: Location) -> float:
    """A page drops trailing zeros, and without them CODA's parser would miss 48.8 by a bit."""
    is_plain = re.fullmatch(r"-?[0-9]+\.[0-9]+", text)
    return float(text) if is_plain else common.real(text, location)
