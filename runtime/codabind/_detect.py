"""Which product a file is, by the rules of generated packages."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import Any, NamedTuple, TypeAlias

from codabind import _archives, _diagnose
from codabind._binary.context import Context
from codabind._binary.leaves import Raw
from codabind._errors import ArgumentError, FormatError, UnknownProductError, warn
from codabind._hdf5.file import Hdf5File
from codabind._hdf5.node import Hdf5Node
from codabind._node import Node
from codabind._source import MemorySource, Source, SourceLike, as_source

Bindings: TypeAlias = str | ModuleType | Iterable[str | ModuleType] | None
ENTRY_POINT = "codabind.bindings"


class NameHas(NamedTuple):
    """A test on the file name."""

    offset: int
    text: str

    def found(self, filename: str) -> str:
        return filename[self.offset : self.offset + len(self.text)]


class DataHas(NamedTuple):
    """A test on the file's bytes."""

    offset: int
    data: bytes

    def holds(self, source: Source) -> bool:
        return source.read(self.offset, len(self.data)) == self.data


class Known(NamedTuple):
    """A product, described well enough to be chosen without importing its module."""

    module: str
    class_name: str
    product_type: str
    version: int
    format: str
    variables: str = ""  # of an HDF5 product, separated by slashes


class Rule(NamedTuple):
    """Tests that must all hold. A package lists its rules in the order that CODA tries them."""

    product: Known
    tests: tuple[NameHas | DataHas | Callable[[Node], bool], ...]

    def matches(self, root: Node, filename: str) -> bool:
        try:
            for test in self.tests:
                if isinstance(test, NameHas):
                    holds = test.found(filename) == test.text
                else:
                    holds = test.holds(root.source) if isinstance(test, DataHas) else test(root)
                if not holds:
                    return False
        except FormatError:  # as in CODA, a test that cannot be evaluated does not hold
            return False
        return True


def open_product(source: SourceLike | Source, bindings: Bindings, strict: bool) -> Any:
    """Detect the product that a source is or holds, and open it."""
    outer = as_source(source)
    try:
        member, product = detect(outer, bindings)
        return product._open(member, strict)
    except BaseException:
        outer.close()
        raise


def detect(outer: Source, bindings: Bindings) -> tuple[Source, Any]:
    """The product file in a source, and its class."""
    rules = [rule for package in packages(bindings) for rule in _rules(package)]
    members = _archives.unwrap(outer)
    found = [(member, known) for member in members if (known := _identify(member, rules))]
    if len(found) > 1:
        raise _archives.several_products(outer, [member for member, _ in found])
    if not found:
        raise _unknown(max(members, key=lambda member: member.size), rules)
    member, known = found[0]
    return member, getattr(import_module(known.module), known.class_name)


def packages(bindings: Bindings) -> tuple[str, ...]:
    """Package names: those given, or else all that are installed."""
    if bindings is None:
        return _installed()
    given: Any = [bindings] if isinstance(bindings, str | ModuleType) else bindings
    return tuple(item if isinstance(item, str) else item.__name__ for item in given)


def known_products(bindings: Bindings) -> list[Known]:
    return [known for package in packages(bindings) for known in _table(package).PRODUCTS]


@cache
def _installed() -> tuple[str, ...]:
    from importlib.metadata import entry_points

    return tuple(sorted({entry.module for entry in entry_points(group=ENTRY_POINT)}))


def _table(package: str) -> ModuleType:
    try:
        return import_module(f"{package}._detection")
    except ModuleNotFoundError as error:
        if not f"{package}._detection".startswith(error.name or " "):
            raise
        raise ArgumentError(
            f"{package} cannot be imported, or is not a package that codabind generated"
        ) from error


def _rules(package: str) -> Sequence[Rule]:
    rules: Sequence[Rule] = _table(package).RULES
    return rules


def _identify(source: Source, rules: Sequence[Rule]) -> Known | None:
    if _diagnose.failed_download(source):
        return None
    if _diagnose.is_hdf5(source):
        with Hdf5File(source) as file:
            return _identify_hdf5(file, [rule for rule in rules if rule.product.format == "hdf5"])
    root = Context(source, Raw(8 * source.size)).top()
    candidates = (rule for rule in rules if rule.product.format != "hdf5")
    return _first(candidates, root, source.filename)


def _first(rules: Iterable[Rule], root: Node, filename: str) -> Known | None:
    return next((rule.product for rule in rules if rule.matches(root, filename)), None)


def _identify_hdf5(file: Hdf5File, rules: Sequence[Rule]) -> Known | None:
    names = [file.source.filename]
    stated = file.attribute("/", "product_name")
    if isinstance(stated, str):
        stem, suffix = os.path.splitext(names[0])
        stated = stated.strip().removesuffix(suffix)
        # A name that was cut or added to may still match a rule, but for the wrong version.
        names.insert(len(stem) == len(stated), stated + (suffix or ".nc"))
    for name in names:
        known = _first(rules, Hdf5Node(file, name), name)
        if known is not None:
            return _best_for_new_baseline(file, name, known, rules)
    return None


def _best_for_new_baseline(
    file: Hdf5File, filename: str, matched: Known, rules: Sequence[Rule]
) -> Known:
    """A name that is one later letter away from the newest rule gets the version that fits."""
    package = matched.module.rpartition(".")[0]
    family = [
        rule
        for rule in rules
        if rule.product.product_type == matched.product_type
        and rule.product.module.rpartition(".")[0] == package
    ]
    newest = max(family, key=lambda rule: rule.product.version)
    differences = [
        (known, found)
        for test in newest.tests
        if isinstance(test, NameHas)
        for known, found in zip(test.text, test.found(filename).ljust(len(test.text)), strict=True)
        if known != found
    ]
    if matched == newest.product or len(differences) != 1:
        return matched
    known, found = differences[0]
    if not "A" <= known < found <= "Z":
        return matched
    present = set(file.names("/"))
    best = min(
        (rule.product for rule in family),
        key=lambda product: (len(present ^ set(product.variables.split("/"))), -product.version),
    )
    warn(
        f"{file.source.name}: baseline {found} is newer than the newest known, {known}; "
        f"reading it as {best.class_name}, whose variables fit it best"
    )
    return best


def _with_other_line_ends(source: Source, rules: Sequence[Rule]) -> str | None:
    head = source.read(0, 1 << 16)
    for old, new in ((b"\r\n", b"\n"), (b"\n", b"\r\n")):
        restored = MemorySource(head.replace(old, new), source.name, source.filename)
        if not _diagnose.is_hdf5(restored) and (known := _identify(restored, rules)):
            return (
                f"it is a {known.product_type} whose line ends were changed by a text-mode transfer"
            )
    return None


def _unknown(source: Source, rules: Sequence[Rule]) -> UnknownProductError:
    cause = _diagnose.failed_download(source) or _with_other_line_ends(source, rules)
    if cause is not None:
        return UnknownProductError(f"{source.name}: not a product: {cause}")
    looks = _diagnose.looks_like(source)
    if _diagnose.is_hdf5(source):
        with Hdf5File(source) as file:
            stated = file.attribute("/", "product_name")
        looks += f" with the product name {stated.strip()}" if isinstance(stated, str) else ""
    return UnknownProductError(
        f"{source.name}: no bindings at hand recognise it; it looks like {looks}. With its "
        "mission's CODA definitions, run `codabind generate MISSION.codadef -o mission`, then use "
        "`mission.open(path)` or `--bindings mission`"
    )
