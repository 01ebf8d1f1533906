"""Replace each reference by the type that it names, and check every type once."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping

import attrs
from codabind import SpecError

from codabind_codegen import limits, model
from codabind_codegen.frontends import references, validate
from codabind_codegen.frontends.common import UnsupportedError

Finder = Callable[[str, model.Location], model.Type]


def link(
    name: str | None,
    products: Iterable[model.Product],
    types: Mapping[str, model.Type],
    find: Finder,
    skipped: Iterable[model.Skipped] = (),
    spare_types: Iterable[str] = (),
) -> model.ProductClass:
    """`find` loads a type that is not given. A fault in a spare type only skips that type."""
    linker = _Linker(types, find)
    linked: dict[str, model.Product] = {}
    skips = list(skipped)
    for product in products:
        validate.name(product.name, product.location)
        if product.name in linked:
            raise product.location.error(f"the product {product.name} is defined twice")
        try:
            root = linker.resolve(product.root).type
            linked[product.name] = validate.product(attrs.evolve(product, root=root))
        except UnsupportedError as error:
            skips.append(model.Skipped(product.name, error.cause, product.product_type))
    for type_name in (*types, *spare_types):
        try:
            linker.named(type_name, model.Location(type_name))
        except SpecError as error:
            if type_name in types and not isinstance(error, UnsupportedError):
                raise
            skips.append(model.Skipped(type_name, error.cause))
    whole = model.ProductClass(
        name=name,
        types={key: found.type for key, found in sorted(linker.done.items())},
        products=tuple(linked.values()),
        skipped=tuple(skips),
    )
    return attrs.evolve(whole, doubts=references.doubts(whole))


def self_contained(product: model.Product) -> model.Product:
    """Check a product that refers to no named type."""

    def undefined(name: str, user: model.Location) -> model.Type:
        raise user.error(f"the type {name} is not defined")

    validate.name(product.name, product.location)
    root = _Linker({}, undefined).resolve(product.root).type
    return validate.product(attrs.evolve(product, root=root))


def _one_spelling(type_: model.Type) -> model.Type:
    """Definitions say some things in several ways. The model has one for each."""
    if type_.format in ("xml", "ascii") and type_.attributes:
        attributes = (
            attrs.evolve(a, type=attrs.evolve(a.type, format="xml"))
            if isinstance(a.type, model.Text)
            else a
            for a in type_.attributes
        )
        type_ = attrs.evolve(type_, attributes=tuple(attributes))
    if isinstance(type_, model.Number) and type_.format == "xml":
        return attrs.evolve(type_, format="ascii")
    if isinstance(type_, model.Text) and type_.format not in model.STORED_FORMATS:
        return attrs.evolve(type_, size=None)  # a page only repeats that of the fixed value
    return type_


@attrs.frozen
class _Linked:
    type: model.Type
    depth: int
    parts: int


class _Linker:
    def __init__(self, types: Mapping[str, model.Type], find: Finder) -> None:
        self._types = types
        self._find = find
        self._open: list[str] = []
        self._level = 0
        self.done: dict[str, _Linked] = {}

    def named(self, name: str, user: model.Location) -> _Linked:
        if name not in self.done:
            validate.name(name, user)
            if name in self._open:
                raise user.error(f"{name} contains itself: {' > '.join([*self._open, name])}")
            self._open.append(name)
            try:
                self.done[name] = self.resolve(self._types.get(name) or self._find(name, user))
            finally:
                self._open.pop()
        return self.done[name]

    def resolve(self, type_: model.Type) -> _Linked:
        self._level += 1
        try:
            if self._level > 2 * limits.NESTING:  # a reference counts as a level here
                raise type_.location.error(f"types nest more than {limits.NESTING} deep")
            return self._refer(type_) if isinstance(type_, model.Reference) else self._join(type_)
        finally:
            self._level -= 1

    def _refer(self, reference: model.Reference) -> _Linked:
        found = self.named(reference.name or "", reference.location)
        if reference.stated_bits not in (None, found.type.bits):
            raise reference.location.error(
                f"the size here differs from that of {reference.name} in {found.type.location.file}"
            )
        return found

    def _join(self, type_: model.Type) -> _Linked:
        type_ = _one_spelling(type_)
        children = [self.resolve(child) for child in type_.children]
        if type_.attributes:
            attributes = (attrs.evolve(a, type=self.resolve(a.type).type) for a in type_.attributes)
            type_ = attrs.evolve(type_, attributes=tuple(attributes))
        if isinstance(type_, model.Record):
            pairs = zip(type_.fields, children, strict=True)
            fields = (f if f.type is c.type else attrs.evolve(f, type=c.type) for f, c in pairs)
            type_ = attrs.evolve(type_, fields=tuple(fields))
        elif isinstance(type_, model.Array):
            type_ = attrs.evolve(type_, element=children[0].type)
        elif isinstance(type_, model.Special):
            type_ = attrs.evolve(type_, base=children[0].type)
        depth = 1 + max((child.depth for child in children), default=0)
        parts = 1 + sum(child.parts for child in children)
        if depth > limits.NESTING:
            raise type_.location.error(f"types nest more than {limits.NESTING} deep")
        if parts > limits.FIELDS:
            raise type_.location.error(f"it expands to more than {limits.FIELDS} fields")
        validate.type_(type_)
        return _Linked(type_, depth, parts)
