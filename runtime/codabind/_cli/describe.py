"""`info` and `list`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import click
import numpy as np

from codabind import _detect
from codabind._adapters.columns import DATETIME, DataSet
from codabind._adapters.record_columns import data_set_names
from codabind._adapters.select import data_set
from codabind._binary.views import RecordArray
from codabind._cli import shared
from codabind._errors import ArgumentError, CodabindError, FormatError
from codabind._hdf5.views import Group
from codabind._members import Container, Member
from codabind._view import Openable, View


@click.command()
@click.argument("files", nargs=-1, required=True)
@shared.type_option
@shared.bindings_option
@shared.strict_option
def info(
    files: Sequence[str], type_name: str | None, bindings: Sequence[str], strict: bool
) -> None:
    """Show each file's product, version, record counts and time span.

    \b
    Examples:
      codabind info RA2_GDR_2P*.N1
      codabind info --bindings eps IASI_xxx_1C_M01.nat
    """
    faults: list[CodabindError] = []
    for number, file in enumerate(files):
        try:
            with shared.opened(file, type_name, bindings, strict) as view:
                rows = [("file", file), *_identity(view), *_contents(view, faults)]
        except ArgumentError:
            raise
        except CodabindError as error:
            faults.append(error)
            continue
        click.echo("\n" * bool(number), nl=False)
        shared.print_table(rows)
    for fault in faults:
        shared.complain(fault)
    if faults:
        raise click.exceptions.Exit(1)


def _identity(view: View) -> Iterator[tuple[str, str]]:
    if isinstance(view, Openable) and view.PRODUCT_TYPE:
        yield (
            "product",
            f"{view.PRODUCT_TYPE} ({view.PRODUCT_CLASS})"
            if view.PRODUCT_CLASS
            else view.PRODUCT_TYPE,
        )
        yield "version", str(view.PRODUCT_VERSION)
    yield "class", f"{type(view).__module__.rpartition('.')[0]}.{type(view).__name__}"


def _contents(view: View, faults: list[CodabindError]) -> Iterator[tuple[str, str]]:
    if isinstance(view, Group):
        yield from _dimensions(view, "")
        return
    if isinstance(view, RecordArray):
        yield "records", f"{len(view)}{_span(data_set(view, None, quiet=True), None)}"
    for name in data_set_names(view):
        try:
            records: Any = view._get(name)
            if records is None or isinstance(records, tuple):
                yield name, "not in this file" if records is None else f"{len(records)} records"
            else:
                yield name, f"{len(records)} records{_span(data_set(view, name, quiet=True), None)}"
        except FormatError as error:
            faults.append(error)
            yield name, "cannot be read"


def _dimensions(group: Group, prefix: str) -> Iterator[tuple[str, str]]:
    if not group.LAYOUT.members:
        yield prefix + "variables", f"{len(group.raw)}, none of them in the definition"
        return
    data = data_set(group, None)
    for dim, length in {c.dims[0]: c.shape[0] for c in data.columns if c.dims}.items():
        yield prefix + dim, f"{length} records{_span(data, dim)}"
    for member in group.LAYOUT.visible:
        if member.nested and isinstance(inner := getattr(group, member.name), Group):
            yield from _dimensions(inner, f"{prefix}{member.name}.")


def _span(data: DataSet, dim: str | None) -> str:
    times = [
        c for c in data.columns if c.dtype == DATETIME and (dim is None or c.dims[:1] == (dim,))
    ]
    for column in sorted(times, key=lambda column: column.name != dim):
        moments = data.read(column)
        moments = moments[~np.isnat(moments)]
        if moments.size:
            scale = column.attributes["time_scale"].removeprefix("unspecified")
            return f", {moments.min()} to {moments.max()} {scale}"
    return ""


@click.command("list")
@click.argument("name", required=False)
@shared.bindings_option
def list_(name: str | None, bindings: Sequence[str]) -> None:
    """List the known products, or the fields of the class NAME.

    \b
    Examples:
      codabind list
      codabind list SirSar2V3
    """
    if name is None:
        products = _detect.known_products(bindings)
        rows = [
            (p.class_name, p.product_type, str(p.version), p.format, p.module.rpartition(".")[0])
            for p in products
        ]
        shared.print_table([("class", "product", "version", "format", "package"), *sorted(rows)])
    else:
        layout = shared.find_class(name, bindings).LAYOUT
        shared.print_table([("field", "type", "unit", "description"), *_fields(layout, "")])


def _fields(layout: Container[Member], prefix: str) -> Iterator[tuple[str, ...]]:
    for member in layout.visible:
        name = prefix + member.name
        yield (
            name,
            member.type_name + " or None" * member.optional,
            member.unit or "",
            member.description,
        )
        if member.nested is not None:
            yield from _fields(member.nested, f"{name}.")
