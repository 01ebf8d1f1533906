"""A product class from its formal definitions: the index, and the products' detection rules."""

from __future__ import annotations

import re
from collections import Counter

import attrs

from codabind_codegen import model
from codabind_codegen.expressions.parse import escape
from codabind_codegen.expressions.tree import Expr, Kind
from codabind_codegen.frontends import common
from codabind_codegen.frontends.codadef_archive import Archive
from codabind_codegen.frontends.codadef_types import (
    TYPE_TAGS,
    child_expression,
    only_type,
    parse_type,
    unescaped,
)
from codabind_codegen.frontends.link import link
from codabind_codegen.frontends.xml_tree import Element, parse_xml, root_format


def parse_class(archive: Archive) -> model.ProductClass:
    documents, origin = archive.documents, archive.origin

    def document(name: str, user: model.Location) -> Element:
        if name not in documents:
            raise user.error(f"{name} is missing")
        return parse_xml(documents[name], f"{origin}/{name}")

    def named_type(name: str, user: model.Location) -> model.Type:
        element = document(f"types/{name}.xml", user)
        return attrs.evolve(parse_type(element, element.required("format")), name=name)

    index = document("index.xml", model.Location(origin))
    index.allow("Description", "ProductType")
    products, skipped = [], []
    uses = Counter(
        e.required("id") for t in index.all("ProductType") for e in t.all("ProductDefinition")
    )
    for product_type in index.all("ProductType"):
        product_type.allow("Description", "ProductDefinition")
        for entry in product_type.all("ProductDefinition"):
            name, type_name = entry.required("id"), product_type.required("name")
            try:
                common.require_supported(entry.required("format"), entry.location)
                product = _product(
                    entry, document(f"products/{name}.xml", entry.location), type_name
                )
                if uses[name] > 1 and not name.startswith(type_name):  # it borrows another type's
                    product = attrs.evolve(product, name=f"{type_name}_v{product.version}")
                products.append(product)
            except common.UnsupportedError as error:
                skipped.append(model.Skipped(name, error.cause, type_name))
    spare_types = [
        name.removeprefix("types/").removesuffix(".xml")
        for name, data in sorted(documents.items())
        if name.startswith("types/") and root_format(data) in model.SUPPORTED_FORMATS
    ]
    return link(index.required("name"), products, {}, named_type, skipped, spare_types)


def _product(entry: Element, definition: Element, product_type: str) -> model.Product:
    entry.allow("Description", "DetectionRule")
    definition.allow(*TYPE_TAGS, "Description", "ProductVariable")
    format_ = entry.required("format")
    if format_ not in model.STORED_FORMATS and not definition.all(*TYPE_TAGS):
        # Only its detection is defined.
        root: model.Type = model.Record(format=format_, location=definition.location)
    else:  # where the root states a format of its own, that wins over the index's
        root = only_type(definition, format_)
    return model.Product(
        name=entry.required("id"),
        product_type=product_type,
        version=common.integer(entry.required("version"), entry.location),
        description=common.one_line(entry.child_text("Description") or ""),
        root=root,
        rules=tuple(map(_rule, entry.all("DetectionRule"))),
        variables=tuple(map(_variable, definition.all("ProductVariable"))),
        location=definition.location,
    )


def _variable(element: Element) -> model.ProductVariable:
    element.allow("Dimension", "Init")
    initialise = child_expression(element, "Init", Kind.VOID)
    if initialise is None:
        raise element.location.error("<ProductVariable> needs an <Init>")
    size = child_expression(element, "Dimension", Kind.INT)
    return model.ProductVariable(name=element.required("name"), size=size, initialise=initialise)


def _rule(rule: Element) -> tuple[Expr, ...]:
    rule.allow("MatchData", "MatchFilename", "MatchSize", "MatchExpression")
    if not rule.children:
        raise rule.location.error("<DetectionRule> holds no test")
    return tuple(
        common.expression(text, Kind.BOOL, entry.location)
        for entry in rule.children
        for text in _tests(entry)
    )


def _tests(entry: Element) -> list[str]:
    """An entry as the expressions that CODA makes of it. `@xmlns` is an element's namespace."""
    if entry.tag == "MatchSize":
        return [f"filesize() == {common.integer(entry.required('size'), entry.location)}"]
    path, test = entry.attributes.get("path"), entry.text.strip()
    if entry.tag != "MatchExpression":
        data = unescaped(entry.text, entry)
        quoted = f'"{escape(data)}"'
        if entry.tag == "MatchFilename" or "offset" in entry.attributes:
            span = f"{common.integer(entry.required('offset'), entry.location)}, {len(data)}"
            found = (
                f"substr({span}, filename())"
                if entry.tag == "MatchFilename"
                else f"bytes(/, {span})"
            )
            return [f"{found} == {quoted}"]
        if path is None:
            return [f'regex("{escape(re.escape(data))}", bytes(/, 1024))']
        test = f"str(.) == {quoted}" if data else ""
    if path is None:
        return [test]
    steps = list(re.finditer(r"/\{([^}]*)\}(\w+)", path))
    tests = [
        (
            f"{_without_namespaces(path[: step.end()])}@xmlns",
            f'str(.) == "{escape(step[1].encode())}"',
        )
        for step in steps
    ]
    tests.append((_without_namespaces(path), test))
    return [
        text
        for place, there in tests
        for text in (f"exists({place})", f"at({place}, {there})")[: 2 if there else 1]
    ]


def _without_namespaces(path: str) -> str:
    return re.sub(r"\{[^}]*\}(?=\w)", "", path)
