"""Product classes as one package: a subpackage each, and a module for each definition."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
from codabind import SpecError

from codabind_codegen import model
from codabind_codegen.layout import names, ordering, plan
from codabind_codegen.layout.binary import BinaryPlanner
from codabind_codegen.layout.detection import Located, plan_detection, signatures
from codabind_codegen.layout.module import ModuleBuilder
from codabind_codegen.layout.scope import Scope
from codabind_codegen.layout.variables import plan_group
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
        scope = Scope(selection.whole, () if folder else folders)
        prefix = f"{folder}." if folder else ""
        tops = [("type", name) for name in selection.types if ("type", name) in scope.roots]
        modules[folder] = [_module(scope, top, None) for top in tops]
        for product in selection.products:
            top = ("product", product.name)
            modules[folder].append(_module(scope, top, product))
            located.append(Located(product, prefix + scope.modules[top], scope.classes[top][0]))
            union.append(prefix + scope.classes[top][0])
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
    by_module: dict[str, Sequence[str]] = {module.name: module.exports for module in modules}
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


def _module(scope: Scope, top: tuple[str, str], product: model.Product | None) -> plan.Module:
    module, root = ModuleBuilder(scope, top), scope.roots[top]
    if product is not None and root.name is not None:
        bases = module.class_name(root, top)
        module.classes.append(
            plan.Class(name=scope.classes[top][0], bases=bases, docstring="", constants=())
        )
    elif root.format == "hdf5":
        plan_group(module, root, top)
    else:
        BinaryPlanner(module).record(root, top, scope.depths.get(root.name or "", 0))
    if product is not None:
        module.classes[-1] = _as_product(module, module.classes[-1], product)
    return module.finish((product or root).location)


def _as_product(module: ModuleBuilder, root: plan.Class, product: model.Product) -> plan.Class:
    constants = [
        *root.constants,
        f"PRODUCT_CLASS = {literal(module.scope.name.upper() if module.scope.name.islower() else module.scope.name)}",
        f"PRODUCT_TYPE = {literal(product.product_type)}",
        f"PRODUCT_VERSION = {product.version}",
    ]
    bases = root.bases
    if product.root.format != "hdf5":
        bases = "rt.BinaryProduct" if bases == "rt.Record" else f"{bases}, rt.BinaryProduct"
        constants.append(_file_layout(module, product))
    about = f"{product.product_type} version {product.version}.\n{product.description}"
    if isinstance(product.root, model.Record) and not product.root.fields:
        about += "\nThe definition lists no variables; `raw` gives those in the file."
    return attrs.evolve(
        root, bases=bases, docstring=docstring(about, 4), constants=tuple(constants)
    )


def _file_layout(module: ModuleBuilder, product: model.Product) -> str:
    lines = [f"{literal(product.root.format)},"]
    if found := signatures(product):
        entries = [
            ", ".join(f"{offset}: {literal(data)}" for offset, data in one.items()) for one in found
        ]
        lines += ["signatures=(", *(f"    {{{entry}}}," for entry in entries), "),"]
    if product.variables:
        lines.append("variables={")
        for variable in product.variables:
            functions = [module.function(["set", variable.name], variable.initialise)]
            if variable.size is not None:
                functions.append(module.function([variable.name, "size"], variable.size))
            lines.append(
                f"    {literal(variable.name)}: rt.ProductVariable({', '.join(functions)}),"
            )
        lines.append("},")
    if not isinstance(product.root, model.Record):
        lines.append("wrapped=True,")
    return (
        "FILE_LAYOUT = rt.FileLayout(\n" + "".join(f"        {line}\n" for line in lines) + "    )"
    )
