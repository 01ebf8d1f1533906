"""What is settled for a whole product class before any one module is planned."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from codabind_codegen import model
from codabind_codegen.layout import names

Key = tuple[str, ...]  # "type" or "product", the definition's name, then field names
WRAPPER_FIELD = "data"


class Scope:
    """Names and array depths. They come from the whole class, so `--product` changes neither."""

    def __init__(self, product_class: model.ProductClass, taken: Iterable[str] = ()) -> None:
        self.name = product_class.name or ""
        self.roots: dict[tuple[str, str], model.Record] = {
            ("type", name): type_
            for name, type_ in product_class.types.items()
            if isinstance(type_, model.Record)
        }
        self.roots |= {("product", p.name): root_record(p) for p in product_class.products}
        companions = {
            key: "Attributes" if record.format == "hdf5" else "Array"
            for top, root in self.roots.items()
            for key, record in ([(top, root)] if _is_shared(top, root) else _records(top, root))
        }
        self.classes = names.class_names(companions)
        used = {name for pair in self.classes.values() for name in pair}
        self.modules = names.module_names(list(self.roots), used | set(taken))
        self.depths: dict[str, int] = {}
        for root in self.roots.values():
            self._visit(root, 0)

    def _visit(self, type_: model.Type, depth: int) -> None:
        """Find how far below the outermost array of records each named record can lie."""
        if is_named_record(type_):
            name, depth = type_.name or "", max(depth, 1)
            if self.depths.get(name, 0) >= depth:
                return
            self.depths[name] = depth
        for child in type_.children:
            self._visit(child, child_depth(type_, depth))


def child_depth(parent: model.Type, depth: int) -> int:
    """Levels up to the outermost array around a node; 0 where there is none."""
    if isinstance(parent, model.Special):
        return depth
    return depth + 1 if depth or isinstance(parent, model.Array) else 0


def is_named_record(type_: model.Type) -> bool:
    return type_.name is not None and isinstance(type_, model.Record)


def root_record(product: model.Product) -> model.Record:
    """A root that is no record becomes the only field of one."""
    root = product.root
    if isinstance(root, model.Record):
        return root
    field = model.Field(name=WRAPPER_FIELD, type=root, location=root.location)
    return model.Record(format=root.format, fields=(field,), location=root.location)


def _is_shared(key: Key, root: model.Record) -> bool:
    return key[0] == "product" and root.name is not None


def _records(key: Key, record: model.Record) -> Iterator[tuple[Key, model.Record]]:
    """A record and the nameless ones in it, which get classes in the same module."""
    yield key, record
    for field in record.fields:
        inner = model.innermost(field.type)
        if isinstance(inner, model.Record) and inner.name is None:
            yield from _records((*key, field.name), inner)
