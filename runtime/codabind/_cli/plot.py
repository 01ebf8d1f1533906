"""`plot`."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

import click

from codabind._adapters.plot import track_figure
from codabind._cli import shared
from codabind._cli.atomic import staged
from codabind._core.errors import ArgumentError
from codabind._core.openable import Options


@click.command()
@click.argument("file")
@click.argument("field")
@click.option(
    "-o", "--output", required=True, type=click.Path(path_type=Path), help="A .png, .pdf or .svg."
)
@shared.group_option
@shared.force_option
@shared.type_option
@shared.bindings_option
@shared.strict_option
def plot(
    file: str,
    field: str,
    output: Path,
    group: str | None,
    force: bool,
    type_name: str | None,
    bindings: Sequence[str],
    strict: bool,
) -> None:
    """Draw the ground track coloured by FIELD, beside its along-track profile.

    \b
    Examples:
      codabind plot CS_LTA__SIR_SAR_2__E001.nc radar_freeboard_20_ku -o freeboard.png
      codabind plot RA2_GDR_2P.N1 ra2_mds.ku_sig_wv_ht -o waves.png
    """
    if output.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise ArgumentError("end the output in .png, .pdf or .svg")
    with shared.opened(file, type_name, bindings, Options(strict, mask=True)) as view:
        group, (field,) = shared.split_group(view, group, [field])
        figure = track_figure(view._data_set(group, quiet=True), field, os.path.basename(file))
    with staged(output, force, [file]) as path:
        figure.savefig(path)
