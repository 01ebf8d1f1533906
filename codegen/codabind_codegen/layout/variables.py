"""HDF5 groups: their runtime layouts, and the types of their variables and attributes."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from codabind_codegen import model
from codabind_codegen.layout import facts, names, plan
from codabind_codegen.layout.module import ModuleBuilder
from codabind_codegen.layout.scope import Key
from codabind_codegen.literals import docstring, literal


def plan_group(module: ModuleBuilder, group: model.Record, key: Key) -> None:
    name, attributes_name = module.scope.classes[key]
    members, properties = _members(module, group.fields, key, are_attributes=False)
    attributes, attribute_properties = _members(module, group.attributes, key, are_attributes=True)
    layout = module.constant(key, "rt.GroupLayout", [members, attributes])
    about = docstring("The group's own attributes.", 8)
    module.classes += [
        plan.Class(
            name=attributes_name,
            bases="rt.Attributes",
            docstring=docstring(f"The attributes of `{name}`.", 4),
            constants=(f"LAYOUT = {layout}.attributes",),
            properties=tuple(attribute_properties),
        ),
        plan.Class(
            name=name,
            bases="rt.Hdf5Product" if key == module.top else "rt.Group",
            docstring=docstring(group.description or f"The variables of {'/'.join(key[1:])}.", 4),
            constants=(f"LAYOUT = {layout}",),
            properties=(
                plan.Property("attributes", attributes_name, about, "self._attributes()"),
                *properties,
            ),
        ),
    ]
    module.bindings.append(f"{layout}.bind({name}, {attributes_name})")


def _members(
    module: ModuleBuilder, fields: Sequence[model.Field], key: Key, are_attributes: bool
) -> tuple[list[str], list[plan.Property]]:
    python = names.field_names([field.name for field in fields])
    items, properties, taken = [], [], set(python.values())
    for field in fields:
        name, type_, place = python[field.name], field.type, (*key, field.name)
        keywords = facts.member_keywords(module, field, name, place) + facts.keywords(
            optional=bool(field.available)
        )
        if isinstance(type_, model.Record):
            if type_.name is None:
                plan_group(module, type_, place)
            layout = (
                module.constants[-1].name
                if type_.name is None
                else f"{module.class_name(type_, place)}.LAYOUT"
            )
            items.append(f"rt.Subgroup({', '.join([literal(name), layout, *keywords])})")
        else:
            arguments = [literal(name), *_values(type_), *keywords, *_listed_attributes(type_)]
            items.append(f"rt.Values({', '.join(arguments)})")
        if not field.hidden:
            annotate = partial(_annotation, module, field, place, are_attributes)
            properties += facts.properties(module, field, name, place, annotate, taken)
    return items, properties


def result_dtype(type_: model.Type, is_attribute: bool) -> str:
    """float64 for a variable that the definition scales or expects the file to; else as stored."""
    leaf = model.innermost(type_)
    if (
        isinstance(leaf, model.Number)
        and not is_attribute
        and (leaf.conversion or facts.lists_scale(type_))
    ):
        return "float64"
    return _native(type_)


def _shape(type_: model.Type) -> list[int | None]:
    dims = type_.dims if isinstance(type_, model.Array) else ()
    return [dim if isinstance(dim, int) else None for dim in dims]


def _native(type_: model.Type) -> str:
    leaf = model.innermost(type_)
    return leaf.dtype if isinstance(leaf, model.Number) else "str"


def _fixed(type_: model.Type) -> str | None:
    fixed = type_.fixed if isinstance(type_, model.Text) else None
    return None if fixed is None else fixed.decode(errors="replace")


def _values(type_: model.Type) -> list[str]:
    leaf = model.innermost(type_)
    arguments = [literal(_native(type_)), str(_shape(type_))]
    if isinstance(leaf, model.Number) and leaf.conversion is not None:
        arguments.append(facts.conversion_code(leaf.conversion))
    return arguments + facts.keywords(fixed=_fixed(type_))


def _listed_attributes(type_: model.Type) -> list[str]:
    types, fixed = [], []
    for attribute in type_.attributes:
        name = literal(attribute.real_name or attribute.name)
        dims = ",".join("*" if dim is None else str(dim) for dim in _shape(attribute.type))
        text = (
            _native(attribute.type)
            + (f"[{dims}]" if dims else "")
            + "?" * bool(attribute.available)
        )
        types.append(f"{name}: {literal(text)}")
        if (value := _fixed(attribute.type)) is not None:
            fixed.append(f"{name}: {literal(value)}")
    lists = {"attributes": types, "fixed_attributes": fixed}
    return [f"{keyword}={{{', '.join(items)}}}" for keyword, items in lists.items() if items]


def _annotation(
    module: ModuleBuilder, field: model.Field, key: Key, is_attribute: bool, as_time: bool
) -> str:
    type_ = field.type
    if isinstance(type_, model.Record):
        text = module.class_name(type_, key)
    else:
        dtype = result_dtype(type_, is_attribute)
        if not _shape(type_) or (is_attribute and _shape(type_) == [1]):
            scalar = "str" if dtype == "str" else "float" if dtype.startswith("float") else "int"
            text = "np.datetime64" if as_time else scalar
        else:
            text = f"NDArray[np.{'datetime64' if as_time else 'str_' if dtype == 'str' else dtype}]"
    return f"{text} | None" if field.available else text
