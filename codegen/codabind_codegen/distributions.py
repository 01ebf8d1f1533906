"""Each product class as a package of its own, ready to install."""

from __future__ import annotations

from collections.abc import Sequence

from codabind import SpecError

from codabind_codegen import model
from codabind_codegen.layout.names import identifier
from codabind_codegen.pipeline import Generation, emit, is_wanted
from codabind_codegen.wheel import Wheel, build_wheel


def wheels(
    classes: Sequence[model.ProductClass], products: Sequence[str], strict: bool
) -> list[tuple[Wheel, Generation]]:
    """`products` leaves out the classes in which it matches nothing."""
    chosen = [(one, [p for p in products if _matches(one, p)]) for one in classes]
    for pattern in products:
        if not any(pattern in patterns for _, patterns in chosen):
            raise SpecError(f"no product type or definition matches {pattern!r}")
    built: dict[str, tuple[Wheel, Generation]] = {}
    for one, patterns in chosen:
        if patterns or not products:
            files, done = emit([one], products=patterns, strict=strict)
            # Loose pages and sample files have no class, so their first definition names them.
            name = one.name or (one.products[0].product_type if one.products else done.types[0])
            words = filter(None, identifier(name).lower().split("_"))
            package = "_".join(["codabind", *words])
            if package in built or package == "codabind":
                raise SpecError(f"{name} would become the package {package}, which is taken")
            built[package] = build_wheel(package, files), done
    return list(built.values())


def _matches(product_class: model.ProductClass, pattern: str) -> bool:
    items: list[model.Product | model.Skipped] = [*product_class.products, *product_class.skipped]
    return any(is_wanted(item, [pattern]) for item in items)
