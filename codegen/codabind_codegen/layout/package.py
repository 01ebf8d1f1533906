"""Product classes as one package: a subpackage each, and a module for each definition."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import attrs
from codabind import SpecError

from codabind_codegen import model
from codabind_codegen.layout import names, ordering, plan
from codabind_codegen.layout.detection import Located, plan_detection
from codabind_codegen.layout.module import ModuleBuilder
from codabind_codegen.layout.planners import BY_FORMAT
from codabind_codegen.layout.scope import Scope
from codabind_codegen.literals import docstring, literal


@attrs.frozen
class Selection:
    """A whole class, and the part of it to generate."""

    whole: model.ProductClass
    products: Sequence[model.Product]
    types: Sequence[str]


def plan_package(selections: Sequence[Selection]) -> plan.Package:
    folders = [names.subpackage_name(s.whole.name) if s.whole.name else "" for s in selections]
    for folder in folders:
        if folders.count(folder) > 1:
            raise SpecError(f"two sources would both become the subpackage {folder}")
    located: list[Located] = []
    union: list[str] = []
    modules: dict[str, list[plan.Module]] = {}
    for folder, selection in sorted(
        zip(folders, selections, strict=True), key=lambda pair: pair[0]
    ):
        scope = class_scope(selection.whole, () if folder else folders)
        prefix = f"{folder}." if folder else ""
        tops = [("type", name) for name in selection.types if ("type", name) in scope.roots]
        modules[folder] = [_module(scope, top, None) for top in tops]
        for product in selection.products:
            top = ("product", product.name)
            modules[folder].append(_module(scope, top, product))
            root, name = scope.roots[top], scope.classes[top][0]
            telling = tuple(BY_FORMAT[root.format].detection_names(root))
            located.append(Located(product, prefix + scope.modules[top], name, telling))
            union.append(prefix + name)
        for module in modules[folder]:  # it grows as it is read
            missing = [top for top in module.needs if top not in tops]
            tops += missing
            modules[folder] += [_module(scope, top, None) for top in missing]
    loose = modules.pop("", [])
    top_level = _namespace("", "Typed readers for satellite products.", loose, list(modules))
    return plan.Package(
        attrs.evolve(
            top_level, product_union=tuple(sorted(union)) or ("rt.BinaryProduct", "rt.Hdf5Product")
        ),
        tuple(
            _namespace(name, f"The product class {name}.", found, [])
            for name, found in modules.items()
        ),
        plan_detection(located),
    )


def _namespace(
    name: str, about: str, modules: Sequence[plan.Module], subpackages: Sequence[str]
) -> plan.Namespace:
    by_module: dict[str, Sequence[str]] = {
        module.name: module.package_exports for module in modules
    }
    by_module |= {"": subpackages} if subpackages else {}
    homes = {export: module for module, exports in by_module.items() for export in exports}
    return plan.Namespace(
        name=name,
        docstring=docstring(about, 0),
        modules=tuple(modules),
        imports=tuple(ordering.relative_imports(by_module, indent=4)),
        homes=tuple(sorted(homes.items())),
        exports=ordering.by_kind([*homes, *([] if name else ["open"])]),
    )


def class_scope(product_class: model.ProductClass, taken: Iterable[str] = ()) -> Scope:
    """The names of a product class that `plannable` has passed."""
    return Scope(product_class, BY_FORMAT, taken)


def _module(scope: Scope, top: tuple[str, str], product: model.Product | None) -> plan.Module:
    module, root = ModuleBuilder(scope, top), scope.roots[top]
    planner, name = BY_FORMAT[root.format], scope.classes[top][0]
    if product is not None and root.name is not None:
        bases = module.class_name(root, top)
        module.classes.append(plan.Class(name=name, bases=bases, docstring="", constants=()))
    else:
        planner.add_classes(module, root, top)
    if product is not None:
        at = [cls.name for cls in module.classes].index(name)
        named = _named_after(module.classes[at], scope.name, product)
        module.classes[at] = planner.as_product(module, named, product)
    return module.finish((product or root).location)


def _named_after(root: plan.Class, product_class: str, product: model.Product) -> plan.Class:
    product_class = product_class.upper() if product_class.islower() else product_class
    constants = (
        *root.constants,
        f"PRODUCT_CLASS = {literal(product_class)}",
        f"PRODUCT_TYPE = {literal(product.product_type)}",
        f"PRODUCT_VERSION = {product.version}",
    )
    about = f"{product.product_type} version {product.version}.\n{product.description}"
    if isinstance(product.root, model.Record) and not product.root.fields:
        about += "\nThe definition lists no variables; `raw` gives those in the file."
    return attrs.evolve(root, docstring=docstring(about, 4), constants=constants)
