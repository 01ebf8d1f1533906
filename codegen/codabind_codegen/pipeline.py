"""The stages, in order: front ends, model, supplements, layout, templates, disk."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from pathlib import Path

import attrs
from codabind import SpecError

from codabind_codegen import model, output
from codabind_codegen.frontends.sources import load
from codabind_codegen.inference import with_samples
from codabind_codegen.layout.package import Selection, plan_package
from codabind_codegen.layout.plannable import plannable
from codabind_codegen.render import render
from codabind_codegen.supplements.apply import supplemented


@attrs.frozen(kw_only=True)
class Generation:
    """What `generate` did."""

    products: tuple[str, ...]
    types: tuple[str, ...]
    skipped: tuple[tuple[str, str], ...]
    """The name of each definition that got no bindings, and the reason."""
    changed: tuple[str, ...]
    """The files that were added, changed or removed; with `check`, those that would be."""
    warnings: tuple[str, ...] = ()
    """Each expression of a published definition that leads nowhere, with its place."""


def generate(
    sources: Iterable[str | os.PathLike[str]],
    directory: str | os.PathLike[str],
    *,
    products: Sequence[str] = (),
    strict: bool = False,
    check: bool = False,
    supplements: Iterable[str | os.PathLike[str]] = (),
    samples: Iterable[str | os.PathLike[str]] = (),
) -> Generation:
    """Write an importable package of bindings at `directory`.

    `products` are product types or definition names, with globs. `strict` makes an
    unsupported definition an error. `check` compares and writes nothing. `supplements`
    are TOML files of further facts, applied after the shipped ones. `samples` are files
    whose variables fill in the definitions that only detect them.
    """
    classes = prepare(sources, supplements=supplements, samples=samples)
    files, done = emit(classes, products=products, strict=strict)
    changed = output.differences(files, Path(directory))
    if changed and not check:
        output.write(files, Path(directory))
    return attrs.evolve(done, changed=tuple(changed))


def prepare(
    sources: Iterable[str | os.PathLike[str]],
    *,
    supplements: Iterable[str | os.PathLike[str]] = (),
    samples: Iterable[str | os.PathLike[str]] = (),
) -> tuple[model.ProductClass, ...]:
    """The sources' classes with all their facts; what no planner takes is skipped."""
    paths = [sources] if isinstance(sources, str | os.PathLike) else list(sources)
    classes = with_samples(load(paths), samples)
    return tuple(map(plannable, supplemented(classes, paths, supplements)))


def emit(
    classes: Sequence[model.ProductClass], *, products: Sequence[str] = (), strict: bool = False
) -> tuple[dict[str, str], Generation]:
    """The text of each file of the package, by its path. Nothing is written."""
    patterns = [products] if isinstance(products, str) else products
    everything: list[model.Product | model.Skipped] = [p for one in classes for p in one.products]
    everything += [item for one in classes for item in one.skipped]
    for pattern in patterns:
        if not any(is_wanted(item, [pattern]) for item in everything):
            raise SpecError(f"no product type or definition matches {pattern!r}")
    skipped = [item for one in classes for item in one.skipped if is_wanted(item, patterns)]
    selections = [_select(one, patterns) for one in classes]
    selections = [selection for selection in selections if selection.products or selection.types]
    if (strict and skipped) or not selections:
        listed = "".join(f"\n  {item.name}: {item.reason}" for item in skipped)
        raise SpecError(
            f"{len(skipped)} definitions are not supported:{listed}"
            if skipped
            else "there is nothing to generate"
        )
    return render(plan_package(selections)), Generation(
        products=tuple(product.name for selection in selections for product in selection.products),
        types=tuple(name for selection in selections for name in selection.types),
        skipped=tuple((item.name, item.reason) for item in skipped),
        changed=(),
        warnings=tuple(
            str(doubt.error)
            for one in classes
            for doubt in one.doubts
            if is_wanted(doubt, patterns)
        ),
    )


def is_wanted(item: model.Product | model.Skipped | model.Doubt, patterns: Sequence[str]) -> bool:
    names = (item.product_type, item.name)
    return not patterns or any(fnmatchcase(n.lower(), p.lower()) for p in patterns for n in names)


def _select(whole: model.ProductClass, patterns: Sequence[str]) -> Selection:
    products = [product for product in whole.products if is_wanted(product, patterns)]
    seen: set[str] = set()
    used = {type_.name for product in products for type_ in model.named_types(product.root, seen)}
    return Selection(
        whole, products, [name for name in whole.types if name in used or not patterns]
    )
