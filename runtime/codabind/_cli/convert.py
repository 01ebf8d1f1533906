"""`convert`."""

from __future__ import annotations

import os
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Any

import click

from codabind._adapters.writers import WRITERS, Writer
from codabind._cli import shared
from codabind._cli.atomic import staged
from codabind._core.errors import ArgumentError, CodabindError
from codabind._core.extras import require_extra
from codabind._core.openable import Options
from codabind._files.globs import expand


@click.command()
@click.argument("files", nargs=-1, required=True)
@click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(path_type=Path),
    help="A .nc, .zarr, .parquet or .csv for all files together, or a folder for one output each.",
)
@click.option("--format", "format_", type=click.Choice(list(WRITERS)), help="Needed for a folder.")
@shared.fields_option
@shared.group_option
@click.option(
    "--scheduler", metavar="ADDRESS", help="Read the files on this dask.distributed cluster."
)
@shared.force_option
@shared.type_option
@shared.bindings_option
@shared.strict_option
@shared.mask_option
def convert(
    files: Sequence[str],
    output: Path,
    format_: str | None,
    fields: Sequence[str],
    group: str | None,
    scheduler: str | None,
    force: bool,
    type_name: str | None,
    bindings: Sequence[str],
    strict: bool,
    mask: bool,
) -> None:
    """Write files as netCDF, Zarr, Parquet or CSV.

    A bad file is named, the others are converted, and the exit code is 1.

    \b
    Examples:
      codabind convert pass.opr -o pass.nc
      codabind convert 'archive/**/*.nc' -g time_20_ku -o freeboard.parquet
      codabind convert *.N1 -g ra2_mds --format zarr -o stores
    """
    by_suffix = next((w for w in WRITERS.values() if w.suffix == output.suffix.lower()), None)
    kind = WRITERS[format_] if format_ else by_suffix
    if kind is None or by_suffix not in (None, kind):
        suffixes = ", ".join(writer.suffix for writer in WRITERS.values())
        raise ArgumentError(f"end the output in one of {suffixes}, or give a folder and --format")
    if kind.needs:
        require_extra(*kind.needs)
    paths = expand(files)
    labelled = by_suffix is not None and len(paths) > 1
    extract = partial(
        _extract, kind, group, fields, type_name, tuple(bindings), Options(strict, mask), labelled
    )
    failures = 0
    with ExitStack() as stack:
        together = None
        if by_suffix is not None:
            together = stack.enter_context(
                closing(kind(stack.enter_context(staged(output, force, paths))))
            )
        parts = _on_cluster(stack, scheduler, extract, paths) if scheduler else map(extract, paths)
        hidden = not sys.stderr.isatty()
        bar = click.progressbar(
            zip(paths, parts, strict=True),
            len(paths),
            "converting",
            hidden=hidden,
            show_pos=True,
            file=sys.stderr,
        )
        written: set[str] = set()
        for path, part in stack.enter_context(bar):
            try:
                if isinstance(part, CodabindError):
                    raise part
                if together is not None:
                    together.add(part)
                else:
                    _write_alone(kind, part, _own_output(output, path, kind, written), force, paths)
            except CodabindError as error:
                if isinstance(error, ArgumentError) and len(paths) == 1:
                    raise
                failures += 1
                shared.complain(error if str(error).startswith(path) else f"{path}: {error}")
    if failures:
        raise click.exceptions.Exit(1)


def _extract(
    kind: type[Writer],
    group: str | None,
    fields: Sequence[str],
    type_name: str | None,
    packages: Sequence[str],
    options: Options,
    labelled: bool,
    path: str,
) -> Any:
    """One file's data, or else its error."""
    try:
        with shared.opened(path, type_name, packages, options) as view:
            data = view._data_set(group, bool(fields))
            return kind.extract(data, fields, os.path.basename(path) if labelled else None)
    except CodabindError as error:
        return error


def _on_cluster(
    stack: ExitStack, address: str, extract: Callable[[str], Any], paths: Sequence[str]
) -> Iterator[Any]:
    """Results in order, with only a few files in flight."""
    require_extra("dask", "distributed")
    import distributed

    client = stack.enter_context(distributed.Client(address, set_as_default=False))
    window = 2 * max(1, sum(client.nthreads().values()))
    waiting: deque[Any] = deque()

    def oldest() -> Any:
        try:
            return waiting.popleft().result()
        except distributed.KilledWorker:
            return CodabindError("every worker that read it died")

    for path in paths:
        waiting.append(client.submit(extract, path, pure=False))
        if len(waiting) >= window:
            yield oldest()
    while waiting:
        yield oldest()


def _own_output(folder: Path, path: str, kind: type[Writer], written: set[str]) -> Path:
    # The whole name stays: OPR files differ only after their dot.
    name = os.path.basename(path).removesuffix(kind.suffix) + kind.suffix
    if name in written:
        raise CodabindError(f"an earlier file has already become {folder / name}")
    written.add(name)
    return folder / name


def _write_alone(
    kind: type[Writer], part: Any, target: Path, force: bool, inputs: Sequence[str]
) -> None:
    with staged(target, force, inputs) as path, closing(kind(path)) as writer:
        writer.add(part)
