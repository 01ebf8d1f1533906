"""`dump`."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import click
import numpy as np

from codabind._adapters.writers import write_csv
from codabind._cli import shared
from codabind._core.errors import AbsentError, ArgumentError, no_such, warn
from codabind._core.openable import Options
from codabind._core.view import Partial, Rows, View


class _Leaf(NamedTuple):
    values: Any
    unit: str | None


def _records(context: click.Context, option: click.Parameter, text: str | None) -> slice | None:
    if text is None:
        return None
    try:
        if ":" not in text:
            return slice(int(text), int(text) + 1 or None)
        chosen = slice(*(int(part) if part else None for part in text.split(":")))
        chosen.indices(1)
    except (TypeError, ValueError):
        raise click.BadParameter("give an index or a range, such as 5, 0:10 or ::20") from None
    return chosen


@click.command()
@click.argument("file")
@click.option("--format", "format_", type=click.Choice(["text", "json", "csv"]), default="text")
@shared.fields_option
@click.option(
    "-r", "--records", metavar="RANGE", callback=_records, help="As in Python: 5, 0:10 or ::20."
)
@shared.group_option
@shared.type_option
@shared.bindings_option
@shared.strict_option
@shared.mask_option
def dump(
    file: str,
    format_: str,
    fields: Sequence[str],
    records: slice | None,
    group: str | None,
    type_name: str | None,
    bindings: Sequence[str],
    strict: bool,
    mask: bool,
) -> None:
    """Print a file's values.

    \b
    Examples:
      codabind dump pass.opr -f lat,lon,mcd.valid -r 0:10 --format csv
      codabind dump RA2_GDR_2P.N1 -f mph,sph.pass_number --format json
      codabind dump records.bin --type OprPassFileDataRecord
    """
    with shared.opened(file, type_name, bindings, Options(strict, mask)) as view:
        if format_ == "csv":
            group, fields = shared.split_group(view, group, fields)
            table = view._data_set(group, bool(fields)).table(fields, records)
            write_csv(sys.stdout, {name: values for name, values, _ in table})
            return
        tree = _tree(view, _paths(view, group, fields), records)
    if format_ == "json":
        click.echo(json.dumps(_for_json(tree), allow_nan=False))
    else:
        for line in _lines(tree, ""):
            click.echo(shared.printable(line))


def _paths(view: View, group: str | None, fields: Sequence[str]) -> list[list[str]]:
    """Field names from the root. A name may leave out the group, or the only data set."""
    if group and (found := view._group_fields(group)):
        return [[*found[0], name] for name in fields or found[1]]
    names = view._data_set_names()
    group = group or (names[0] if len(names) == 1 and fields else None)
    above = group.replace("/", ".").strip(".").split(".") if group else []
    paths = [field.replace("/", ".").strip(".").split(".") for field in fields]
    return [path if path[0].lower() in view.LAYOUT.index else above + path for path in paths] or [
        above
    ]


def _tree(value: Any, paths: list[list[str]], records: slice | None) -> Any:
    """The chosen fields as nested dicts. `records` cuts the outermost array."""
    if records is not None and isinstance(value, Rows | np.ndarray | tuple):
        value, records = value[records], None
    if isinstance(value, tuple):
        return [_tree(item, paths, None) for item in value]
    if isinstance(value, Partial):
        return {"present": _Leaf(value.present, None), "values": _tree(value.values, paths, None)}
    if not isinstance(value, View):
        if value is not None and any(paths):
            raise ArgumentError(f"there is no field {'.'.join(max(paths))} inside a plain value")
        return _Leaf(value, None)
    wanted: dict[str, list[list[str]]] = {}
    for path in paths:
        for name in [_property(value, path[0])] if path else _everything(value):
            wanted.setdefault(name, []).append(path[1:])
    tree = {}
    for name, inner in wanted.items():
        try:
            branch = _tree(
                getattr(value, name), inner, None if name in value._extra_names() else records
            )
        except AbsentError as error:
            if all(paths):
                raise
            warn(str(error))  # a subset still shows what it has
            continue
        unit = value.LAYOUT.member(name).unit if name in value.LAYOUT.index else None
        tree[name] = branch._replace(unit=unit) if isinstance(branch, _Leaf) else branch
    return tree


def _everything(view: View) -> list[str]:
    return view._extra_names() + [member.name for member in view.LAYOUT.visible]


def _property(view: View, name: str) -> str:
    times = [
        f"{m.name}_{end}" for m in view.LAYOUT.visible if m.clock for end in ("datetime", "utc")
    ]
    known = _everything(view) + [time for time in times if hasattr(type(view), time)]
    for spelling in (name, name.lower(), f"{name.lower()}_"):
        if spelling in known:
            return spelling
    raise no_such("field", name, known)


def _for_json(tree: Any) -> Any:
    """JSON has no NaN or infinity; both are null."""
    if isinstance(tree, dict):
        return {name: _for_json(branch) for name, branch in tree.items()}
    if isinstance(tree, list):
        return [_for_json(branch) for branch in tree]
    if tree.values is None or isinstance(tree.values, bytes | str | int):
        return list(tree.values) if isinstance(tree.values, bytes) else tree.values
    values = np.asarray(tree.values)
    if values.dtype.kind == "c":
        values = np.stack([values.real, values.imag], axis=-1)
    if values.dtype.kind not in "fM":
        return values.tolist()
    shown = values.astype(str) if values.dtype.kind == "M" else values
    return np.where(np.isfinite(values), shown.astype(object), np.array(None)).tolist()


def _lines(tree: Any, path: str) -> Iterator[str]:
    if isinstance(tree, dict):
        for name, branch in tree.items():
            yield from _lines(branch, f"{path}.{name}" if path else name)
    elif isinstance(tree, list):
        for index, branch in enumerate(tree):
            yield from _lines(branch, f"{path}[{index}]")
    else:
        values = tree.values
        if isinstance(values, np.ndarray | np.datetime64):
            values = (values.astype(str) if values.dtype.kind == "M" else values).tolist()
        yield f"{path}{f' [{tree.unit}]' if tree.unit else ''} = {values!r}"
