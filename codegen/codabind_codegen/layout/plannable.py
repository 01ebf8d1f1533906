"""Set aside, with the reason, each definition that no planner takes."""

from __future__ import annotations

import attrs

from codabind_codegen import model
from codabind_codegen.layout.planners import BY_FORMAT


def plannable(product_class: model.ProductClass) -> model.ProductClass:
    skipped = list(product_class.skipped)
    products, types = [], {}
    for product in product_class.products:
        if reason := _refusal(product.root):
            skipped.append(model.Skipped(product.name, reason, product.product_type))
        else:
            products.append(product)
    for name, type_ in product_class.types.items():
        if reason := _refusal(type_):
            skipped.append(model.Skipped(name, reason))
        else:
            types[name] = type_
    return attrs.evolve(
        product_class, products=tuple(products), types=types, skipped=tuple(skipped)
    )


def _refusal(root: model.Type) -> str | None:
    """A definition needs the classes of the named records in it, so their refusal is its own."""
    used = [type_ for type_ in model.named_types(root, set()) if isinstance(type_, model.Record)]
    for type_ in (root, *(type_ for type_ in used if type_ is not root)):
        if type_.format not in BY_FORMAT:
            return f"the {type_.format} format is not supported"
        if reason := BY_FORMAT[type_.format].refusal(type_):
            return reason
    return None
