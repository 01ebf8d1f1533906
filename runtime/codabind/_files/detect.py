"""Which product a file is, by the rules of generated packages."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from importlib import import_module
from typing import Any

from codabind._core import archives, diagnose
from codabind._core.errors import FormatError, UnknownProductError
from codabind._core.family import Family
from codabind._core.locate import as_source
from codabind._core.openable import Openable, Options
from codabind._core.remote import StorageOptions
from codabind._core.rules import Known, Rule
from codabind._core.source import MemorySource, Source, SourceLike
from codabind._files.bindings import Bindings, known_rules
from codabind._files.families import FAMILIES


def open_product(
    source: SourceLike | Source,
    bindings: Bindings,
    options: Options,
    storage_options: StorageOptions = None,
) -> Any:
    """Detect the product that a source is or holds, and open it."""
    outer = as_source(source, storage_options)
    try:
        with detected(outer, bindings) as (file, product):
            return file.open(product, options)
    except BaseException:
        outer.close()
        raise


@contextmanager
def detected(outer: Source, bindings: Bindings) -> Iterator[tuple[Family, type[Openable]]]:
    """The product file in a source, and its class."""
    rules = known_rules(bindings)
    with ExitStack() as stack:
        unknown: list[Family] = []
        for group in archives.candidates(outer, [archives.MANIFEST]):
            files = [stack.enter_context(closing(_family(member))) for member in group]
            found = [(file, known) for file in files if (known := _identify(file, rules))]
            if len(found) > 1:
                raise archives.several_products(outer, [file.source for file, _ in found])
            if found:
                file, known = found[0]
                yield file, getattr(import_module(known.module), known.class_name)
                return
            unknown = unknown or files
        if not unknown:
            raise FormatError("the archive holds no files", file=outer.name)
        raise _unknown(max(unknown, key=lambda file: file.source.size), rules)


def _family(source: Source) -> Family:
    return next(family(source) for family in FAMILIES if family.claims(source))


def _identify(file: Family, rules: Sequence[Rule]) -> Known | None:
    if diagnose.failed_download(file.source):
        return None
    return file.identify([rule for rule in rules if rule.product.format in file.FORMATS])


def _with_other_line_ends(source: Source, rules: Sequence[Rule]) -> str | None:
    head = source.read(0, 1 << 16)
    for old, new in ((b"\r\n", b"\n"), (b"\n", b"\r\n")):
        restored = _family(MemorySource(head.replace(old, new), source.name, source.filename))
        if type(restored) is FAMILIES[-1] and (known := _identify(restored, rules)):
            return (
                f"it is a {known.product_type} whose line ends were changed by a text-mode transfer"
            )
    return None


def _unknown(file: Family, rules: Sequence[Rule]) -> UnknownProductError:
    source = file.source
    cause = diagnose.failed_download(source) or _with_other_line_ends(source, rules)
    if cause is not None:
        return UnknownProductError(f"{source.name}: not a product: {cause}")
    return UnknownProductError(
        f"{source.name}: no bindings at hand recognise it; it looks like {file.looks_like()}. With "
        "its mission's CODA definitions, run `codabind generate MISSION.codadef -o mission`, then "
        "use `mission.open(path)` or `--bindings mission`"
    )
