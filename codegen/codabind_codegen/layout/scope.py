"""What is settled for a whole product class before any one module is planned."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence

from codabind_codegen import model
from codabind_codegen.layout import names

Key = tuple[str, ...]  # "type" or "product", the definition's name, then field names
WRAPPER_FIELD = "data"
_FIRST_FORMATS = frozenset({"binary", "ascii", "hdf5"})  # those of release 0.1.0


class Naming:
    """What a format family decides about the names of its classes."""

    def companion(self, record: model.Record) -> str:
        """The suffix of a record's second class."""
        return "Array"

    def spelling(self, name: str) -> str:
        """A name from a definition, with underscores between its words."""
        return name

    def seniority(self, root: model.Record) -> int:
        """Definitions are named in rising order of this, and a later one gives way in a clash.

        So a kind of definition that gains support renames nothing that users have.
        """
        return 0 if formats_in(root) <= _FIRST_FORMATS else 1

    def records(self, key: Key, record: model.Record) -> Iterator[tuple[Key, model.Record]]:
        """A record and the nameless ones in it, which get classes in the same module."""
        yield key, record
        for field in record.fields:
            inner = model.innermost(field.type)
            if isinstance(inner, model.Record) and inner.name is None:
                yield from self.records((*key, field.name), inner)


class Scope:
    """Names and array depths. They come from the whole class, so `--product` changes neither."""

    def __init__(
        self,
        product_class: model.ProductClass,
        namings: Mapping[str, Naming],
        taken: Iterable[str] = (),
    ) -> None:
        self.name = product_class.name or ""
        self.products = product_class.products
        self.roots: dict[tuple[str, str], model.Record] = {
            ("type", name): type_
            for name, type_ in product_class.types.items()
            if isinstance(type_, model.Record)
        }
        self.roots |= {("product", p.name): root_record(p) for p in product_class.products}
        self.classes: dict[Key, Sequence[str]] = {}
        self.modules: dict[tuple[str, str], str] = {}
        ranks = {top: namings[root.format].seniority(root) for top, root in self.roots.items()}
        for rank in sorted(set(ranks.values())):
            self._name([top for top in self.roots if ranks[top] == rank], namings, set(taken))
        self.depths: dict[str, int] = {}
        for root in self.roots.values():
            self._visit(root, 0)

    def _name(
        self, tops: Sequence[tuple[str, str]], namings: Mapping[str, Naming], taken: set[str]
    ) -> None:
        wanted = {}
        for top in tops:
            root = self.roots[top]
            naming = namings[root.format]
            for key, record in (
                [(top, root)] if _is_shared(top, root) else naming.records(top, root)
            ):
                words = tuple(map(naming.spelling, key[1:]))
                wanted[key] = names.Wanted(words, naming.companion(record))
        self.classes |= names.class_names(wanted, {*self._class_names(), *self.modules.values()})
        self.modules |= names.module_names(
            tops, taken | self._class_names(), set(self.modules.values())
        )

    def _class_names(self) -> set[str]:
        return {name for pair in self.classes.values() for name in pair}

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


def formats_in(root: model.Type) -> set[str]:
    """The formats of a type and of all that it holds."""
    found, seen, waiting = set(), {id(root)}, [root]
    while waiting:
        type_ = waiting.pop()
        found.add(type_.format)
        for child in type_.children:
            if id(child) not in seen:
                seen.add(id(child))
                waiting.append(child)
    return found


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
