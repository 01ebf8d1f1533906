"""The grammar of a type on a page.

    type      = heading [description] property* attribute* body
    body      = type (of an array or special type) | "id field name definition" field* | nothing
    field     = id name [real name] type mark*
    attribute = "attribute:" name [real name] type mark*
    mark      = "hidden: true" | "available:" ... | "bit offset:" ...

Text pages have no end marks. A record ends when its size is filled or the ids stop counting.
"""

from __future__ import annotations

import re
from difflib import get_close_matches
from typing import Any

import attrs

from codabind_codegen import limits, model
from codabind_codegen.expressions.tree import Expr, Kind
from codabind_codegen.frontends import common
from codabind_codegen.frontends import page_lines as patterns
from codabind_codegen.frontends.page_lines import Lines
from codabind_codegen.frontends.page_properties import Properties, leaf
from codabind_codegen.model import Location

_MARKS = ("hidden", "available", "bit offset")
_KEYS = ("unit", "converted unit", "fixed value", "endianness", "mapping", "attribute", *_MARKS)
_AUTOMATIC = r"determined automatically from \w+ file"
_TIME_UNIT = "s since 2000-01-01"
_AMBIGUOUS = (
    "it is unclear whether this belongs to the record that starts at line {} or to the one "
    "around it: put the line `end record` where the inner one ends, or use the HTML page"
)


@attrs.frozen
class _Parsed:
    type: model.Type
    bits: int | None  # as the heading states it


class TypeParser:
    def __init__(self, lines: Lines) -> None:
        self._lines = lines
        self._depth = 0
        self._awaited: list[int | None] = []  # the next id of each record that is open

    def root(self) -> model.Type:
        """The type at the top of a page. With a name and no body, it refers to another page."""
        return self._type(is_root=True).type

    def bare_table(self, name: str) -> model.Type:
        """A table of fields that has lost its heading."""
        location = self._lines.location
        fields = self._fields(location, None, is_union=False)
        if not fields:
            raise self._lines.unexpected("field 0")
        return model.Record(
            format=fields[0].type.format, name=name, fields=fields, location=location
        )

    def _type(self, is_root: bool = False, takes_attributes: bool = True) -> _Parsed:
        lines, location = self._lines, self._lines.location
        self._depth += 1
        if self._depth > limits.NESTING:
            raise location.error(f"types nest more than {limits.NESTING} deep")
        heading = lines.expect(patterns.HEADING, "a type such as `binary int32 size: 4`")
        common.require_supported(heading["format"], location)
        bits = 8 * int(heading["bytes"]) + int(heading["bits"] or 0) if heading["bytes"] else None
        shared: dict[str, Any] = {"format": heading["format"], "location": location}
        shared["name"] = heading["name"]
        has_body = lines.peek() and not (lines.match(patterns.SECTION) or lines.match(patterns.END))
        if heading["name"] and not (is_root and has_body):
            type_: model.Type = model.Reference(stated_bits=bits, **shared)
        else:
            type_ = self._body(heading, bits, shared, takes_attributes)
        if lines.marks_ends:
            lines.expect(patterns.END, f"the end of the type from line {location.line}")
        self._depth -= 1
        return _Parsed(type_, bits)

    def _body(
        self, heading: re.Match[str], bits: int | None, shared: dict[str, Any], has_attributes: bool
    ) -> model.Type:
        lines, kind, location = self._lines, heading["kind"], shared["location"]
        holds_type = kind in ("array", "time", "vsf_integer", "complex")
        shared["description"] = self._description(holds_type)
        properties = Properties()
        while (key := lines.property_key()) and key not in (*_MARKS, "real name"):
            where = lines.location
            properties.add(key, lines.expect(patterns.PROPERTY, key)["value"], where)
        attributes = []
        while (has_attributes or lines.marks_ends) and lines.match(patterns.ATTRIBUTE):
            attributes.append(self._member(patterns.ATTRIBUTE, _MARKS[:2], heading["format"])[0])
        shared["attributes"] = tuple(attributes)
        if (heading["dims"] is not None) != (kind == "array"):
            raise location.error("an array, and nothing else, has dimensions such as `[10]`")
        if kind in ("record", "union"):
            type_ = self._record(kind, bits, properties, shared)
        elif kind == "array":
            type_ = self._array(heading["dims"], bits, properties, shared)
        elif holds_type:
            type_ = self._special(kind, bits, properties, shared)
        else:
            type_ = leaf(heading, bits, properties, shared)
        properties.refuse_unused(f"{heading['format']} {kind}")
        return type_

    def _description(self, holds_type: bool) -> str:
        lines = self._lines
        if not lines.at_prose() or (lines.field() and not holds_type):
            return ""
        line = lines.peek()
        label = (
            line
            and not line.prose
            and re.match(r'([\w ]{3,20}):? *("|true$|little endian$)', line.text)
        )
        if label and (close := get_close_matches(label[1].strip().lower(), _KEYS, 1, 0.7)):
            raise lines.unexpected(f"`{close[0]}: ...` or a description")
        return common.one_line(lines.take())

    def _record(
        self, kind: str, bits: int | None, properties: Properties, shared: dict[str, Any]
    ) -> model.Type:
        location = shared["location"]
        selector = properties.expression("field expr", Kind.INT) if kind == "union" else None
        if kind == "union" and selector is None:
            raise location.error("a union needs a `field expr`")
        return model.Record(
            size=properties.expression("bit size", Kind.INT),
            fields=self._fields(location, bits, selector is not None),
            selector=selector,
            **shared,
        )

    def _fields(
        self, location: Location, bits: int | None, is_union: bool
    ) -> tuple[model.Field, ...]:
        lines = self._lines
        fields: list[model.Field] = []
        filled, contested, unsure_mark = 0, None, None
        is_open = bool(self._awaited) and not lines.marks_ends and (bits is None or is_union)
        if lines.accept(patterns.FIELD_TABLE):
            while (row := lines.field()) and int(row["id"]) == len(fields):
                if len(fields) in self._awaited and not lines.marks_ends:
                    if filled == bits and not is_union:
                        break
                    if is_open:
                        contested = len(fields), lines.location
                # A field of a record with a size is always there.
                marks = _MARKS if bits is None or is_union or lines.marks_ends else _MARKS[:1]
                self._awaited.append(len(fields) + 1)
                field, size = self._member(patterns.FIELD, marks)
                self._awaited.pop()
                if is_union and field.available == "optional":
                    field = attrs.evolve(field, available=None)
                unsure_mark = field.location if field.available or field.offset else None
                fields.append(field)
                if bits is not None and size is None:
                    raise field.location.error(f"{field.name} has no size, but its record has one")
                filled = max(filled, size or 0) if is_union else filled + (size or 0)
        if not lines.accept(patterns.END_OF_RECORD) and is_open:
            resumed = (row := lines.field()) and contested and int(row["id"]) == contested[0]
            unsure = contested[1] if contested and not resumed else unsure_mark
            if unsure is not None:
                raise unsure.error(_AMBIGUOUS.format(location.line))
        if bits is not None and filled != bits:
            row = lines.field()
            if filled < bits and lines.peek() and not (row and int(row["id"]) in self._awaited):
                self._refuse_stray_line(len(fields))
            raise location.error(f"the fields add up to {_size(filled)}, not to {_size(bits)}")
        if not self._awaited and self._depth <= 1:
            self._refuse_stray_line(len(fields))
        return tuple(fields)

    def _refuse_stray_line(self, awaited_id: int) -> None:
        lines = self._lines
        if lines.peek() and not (lines.match(patterns.SECTION) or lines.match(patterns.END)):
            raise lines.unexpected(f"field {awaited_id} and its type")

    def _member(
        self, pattern: re.Pattern[str], allowed: tuple[str, ...], format_: str = ""
    ) -> tuple[model.Field, int | None]:
        lines, location = self._lines, self._lines.location
        name = lines.expect(pattern, "a name")["name"]
        real_name = None
        if lines.property_key() == "real name":
            real_name = lines.expect(patterns.PROPERTY, "a real name")["value"]
        if pattern is patterns.ATTRIBUTE and lines.match(patterns.ATTRIBUTE):
            # As in the formal definitions, an attribute with no type is text.
            parsed = _Parsed(model.Text(format=format_, location=location), None)
        else:
            parsed = self._type(takes_attributes=pattern is patterns.FIELD)
        marks, seen = Properties(), set()
        while (key := lines.property_key()) in allowed and key not in seen:
            where = lines.location
            seen.add(key)
            marks.add(key, lines.expect(patterns.PROPERTY, key)["value"], where)
        available: Any = marks.one("available")
        if available is not None:
            text, where = available[0][0], available[1]
            available = text if text == "optional" else common.expression(text, Kind.BOOL, where)
        field = model.Field(
            name=name,
            type=parsed.type,
            real_name=None if real_name == name else real_name,
            hidden=marks.one("hidden", "true", "true") is not None,
            available=available,
            offset=marks.expression("bit offset", Kind.INT),
            location=location,
        )
        return field, parsed.bits

    def _array(
        self, text: str, bits: int | None, properties: Properties, shared: dict[str, Any]
    ) -> model.Type:
        location = shared["location"]
        dims: list[int | Expr | None] = []
        for axis, dim in enumerate(part.strip() for part in text.split(",") if text.strip()):
            if dim != f"dim_{axis}":
                dims.append(common.integer(dim, location))
            elif (found := properties.one(dim)) is None:
                raise location.error(f"no line says what {dim} is")
            else:
                automatic = re.fullmatch(_AUTOMATIC, found[0][0])
                dims.append(None if automatic else common.amount(found[0][0], found[1]))
        fill = next((a.type for a in shared["attributes"] if a.real_name == "_FillValue"), None)
        if fill is not None and not self._lines.match(patterns.HEADING_START):
            # Some renderings drop an element that has no text; its fill value has its type.
            element = _Parsed(attrs.evolve(model.innermost(fill), location=location), None)
        else:
            element = self._type(takes_attributes=False)
        array = model.Array(dims=tuple(dims), element=element.type, **shared)
        sized = attrs.evolve(
            array, element=model.Raw(size=element.bits, format="", location=location)
        )
        if bits is not None and sized.bits != bits:
            raise location.error(
                f"the elements add up to {_size(sized.bits)}, not to {_size(bits)}"
            )
        return array

    def _special(
        self, kind: Any, bits: int | None, properties: Properties, shared: dict[str, Any]
    ) -> model.Type:
        location = shared["location"]
        unit = properties.quoted("unit")
        value = properties.expression("value", Kind.FLOAT) if kind == "time" else None
        if kind == "time" and (value is None or unit not in (None, _TIME_UNIT)):
            raise location.error(f'a time needs a `value` in "{_TIME_UNIT}"')
        base = self._type(takes_attributes=False)
        if bits is not None and base.bits != bits:
            raise location.error(f"what it stores is {_size(base.bits)}, not {_size(bits)}")
        unit = None if kind == "time" else unit
        return model.Special(kind=kind, base=base.type, value=value, unit=unit, **shared)


def _size(bits: int | None) -> str:
    if bits is None:
        return "no fixed size"
    return f"{bits >> 3}:{bits & 7} (bytes:bits)" if bits & 7 else f"{bits >> 3} bytes"
